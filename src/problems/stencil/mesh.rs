//! A grid with coordinates, walked in runs of nodes that are treated alike.

use std::ops::Range;

use super::equations::{Edge, Node};
use crate::parallel::{Grid, Halo, Side};

#[derive(Debug, Clone)]
pub(super) struct Mesh<const D: usize> {
    pub grid: Grid<D>,
    pub spacing: [f64; D],
    origin: [f64; D],
}

/// Consecutive nodes along the first axis. They share their weights, and their neighbours on each
/// side are consecutive too, so that a loop over them has no branches.
pub(super) struct Run<const D: usize> {
    pub first: Node<D>,
    /// The first node's place in this rank's block.
    pub start: usize,
    pub len: usize,
}

/// How many nodes at each end of a row are runs by themselves.
pub(super) type Margin = usize;

/// Where the neighbours of a run are.
pub(super) enum Neighbour {
    /// From this place in the rank's block on.
    Owned(usize),
    /// From this place in the halo's face on.
    Ghost(usize),
    Missing,
}

/// A vector's values on a run and on its neighbours, all equally long.
pub(super) struct Star<'a, const C: usize, const D: usize> {
    pub centre: &'a [[f64; C]],
    pub around: [[&'a [[f64; C]]; 2]; D],
}

impl<const D: usize> Mesh<D> {
    pub fn new(grid: Grid<D>, domain: [[f64; 2]; D], edge: Edge) -> Self {
        let inset = if edge == Edge::Zero { 1.0 } else { 0.0 };
        let gaps = grid.nodes().map(|nodes| nodes as f64 - 1.0 + 2.0 * inset);
        let spacing = std::array::from_fn(|axis| (domain[axis][1] - domain[axis][0]) / gaps[axis]);
        let origin = std::array::from_fn(|axis| domain[axis][0] + inset * spacing[axis]);
        Self { grid, spacing, origin }
    }

    #[inline(always)]
    pub fn node(&self, index: [usize; D]) -> Node<D> {
        let (nodes, spacing) = (self.grid.nodes(), self.spacing);
        let mut node = Node { index, position: self.origin, is_outermost: false, nodes, spacing };
        for axis in 0..D {
            node.position[axis] += index[axis] as f64 * spacing[axis];
            node.is_outermost |= index[axis] == 0 || index[axis] + 1 == nodes[axis];
        }
        node
    }

    /// The node at this offset into a run.
    #[inline(always)]
    pub fn along(&self, run: &Run<D>, offset: usize) -> Node<D> {
        let mut node = run.first;
        node.index[0] += offset;
        node.position[0] = self.origin[0] + node.index[0] as f64 * node.spacing[0];
        node
    }

    /// The runs that make up these places in the rank's block.
    #[inline(always)]
    pub fn runs(&self, places: Range<usize>, margin: Margin) -> Runs<'_, D> {
        let owned = &self.grid.owned()[0];
        let inner_end =
            self.grid.nodes()[0].saturating_sub(margin).min(owned.end.saturating_sub(1));
        let index = if places.is_empty() { [0; D] } else { self.grid.owned_node(places.start) };
        Runs { mesh: self, places, index, inner: margin.max(owned.start + 1)..inner_end }
    }

    /// Every node of the rank's block, as a run by itself.
    pub fn singles(&self) -> Runs<'_, D> {
        self.runs(0..self.grid.owned_count(), Margin::MAX)
    }

    #[inline(always)]
    pub fn neighbour(&self, run: &Run<D>, axis: usize, side: Side) -> Neighbour {
        let (owned, stride) = (&self.grid.owned()[axis], self.grid.stride(axis));
        let index = run.first.index[axis];
        match side {
            Side::Lower if index > owned.start => Neighbour::Owned(run.start - stride),
            Side::Upper if index + 1 < owned.end => Neighbour::Owned(run.start + stride),
            _ if run.first.is_last(axis, side) => Neighbour::Missing,
            _ => Neighbour::Ghost(run.start % stride + run.start / (stride * owned.len()) * stride),
        }
    }

    /// A run stands in for its own missing neighbours, whose weight is zero.
    #[inline(always)]
    pub fn star<'a, const C: usize>(
        &self,
        run: &Run<D>,
        values: &'a [f64],
        halo: Option<&'a Halo>,
    ) -> Star<'a, C, D> {
        let centre = run.of(values);
        let mut around = [[centre; 2]; D];
        for (axis, pair) in around.iter_mut().enumerate() {
            for side in Side::BOTH {
                let (source, start) = match (self.neighbour(run, axis, side), halo) {
                    (Neighbour::Owned(start), _) => (values, start),
                    (Neighbour::Ghost(start), Some(halo)) => (halo.ghosts(axis, side), start),
                    _ => (values, run.start),
                };
                pair[side as usize] = &source.as_chunks().0[start..][..run.len];
            }
        }
        Star { centre, around }
    }
}

impl<const D: usize> Node<D> {
    /// Whether the grid ends here on this side.
    #[inline(always)]
    pub fn is_last(&self, axis: usize, side: Side) -> bool {
        self.index[axis] == if side == Side::Lower { 0 } else { self.nodes[axis] - 1 }
    }
}

impl<const D: usize> Run<D> {
    /// This run's part of a rank's vector.
    #[inline(always)]
    pub fn of<'a, const C: usize>(&self, values: &'a [f64]) -> &'a [[f64; C]] {
        &values.as_chunks().0[self.start..][..self.len]
    }
}

pub(super) struct Runs<'a, const D: usize> {
    mesh: &'a Mesh<D>,
    places: Range<usize>,
    index: [usize; D],
    /// The indices along the first axis that may share a run.
    inner: Range<usize>,
}

impl<const D: usize> Iterator for Runs<'_, D> {
    type Item = Run<D>;

    #[inline(always)]
    fn next(&mut self) -> Option<Run<D>> {
        if self.places.is_empty() {
            return None;
        }
        let len =
            if self.inner.contains(&self.index[0]) { self.inner.end - self.index[0] } else { 1 };
        let len = len.min(self.places.len());
        let run = Run { first: self.mesh.node(self.index), start: self.places.start, len };
        self.places.start += len;
        let mut carry = len;
        for (index, owned) in self.index.iter_mut().zip(self.mesh.grid.owned()) {
            *index += carry;
            carry = usize::from(*index == owned.end);
            if carry == 1 {
                *index = owned.start;
            }
        }
        Some(run)
    }
}
