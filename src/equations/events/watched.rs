//! The values that are watched on behalf of events, and are never reported: markers, and the
//! comparisons that conditions are made of.

use std::collections::{BTreeSet, HashMap};

use crate::equations::graph::{Binary, Graph, Id, Node, Ternary};
use crate::equations::switches::markers;
use crate::model::{Condition, Gate, Occasion};

/// One of them, with the first event that needs it.
pub(super) struct Helper {
    pub owner: usize,
    pub node: Id,
    pub occasion: Occasion,
}

pub(super) struct Watched {
    pub helpers: Vec<Helper>,
    /// The place of the first helper among the model's events.
    first: usize,
    /// The places of those that events share.
    markers: HashMap<Id, usize>,
    comparisons: HashMap<Id, usize>,
}

impl Watched {
    pub fn new(first: usize) -> Self {
        Self { helpers: Vec::new(), first, markers: HashMap::new(), comparisons: HashMap::new() }
    }

    fn add(&mut self, owner: usize, node: Id, occasion: Occasion) -> usize {
        self.helpers.push(Helper { owner, node, occasion });
        self.first + self.helpers.len() - 1
    }

    /// Marks the switches in a value, with markers that are this event's alone.
    pub fn mark(&mut self, graph: &mut Graph, owner: usize, value: Id) {
        for node in markers(graph, value) {
            self.add(owner, node, Occasion::Crossing);
        }
    }

    /// Marks those switches in a value that have no shared marker yet, and gives the places of all.
    pub fn mark_shared(&mut self, graph: &mut Graph, owner: usize, value: Id) -> Vec<usize> {
        let place = |node| {
            let known = self.markers.get(&node).copied();
            let place = known.unwrap_or_else(|| self.add(owner, node, Occasion::Crossing));
            *self.markers.entry(node).or_insert(place)
        };
        markers(graph, value).into_iter().map(place).collect()
    }

    /// Takes a condition apart into comparisons, and the formula that joins them.
    pub fn condition(&mut self, graph: &mut Graph, owner: usize, root: Id) -> Condition {
        let (mut logical, mut pending) = (BTreeSet::new(), vec![root]);
        while let Some(id) = pending.pop() {
            if logical.insert(id)
                && let choice @ Node::Ternary(Ternary::Select, ..) = graph.node(id)
            {
                pending.extend(choice.operands());
            }
        }
        let nodes: Vec<Id> = logical.into_iter().collect();
        let gate = |&id: &Id| match (graph.node(id), graph.as_constant(id)) {
            (_, Some(value)) => Gate::Constant(value != 0.0),
            (Node::Ternary(Ternary::Select, condition, a, b), _) => {
                Gate::Choice([condition, a, b].map(|id| nodes.partition_point(|&it| it < id)))
            }
            (Node::Binary(Binary::Less, a, b), _) => self.less(graph, owner, a, b),
            _ => {
                let half = graph.constant(0.5);
                self.less(graph, owner, half, id)
            }
        };
        Condition(nodes.iter().map(gate).collect())
    }

    /// a < b and b < a read one difference, so that its passage through zero is a == b.
    fn less(&mut self, graph: &mut Graph, owner: usize, a: Id, b: Id) -> Gate {
        let gap = graph.subtract(a.max(b), a.min(b));
        let place = self.comparisons.get(&gap).copied().unwrap_or_else(|| {
            let markers = self.mark_shared(graph, owner, gap);
            self.add(owner, gap, Occasion::Comparison(markers.into()))
        });
        self.comparisons.insert(gap, place);
        Gate::Side(place, if a < b { 1.0 } else { -1.0 })
    }
}
