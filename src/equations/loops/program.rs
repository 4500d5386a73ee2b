//! Loops in order, with temporary arrays between them, and their derivatives.
//!
//! Every loop that adds to a temporary comes before any that reads it. A derivative is taken once for
//! each loop's body, and is a program of the same kind.

use std::collections::{BTreeSet, HashMap, HashSet};

use indexmap::IndexMap;

use super::arrange::arrange;
use super::halo::Split;
use crate::equations::function::{Code, GRADIENT};
use crate::equations::graph::{Graph, Id, Node, Slot, Slots, Source};
use crate::equations::indexed::Domain;
use crate::equations::native::{Kernel, Loop, Store, Target, Write};
use crate::model::ModelError;
use crate::parallel::Communicator;

/// The loops that add to each temporary, in an order in which they can run.
pub(super) type Totals = IndexMap<u32, Vec<Loop>>;

#[derive(Clone)]
pub(crate) struct Program {
    pub(super) graph: Graph,
    pub(super) loops: Vec<Loop>,
    /// The length of its first output.
    len: usize,
    /// On several ranks, each runs its part of every loop.
    pub(super) split: Option<Split>,
}

impl Loop {
    pub(super) fn new(domain: Domain, write: Write, stores: Vec<Store>) -> Self {
        Self { domain, stores, write, before: Vec::new() }
    }

    /// One that writes outputs in place of what they held, or else adds to a temporary.
    pub(super) fn of(domain: Domain, target: Target, place: Id, value: Id) -> Self {
        let write = if matches!(target, Target::Output(_)) { Write::Replace } else { Write::Add };
        Self::new(domain, write, vec![Store { target, place, value }])
    }

    /// One that adds its first store to a temporary instead.
    pub(super) fn adding_to(&self, temporary: u32) -> Self {
        let Store { place, value, .. } = self.stores[0];
        Self::of(self.domain.clone(), Target::Temporary(temporary), place, value)
    }

    /// The same domain with other stores.
    pub(super) fn with(&self, write: Write, stores: Vec<Store>) -> Self {
        Self::new(self.domain.clone(), write, stores)
    }

    pub(super) fn values(&self) -> Vec<Id> {
        self.stores.iter().map(|store| store.value).collect()
    }

    pub(super) fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        self.stores.iter_mut().flat_map(|store| [&mut store.place, &mut store.value])
    }

    pub(super) fn temporaries_read(&self, graph: &Graph) -> Vec<u32> {
        let cone = graph.cone_within(&self.values(), Slots::of(&[Slot::Temporary]));
        let read = |id| {
            if let Node::Element(Source::Temporary(it), _) = graph.node(id) {
                Some(it)
            } else {
                None
            }
        };
        cone.into_iter().filter_map(read).collect()
    }
}

/// Changes the values of some loops all at once, so that they share what they can.
pub(super) fn change_values<'a>(
    loops: impl IntoIterator<Item = &'a mut Loop>,
    change: impl FnOnce(&mut [Id]),
) {
    let mut places: Vec<_> =
        loops.into_iter().flat_map(|it| &mut it.stores).map(|it| &mut it.value).collect();
    let mut values: Vec<_> = places.iter().map(|value| **value).collect();
    change(&mut values);
    places.iter_mut().zip(values).for_each(|(place, value)| **place = value);
}

/// The totals that these nodes need, directly or through other totals.
pub(super) fn totals_below(graph: &Graph, totals: &Totals, roots: &[Id]) -> BTreeSet<u32> {
    graph.temporaries_below(roots, |it| totals[&it].iter().flat_map(Loop::values).collect())
}

/// These loops, after those of the totals that they need.
pub(super) fn with_totals(graph: &Graph, totals: &Totals, loops: &[Loop]) -> Vec<Loop> {
    let values: Vec<_> = loops.iter().flat_map(Loop::values).collect();
    let needed = totals_below(graph, totals, &values);
    let mut needed: Vec<_> = needed.iter().filter_map(|it| totals.get_index_of(it)).collect();
    needed.sort_unstable();
    needed.into_iter().flat_map(|it| &totals[it]).chain(loops).cloned().collect()
}

impl Program {
    pub(super) fn new(
        graph: &Graph,
        mut loops: Vec<Loop>,
        len: usize,
        split: Option<Split>,
    ) -> Self {
        let mut nodes: Vec<_> = loops.iter_mut().flat_map(Loop::nodes_mut).collect();
        let (graph, copies) = graph.extract(&nodes.iter().map(|node| **node).collect::<Vec<_>>());
        nodes.iter_mut().zip(copies).for_each(|(node, copy)| **node = copy);
        Self { graph, loops, len, split }
    }

    pub fn ranks(&self) -> Communicator {
        self.split.as_ref().map_or_else(Communicator::serial, |it| it.share().ranks.clone())
    }

    /// The same temporaries, with other loops for the outputs.
    pub(super) fn with_outputs(mut self, outputs: impl IntoIterator<Item = Loop>) -> Self {
        self.loops
            .iter_mut()
            .for_each(|it| it.stores.retain(|it| matches!(it.target, Target::Temporary(_))));
        self.loops.extend(outputs);
        self.split.iter_mut().for_each(Split::leave_outputs_alone);
        self
    }

    /// Drops the stores that no output needs.
    fn pruned(mut self) -> Self {
        let mut needed = HashSet::new();
        for code in self.loops.iter_mut().rev() {
            code.stores.retain(|store| match store.target {
                Target::Output(_) => code.write == Write::Replace || store.value != Id::ZERO,
                Target::Temporary(temporary) => needed.contains(&temporary),
            });
            needed.extend(code.temporaries_read(&self.graph));
        }
        self.loops.retain(|code| !code.stores.is_empty());
        self
    }

    fn forward(mut self, along: Slots) -> Self {
        self.split.iter_mut().for_each(|split| split.fetch_directions(along));
        let (graph, mut tangents) = (&mut self.graph, HashMap::new());
        for code in &mut self.loops {
            let changes = graph.forward_from(&code.values(), |graph, source, place| match source {
                Source::Temporary(it) => tangents
                    .get(&it)
                    .map_or(Id::ZERO, |&it| graph.element(Source::Temporary(it), place)),
                _ => graph.direction(source, place, along),
            });
            for (store, change) in changes.into_iter().enumerate() {
                match code.stores[store].target {
                    Target::Output(_) => code.stores[store].value = change,
                    Target::Temporary(_) if change == Id::ZERO => {}
                    Target::Temporary(it) => {
                        let tangent =
                            *tangents.entry(it).or_insert_with(|| graph.add_derivative_of(it));
                        code.stores.push(Store {
                            target: Target::Temporary(tangent),
                            value: change,
                            ..code.stores[store]
                        });
                    }
                }
            }
        }
        self.pruned()
    }

    /// The temporaries that depend on these inputs.
    pub(super) fn depending_on(&self, inputs: Slots) -> HashSet<u32> {
        let mut found = HashSet::new();
        for code in &self.loops {
            let is_reached = self.graph.inputs_of_all(&code.values()).meets(inputs)
                || code.temporaries_read(&self.graph).iter().any(|it| found.contains(it));
            for store in code.stores.iter().filter(|_| is_reached) {
                if let Target::Temporary(temporary) = store.target {
                    found.insert(temporary);
                }
            }
        }
        found
    }

    fn reverse(mut self, wanted: Slots) -> Self {
        self.split.iter_mut().for_each(|split| split.return_gradients(wanted));
        let (moving, mut adjoints, mut backward) =
            (self.depending_on(wanted), HashMap::new(), Vec::new());
        let graph = &mut self.graph;
        for code in self.loops.iter().rev() {
            let weight = |store: &Store| match store.target {
                Target::Output(_) => graph.element(Source::Slot(Slot::Weight), store.place),
                Target::Temporary(it) => adjoints
                    .get(&it)
                    .map_or(Id::ZERO, |&it| graph.element(Source::Temporary(it), store.place)),
            };
            let weights: Vec<_> = code.stores.iter().map(weight).collect();
            let gradient =
                graph.reverse(&code.values(), &weights, wanted.with(Slot::Temporary, true));
            let store = |(reference, value)| {
                let (source, place) = graph.reference(reference)?;
                let target = match source {
                    Source::Temporary(it) if moving.contains(&it) => Target::Temporary(
                        *adjoints.entry(it).or_insert_with(|| graph.add_derivative_of(it)),
                    ),
                    _ => Target::Output(
                        GRADIENT.iter().position(|&slot| source == Source::Slot(slot))?,
                    ),
                };
                Some(Store { target, place, value })
            };
            backward.push(code.with(Write::Add, gradient.into_iter().filter_map(store).collect()));
        }
        self.with_outputs(backward).pruned()
    }

    pub(super) fn compile(self) -> Result<Kernel, ModelError> {
        Kernel::of_loops(&self.ranks(), |has_fma| arrange(self.pruned(), has_fma))
    }
}

impl Code for Program {
    fn graph(&self) -> &Graph {
        &self.graph
    }

    fn len(&self) -> usize {
        self.len
    }

    fn values(&self) -> Result<Kernel, ModelError> {
        self.clone().compile()
    }

    fn tangents(&self, along: Slots) -> Result<Kernel, ModelError> {
        self.clone().forward(along).compile()
    }

    fn gradient(&self, wanted: Slots, along: Option<Slots>) -> Result<Kernel, ModelError> {
        let gradient = self.clone().reverse(wanted);
        if let Some(along) = along { gradient.forward(along).compile() } else { gradient.compile() }
    }
}
