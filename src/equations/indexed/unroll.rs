//! Writes out an expression for each point of its domain.

use std::collections::HashMap;

use super::domain::{Domain, Patch};
use crate::equations::graph::{Graph, Id, Node, Slot, Slots, Source, position};

/// The elements of the temporary arrays that are written out. Those of any other are NaN.
#[derive(Default)]
pub(crate) struct Unroller(HashMap<u32, Vec<Id>>);

impl Unroller {
    /// The roots at each of these points, with no index and no temporary left.
    pub fn at_points(
        &self,
        graph: &mut Graph,
        (domain, roots): (&Domain, &[Id]),
        numbers: impl IntoIterator<Item = usize>,
    ) -> Vec<Vec<Id>> {
        let indexed = Slots::of(&[Slot::Index, Slot::Temporary]);
        let cone = graph.cone_within(roots, indexed);
        let mut new = Vec::with_capacity(cone.len());
        let at_point = |number| {
            let point = domain.point(number);
            new.clear();
            let renewed = |new: &[Id], id| {
                let place = position(&cone, id);
                if cone.get(place) == Some(&id) { new[place] } else { id }
            };
            for &id in &cone {
                let copy = match graph.node(id).map(|operand| renewed(&new, operand)) {
                    Node::Input(Slot::Index, variable) => {
                        let value = domain.axis_of(variable).map(|axis| point[axis] as f64);
                        graph.constant(value.unwrap_or(f64::NAN))
                    }
                    Node::Element(Source::Temporary(temporary), place) => {
                        let place = graph.as_constant(place).map_or(usize::MAX, |it| it as usize);
                        let element = self.0.get(&temporary).and_then(|all| all.get(place));
                        element.copied().unwrap_or_else(|| graph.constant(f64::NAN))
                    }
                    node => graph.build(node),
                };
                graph.pass_on_text(id, copy);
                new.push(copy);
            }
            roots.iter().map(|&root| renewed(&new, root)).collect()
        };
        numbers.into_iter().map(at_point).collect()
    }

    /// A patch for each point at which the first root is not zero.
    pub fn unroll(&self, graph: &mut Graph, domain: &Domain, roots: &[Id]) -> Vec<Patch> {
        let points = self.at_points(graph, (domain, roots), 0..domain.points()).into_iter();
        let present = points.filter(|roots| roots[0] != Id::ZERO);
        present.map(|roots| Patch { domain: Domain::default(), roots }).collect()
    }

    /// Adds terms to a temporary array, which later expressions may then use.
    pub fn add(
        &mut self,
        graph: &mut Graph,
        temporary: u32,
        domain: &Domain,
        [place, term]: [Id; 2],
    ) {
        let terms = self.unroll(graph, domain, &[term, place]);
        let sums = self
            .0
            .entry(temporary)
            .or_insert_with(|| vec![Id::ZERO; graph.temporary_len(temporary)]);
        for Patch { roots, .. } in terms {
            let place = graph.as_place(roots[1]);
            sums[place] = graph.add(sums[place], roots[0]);
        }
    }
}
