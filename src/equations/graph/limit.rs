//! The value of an expression where it is 0/0, 0·∞ or ∞ − ∞, as its limit there.
//!
//! The inputs are moved by s along a line, and each node is expanded as a series in s. The limit counts
//! only if two lines agree on it: x/(x + y) has none at the origin.

use std::array::from_fn;

use super::node::{Binary, Id, Node, Slot, Ternary, Unary};
use super::series::{DEGREE, Series};
use super::store::{Graph, position};
use crate::linear::vector::irregular;

/// Two limits are the same within this share.
const SAME: f64 = 1e-9;

/// The lines that are tried in turn: their sense, and whether parameters move too.
const APPROACHES: [(f64, bool); 3] = [(1.0, false), (-1.0, false), (1.0, true)];

impl Graph {
    /// The limit of each root at a point, or NaN where there is no finite one.
    pub fn limits(&self, roots: &[Id], inputs: &[&[f64]]) -> Vec<f64> {
        let mut limits = vec![f64::NAN; roots.len()];
        for (sense, moves_parameters) in APPROACHES {
            let [first, second] = [1, 2].map(|line| {
                self.limits_along(roots, inputs, |slot, index, value| {
                    let moves = matches!(slot, Slot::Time | Slot::State | Slot::Rate)
                        || slot == Slot::Parameter && moves_parameters;
                    let size = if value == 0.0 { 1.0 } else { value.abs() };
                    let share = irregular(line * (1 + slot as usize + 4 * index));
                    if moves { sense * size * share.powi(line as i32) } else { 0.0 }
                })
            });
            for (limit, ((a, bulk), (b, _))) in limits.iter_mut().zip(first.into_iter().zip(second))
            {
                if limit.is_nan() && a.is_finite() && (a - b).abs() <= SAME * bulk.max(a.abs()) {
                    *limit = a;
                }
            }
            if !limits.iter().any(|limit| limit.is_nan()) {
                break;
            }
        }
        limits
    }

    /// Each with the size of what it is the sum of.
    fn limits_along(
        &self,
        roots: &[Id],
        inputs: &[&[f64]],
        slope: impl Fn(Slot, usize, f64) -> f64,
    ) -> Vec<(f64, f64)> {
        let cone = self.cone(roots);
        let mut all: Vec<Option<Series>> = Vec::with_capacity(cone.len());
        for &id in &cone {
            let of = |id: Id| all[position(&cone, id)].as_ref();
            let (node, limit) = (self.node(id), |id| of(id).map_or(f64::NAN, Series::limit));
            let value = || self.value(node, inputs, limit);
            all.push(match node {
                Node::Input(slot, index) => {
                    Some(Series::line(value(), slope(slot, index as usize, value())))
                }
                Node::Ternary(Ternary::Select, condition, a, b) => {
                    of(if limit(condition) > 0.0 { a } else { b }).cloned()
                }
                Node::Binary(Binary::Held, given, natural) => {
                    of(if limit(given).is_nan() { natural } else { given }).cloned()
                }
                Node::Constant(_) | Node::Element(..) => Some(Series::constant(value())),
                _ if node.is_discrete() => Some(Series::constant(value())),
                Node::Binary(Binary::Chain, a, b)
                    if [a, b].map(of).iter().flatten().any(|it| it.is_zero()) =>
                {
                    Some(Series::constant(0.0))
                }
                Node::Unary(op, a) => of(a).and_then(|a| unary(op, a)),
                Node::Binary(op, a, b) => of(a).zip(of(b)).and_then(|(a, b)| binary(op, a, b)),
                Node::Ternary(_, a, b, c) => {
                    of(a).zip(of(b)).zip(of(c)).map(|((a, b), c)| a.times(b).plus(1.0, c))
                }
                Node::Piece(..) => None,
            });
        }
        roots
            .iter()
            .map(|&root| {
                all[position(&cone, root)]
                    .as_ref()
                    .map_or((f64::NAN, 0.0), |it| (it.limit(), it.bulk))
            })
            .collect()
    }
}

fn unary(op: Unary, a: &Series) -> Option<Series> {
    let (limit, scaled) = (a.limit(), |factor, it: Series| Series::constant(0.0).plus(factor, &it));
    match op {
        Unary::Negate => Some(scaled(-1.0, a.clone())),
        Unary::Sqrt => a.raised(0.5),
        Unary::Cbrt if limit == 0.0 => a.raised(-2.0 / 3.0).map(|it| it.times(a)),
        Unary::Log => a.logarithm(),
        Unary::Log10 => a.logarithm().map(|it| scaled(std::f64::consts::LOG10_E, it)),
        Unary::Log2 => a.logarithm().map(|it| scaled(std::f64::consts::LOG2_E, it)),
        Unary::Exp if limit.is_infinite() => {
            let (power, rest) = a.exponential_at_infinity()?;
            Some(power.times(&unary(op, &rest)?))
        }
        Unary::Exp => {
            let coefficients = from_fn(|k| limit.exp() / factorial(k));
            Some(a.plus(-1.0, &Series::constant(limit)).into_polynomial(coefficients))
        }
        _ => smooth(a, |graph, x| graph.intern(Node::Unary(op, x))),
    }
}

fn binary(op: Binary, a: &Series, b: &Series) -> Option<Series> {
    match (op, b.as_constant()) {
        (Binary::Add, _) => Some(a.plus(1.0, b)),
        (Binary::Subtract | Binary::Excess, _) => Some(a.plus(-1.0, b)),
        (Binary::Multiply | Binary::Chain, _) => Some(a.times(b)),
        (Binary::Divide, _) => Some(a.times(&b.raised(-1.0)?)),
        (Binary::Power, Some(0.0)) => Some(Series::constant(1.0)),
        (Binary::Power, Some(exponent)) => a.raised(exponent),
        (Binary::Power, None) => unary(Unary::Exp, &a.logarithm()?.times(b)),
        (_, Some(second)) => smooth(a, |graph, x| {
            let second = graph.constant(second);
            graph.intern(Node::Binary(op, x, second))
        }),
        (_, None) => {
            let (a, b) = (a.limit(), b.limit());
            (a != 0.0 || b != 0.0).then(|| Series::tending_to(op.function()(a, b)))
        }
    }
}

fn factorial(k: usize) -> f64 {
    (1..=k).product::<usize>() as f64
}

/// A function of a series, by Taylor's theorem. `build` applies it to a node.
fn smooth(a: &Series, build: impl Fn(&mut Graph, Id) -> Id) -> Option<Series> {
    let (mut graph, limit) = (Graph::new(), a.limit());
    let x = graph.input(Slot::Time, 0);
    let mut derivatives = vec![build(&mut graph, x)];
    let at = |graph: &Graph, nodes: &[Id]| graph.evaluate(nodes, &[&[limit]]);
    let value = Some(at(&graph, &derivatives)[0]).filter(|it| it.is_finite())?;
    if a.as_constant().is_some() {
        return Some(Series::constant(value));
    }
    for k in 0..DEGREE {
        derivatives.extend(graph.forward_from(&[derivatives[k]], |_, _, _| Id::ONE));
    }
    let values = at(&graph, &derivatives);
    if !limit.is_finite() || values.iter().any(|it| !it.is_finite()) {
        return Some(Series::tending_to(value));
    }
    let coefficients = from_fn(|k| values[k] / factorial(k));
    Some(a.plus(-1.0, &Series::constant(limit)).into_polynomial(coefficients))
}
