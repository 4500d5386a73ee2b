//! Boxes of index values.

use crate::equations::graph::{Graph, Id, Node, Slot, position};
use crate::model::Interval;

/// The values that the variable [`Slot::Index`] number `variable` takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct IndexRange {
    pub variable: u32,
    pub first: i64,
    pub len: usize,
}

impl IndexRange {
    pub fn last(self) -> i64 {
        self.first + self.len as i64 - 1
    }

    pub fn node(self, graph: &mut Graph) -> Id {
        graph.input(Slot::Index, self.variable as usize)
    }

    /// Its first `len` values, and the rest.
    pub fn split(self, len: usize) -> [Self; 2] {
        [Self { len, ..self }, Self { first: self.first + len as i64, len: self.len - len, ..self }]
    }
}

/// Every combination of some ranges. Its points are numbered with the last range fastest.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Domain(pub Vec<IndexRange>);

impl Domain {
    pub fn points(&self) -> usize {
        self.0.iter().fold(1, |points, range| points.saturating_mul(range.len))
    }

    pub fn axis_of(&self, variable: u32) -> Option<usize> {
        self.0.iter().position(|range| range.variable == variable)
    }

    /// The same but for one range.
    pub fn with(&self, axis: usize, range: IndexRange) -> Self {
        let mut changed = self.clone();
        changed.0[axis] = range;
        changed
    }

    /// This one, and then the other's further ranges.
    pub fn union(&self, other: &Self) -> Self {
        let further = other.0.iter().filter(|range| self.axis_of(range.variable).is_none());
        Self(self.0.iter().chain(further).copied().collect())
    }

    /// The ranges that these nodes depend on.
    pub fn used_by(&self, graph: &Graph, roots: &[Id]) -> Self {
        let used = variables_in(graph, roots);
        Self(self.0.iter().copied().filter(|range| used.contains(&range.variable)).collect())
    }

    /// The index values of a point.
    pub fn point(&self, mut number: usize) -> Vec<i64> {
        let mut point = vec![0; self.0.len()];
        for (value, range) in point.iter_mut().zip(&self.0).rev() {
            *value = range.first + (number % range.len) as i64;
            number /= range.len;
        }
        point
    }

    /// `start` plus the number of the current point.
    pub fn place(&self, graph: &mut Graph, start: usize) -> Id {
        let (mut place, mut stride) = (graph.constant(start as f64), 1.0);
        for range in self.0.iter().rev() {
            let (index, factor) = (range.node(graph), graph.constant(stride));
            let offset = graph.shifted(index, -range.first as f64);
            let term = graph.multiply(factor, offset);
            place = graph.add(place, term);
            stride *= range.len as f64;
        }
        place
    }

    /// Replaces this domain's variables in `roots`.
    pub fn substitute(&self, graph: &mut Graph, roots: &mut [Id], values: &[Id]) {
        graph.substitute(roots, Slot::Index, |variable| Some(values[self.axis_of(variable)?]));
    }

    /// Replaces them by their values at a point.
    pub fn fix(&self, graph: &mut Graph, roots: &mut [Id], point: &[i64]) {
        let values: Vec<_> = point.iter().map(|&value| graph.constant(value as f64)).collect();
        self.substitute(graph, roots, &values);
    }

    /// Bounds on each node of a cone, over the whole domain.
    pub fn bounds(&self, graph: &Graph, cone: &[Id]) -> Vec<Interval> {
        let mut bounds: Vec<Interval> = Vec::with_capacity(cone.len());
        for &id in cone {
            let node = graph.node(id);
            let axis =
                if let Node::Input(Slot::Index, it) = node { self.axis_of(it) } else { None };
            bounds.push(match axis.map(|axis| self.0[axis]) {
                Some(range) => Interval::between(range.first as f64, range.last() as f64),
                None => graph.bounds(node, |it| bounds[position(cone, it)]),
            });
        }
        bounds
    }

    /// The value of the last node of a cone, if bounds show that it has just one.
    pub fn sole_value(&self, graph: &Graph, cone: &[Id]) -> Option<f64> {
        self.bounds(graph, cone).pop().filter(|it| it.low == it.high).map(|it| it.low)
    }
}

/// The variables that these nodes depend on, in ascending order.
pub(super) fn variables_in(graph: &Graph, roots: &[Id]) -> Vec<u32> {
    let of = |id| if let Node::Input(Slot::Index, it) = graph.node(id) { Some(it) } else { None };
    let indexed: Vec<_> =
        roots.iter().copied().filter(|&id| graph.inputs(id).contains(Slot::Index)).collect();
    let mut variables: Vec<_> = graph.cone(&indexed).into_iter().filter_map(of).collect();
    variables.sort_unstable();
    variables
}

/// Expressions on a domain, with every condition that guards a subscript settled.
#[derive(Debug, Clone)]
pub(crate) struct Patch {
    pub domain: Domain,
    pub roots: Vec<Id>,
}
