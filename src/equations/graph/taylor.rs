//! Taylor series of the solution of x' = f, by recurrences on each node's coefficients.
//!
//! For y = g(u), the identity y' = g'(u) u' gives y's coefficient of degree k from those of g'(u)
//! below degree k. So the graph is first extended until it holds the derivative of every function
//! in it, and one recurrence serves them all.

use std::cell::Cell;

use super::node::{Binary, Id, Node, Slot, Slots, Ternary, Unary};
use super::store::Graph;

thread_local! {
    /// The storage of the last table, kept so that a step allocates none.
    static SPARE: Cell<Vec<f64>> = const { Cell::new(Vec::new()) };
}

pub(crate) struct Taylor {
    graph: Graph,
    rates: Vec<Id>,
    /// For each node that applies a function, its derivatives by its operands.
    partials: Vec<[Id; 2]>,
}

/// The coefficients of every node, a row each.
struct Table {
    values: Vec<f64>,
    width: usize,
}

impl Table {
    fn row(&self, id: Id) -> &[f64] {
        &self.values[id.index() * self.width..][..self.width]
    }
}

impl Taylor {
    pub fn new(mut graph: Graph, rates: Vec<Id>) -> Self {
        let mut partials = Vec::new();
        while partials.len() < graph.len() {
            let id = Id(partials.len() as u32);
            partials.push(match graph.node(id) {
                Node::Unary(..) => [graph.partial(id, 0), Id::ZERO],
                Node::Binary(Binary::Atan2 | Binary::Derivative(_), ..) => {
                    [graph.partial(id, 0), graph.partial(id, 1)]
                }
                // In terms of the power itself, since ever lower powers would never end.
                Node::Binary(Binary::Power, base, exponent) => {
                    let scaled = graph.multiply(exponent, id);
                    [graph.divide(scaled, base), graph.partial(id, 1)]
                }
                _ => [Id::ZERO; 2],
            });
        }
        Self { graph, rates, partials }
    }

    /// Writes rows of coefficients in powers of (time − t) / `scale`, as many as fit in `out`.
    pub fn series(&self, inputs: &[&[f64]], scale: f64, out: &mut [f64]) {
        let size = self.rates.len();
        let width = out.len() / size;
        if width == 0 {
            return;
        }
        out[..size].copy_from_slice(inputs[Slot::State as usize]);
        let mut table = Table { values: SPARE.take(), width };
        table.values.clear();
        table.values.resize(self.graph.len() * width, 0.0);
        let moving = Slots::of(&[Slot::Time, Slot::State]);
        for k in 0..width - 1 {
            for id in self.graph.ids_from(0) {
                table.values[id.index() * width + k] = match self.graph.node(id) {
                    node if k == 0 => {
                        self.graph.value(node, inputs, |operand| table.row(operand)[0])
                    }
                    _ if !self.graph.inputs(id).meets(moving) => 0.0,
                    Node::Input(Slot::State, state) => out[k * size + state as usize],
                    Node::Input(Slot::Time, _) if k == 1 => scale,
                    _ => self.coefficient(id, k, &table),
                };
            }
            for (next, &rate) in out[(k + 1) * size..].iter_mut().zip(&self.rates) {
                *next = table.row(rate)[k] * scale / (k + 1) as f64;
            }
        }
        SPARE.set(table.values);
    }

    /// A node's coefficient of degree `k`, which is at least 1.
    fn coefficient(&self, id: Id, k: usize, table: &Table) -> f64 {
        let row = |id| table.row(id);
        match self.graph.node(id) {
            node if node.is_leaf() || node.is_discrete() => 0.0,
            Node::Unary(Unary::Negate, a) => -row(a)[k],
            Node::Binary(Binary::Add, a, b) => row(a)[k] + row(b)[k],
            Node::Binary(Binary::Subtract | Binary::Excess, a, b) => row(a)[k] - row(b)[k],
            Node::Binary(Binary::Multiply | Binary::Chain, a, b) => convolve(row(a), row(b), k),
            // This node's own coefficient of degree k is still zero.
            Node::Binary(Binary::Divide, a, b) => {
                (row(a)[k] - convolve(row(id), row(b), k)) / row(b)[0]
            }
            Node::Binary(Binary::Power, a, b) if row(a)[0] == 0.0 => {
                power_at_zero(&row(a)[..=k], &row(b)[..=k])
            }
            Node::Ternary(Ternary::Select, c, a, b) => row(if row(c)[0] > 0.0 { a } else { b })[k],
            node => {
                let by_operand = node.operands().zip(self.partials[id.index()]);
                by_operand.map(|(u, slope)| integrate(row(u), row(slope), k)).sum()
            }
        }
    }
}

/// Degree `k` of the product of two series.
fn convolve(a: &[f64], b: &[f64], k: usize) -> f64 {
    (0..=k).filter(|&j| a[j] != 0.0 && b[k - j] != 0.0).map(|j| a[j] * b[k - j]).sum()
}

/// Degree `k` of the integral of `slope` times the derivative of `u`.
fn integrate(u: &[f64], slope: &[f64], k: usize) -> f64 {
    let terms = (1..=k).filter(|&j| u[j] != 0.0).map(|j| j as f64 * u[j] * slope[k - j]);
    terms.sum::<f64>() / k as f64
}

/// The last coefficient of a power whose base starts at zero, or NaN where none exists.
fn power_at_zero(base: &[f64], exponent: &[f64]) -> f64 {
    let (k, p) = (base.len() - 1, exponent[0]);
    let Some(first) = base.iter().position(|&c| c != 0.0) else { return 0.0 };
    if p * first as f64 > k as f64 {
        return 0.0;
    }
    if p < 0.0 || p.fract() != 0.0 || exponent[1..].iter().any(|&c| c != 0.0) {
        return f64::NAN;
    }
    let mut power = vec![0.0; k + 1];
    power[0] = 1.0;
    for _ in 0..p as usize {
        power = (0..=k).map(|degree| convolve(&power, base, degree)).collect();
    }
    power[k]
}
