//! Places that move by a fixed stride along each index.

use super::domain::Domain;
use super::sweep::{Sweep, tabulate};
use crate::equations::graph::{Binary, Graph, Id, Node, Slot, Unary, position};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Affine {
    /// The place at the domain's first point.
    pub start: i64,
    pub strides: Vec<i64>,
}

impl Affine {
    /// The form of a node that is made of the domain's indices by sums and by products with numbers.
    pub fn of(graph: &Graph, domain: &Domain, place: Id) -> Option<Self> {
        let (cone, width) = (graph.cone(&[place]), domain.0.len() + 1);
        // For each node, its strides and then its value at the first point.
        let mut forms: Vec<Vec<f64>> = Vec::with_capacity(cone.len());
        for &id in &cone {
            let of = |id| &forms[position(&cone, id)];
            let combined =
                |a, b, sign: f64| of(a).iter().zip(of(b)).map(|(a, b)| a + sign * b).collect();
            let scaled = |a, factor: f64| of(a).iter().map(|entry| entry * factor).collect();
            let mut form = vec![0.0; width];
            match graph.node(id) {
                Node::Constant(bits) => form[width - 1] = f64::from_bits(bits),
                Node::Input(Slot::Index, variable) => {
                    let axis = domain.axis_of(variable)?;
                    (form[axis], form[width - 1]) = (1.0, domain.0[axis].first as f64);
                }
                Node::Unary(Unary::Negate, a) => form = scaled(a, -1.0),
                Node::Binary(Binary::Add, a, b) => form = combined(a, b, 1.0),
                Node::Binary(Binary::Subtract, a, b) => form = combined(a, b, -1.0),
                Node::Binary(Binary::Multiply, a, b) => match graph.as_constant(a) {
                    Some(factor) => form = scaled(b, factor),
                    None => form = scaled(a, graph.as_constant(b)?),
                },
                _ => return None,
            }
            forms.push(form);
        }
        let whole = |&entry: &f64| (entry.fract() == 0.0).then_some(entry as i64);
        let mut strides = forms.pop()?.iter().map(whole).collect::<Option<Vec<_>>>()?;
        Some(Self { start: strides.pop()?, strides })
    }

    /// The least and the greatest place on a domain that has points.
    pub fn extremes(&self, domain: &Domain) -> [i64; 2] {
        let reaches =
            self.strides.iter().zip(&domain.0).map(|(stride, it)| stride * (it.len as i64 - 1));
        reaches
            .fold([self.start; 2], |[low, high], reach| [low + reach.min(0), high + reach.max(0)])
    }

    /// Whether two values of this axis never share a place, whatever the other indices are.
    pub fn separates(&self, domain: &Domain, axis: usize) -> bool {
        let mut axes: Vec<_> = (0..self.strides.len()).collect();
        axes.sort_by_key(|&other| (self.strides[other].abs(), other == axis));
        // From this axis up, each stride must clear all that the smaller ones reach.
        let (mut reach, mut is_reached) = (0, false);
        axes.into_iter().all(|other| {
            let stride = self.strides[other].abs();
            is_reached |= other == axis;
            let is_clear = stride > reach || !is_reached;
            reach += stride * (domain.0[other].len as i64 - 1);
            is_clear
        })
    }
}

/// The least and the greatest value of a place, on a domain that has points.
pub(crate) fn extremes(graph: &Graph, domain: &Domain, place: Id) -> [i64; 2] {
    Affine::of(graph, domain, place).map(|affine| affine.extremes(domain)).unwrap_or_else(|| {
        let places = tabulate(graph, &domain.used_by(graph, &[place]), place).into_iter();
        places
            .fold([i64::MAX, i64::MIN], |[low, high], it| [low.min(it as i64), high.max(it as i64)])
    })
}

/// Visits a place at each point of a domain, in order.
pub(crate) fn each_place(graph: &Graph, domain: &Domain, place: Id, mut visit: impl FnMut(usize)) {
    Sweep::of_known(graph)
        .run(domain, &[place], |strips| strips[0].iter().for_each(|&it| visit(it as usize)));
}
