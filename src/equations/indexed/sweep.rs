//! Interprets expressions at every point of a domain, a strip of points at a time.

use std::collections::HashMap;

use super::domain::Domain;
use crate::equations::graph::{Binary, Graph, Id, Node, Slot, Source, Ternary, position};

const STRIP: usize = 256;

pub(super) struct Sweep<'a> {
    pub graph: &'a Graph,
    pub inputs: &'a [&'a [f64]],
    pub temporaries: Option<&'a HashMap<u32, Vec<f64>>>,
}

/// The value at each point of a node that depends on the domain's indices alone.
pub(crate) fn tabulate(graph: &Graph, domain: &Domain, node: Id) -> Vec<f64> {
    let mut values = Vec::with_capacity(domain.points());
    Sweep::of_known(graph).run(domain, &[node], |strips| values.extend_from_slice(strips[0]));
    values
}

impl<'a> Sweep<'a> {
    pub fn of_known(graph: &'a Graph) -> Self {
        Self { graph, inputs: &[], temporaries: None }
    }

    /// Passes on the roots' values, for runs of points in order.
    pub fn run(&self, domain: &Domain, roots: &[Id], mut visit: impl FnMut(&[&[f64]])) {
        let cone = self.graph.cone(roots);
        let nodes: Vec<_> = cone.iter().map(|&id| self.graph.node(id)).collect();
        let inner = domain.0.last();
        let (row, total) = (inner.map_or(1, |range| range.len), domain.points());
        let width = row.min(STRIP);
        // A node that does not follow the last index has one value in a strip.
        let mut varies = Vec::with_capacity(cone.len());
        for node in &nodes {
            let is_inner = inner.is_some_and(|it| *node == Node::Input(Slot::Index, it.variable));
            varies.push(is_inner || node.operands().any(|id| varies[position(&cone, id)]));
        }
        let (mut values, mut done) = (vec![0.0; cone.len() * width], 0);
        while done < total {
            let (point, len) = (domain.point(done), (row - done % row).min(width));
            for (k, &node) in nodes.iter().enumerate() {
                let (earlier, rest) = values.split_at_mut(k * width);
                let (out, copies) = rest[..len].split_at_mut(if varies[k] { len } else { 1 });
                let axis =
                    if let Node::Input(Slot::Index, it) = node { domain.axis_of(it) } else { None };
                match axis {
                    Some(axis) => fill(out, |lane| (point[axis] + lane as i64) as f64),
                    None => {
                        self.apply(node, |id| &earlier[position(&cone, id) * width..][..len], out)
                    }
                }
                copies.fill(out[0]);
            }
            let strip = |&root: &Id| &values[position(&cone, root) * width..][..len];
            visit(&roots.iter().map(strip).collect::<Vec<_>>());
            done += len;
        }
    }

    fn apply<'v>(&self, node: Node, of: impl Fn(Id) -> &'v [f64], out: &mut [f64]) {
        let mut operands = node.operands().map(|id| &of(id)[..out.len()]);
        let [a, b, c] = [(); 3].map(|()| operands.next().unwrap_or_default());
        match node {
            Node::Binary(Binary::Add, ..) => fill(out, |k| a[k] + b[k]),
            Node::Binary(Binary::Subtract, ..) => fill(out, |k| a[k] - b[k]),
            Node::Binary(Binary::Multiply, ..) => fill(out, |k| a[k] * b[k]),
            Node::Binary(Binary::Less, ..) => fill(out, |k| f64::from(a[k] < b[k])),
            Node::Ternary(Ternary::Select, ..) => {
                fill(out, |k| if a[k] > 0.0 { b[k] } else { c[k] })
            }
            Node::Binary(op, ..) => fill(out, |k| op.function()(a[k], b[k])),
            Node::Ternary(Ternary::MultiplyAdd, ..) => fill(out, |k| a[k].mul_add(b[k], c[k])),
            Node::Element(Source::Temporary(temporary), _) => {
                let values = self.temporaries.and_then(|all| all.get(&temporary));
                fill(out, |k| {
                    values.and_then(|it| it.get(a[k] as usize)).copied().unwrap_or(f64::NAN)
                });
            }
            _ => fill(out, |k| self.graph.value(node, self.inputs, |_| a[k])),
        }
    }
}

#[inline(always)]
fn fill(out: &mut [f64], value: impl Fn(usize) -> f64) {
    out.iter_mut().enumerate().for_each(|(lane, out)| *out = value(lane));
}
