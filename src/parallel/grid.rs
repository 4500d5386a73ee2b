//! A rectangular grid, divided among ranks.

use std::ops::Range;

use super::communicator::Communicator;
use crate::parameters::InputError;

/// Beyond this, a grid's size is a typing mistake: one vector on one rank would take 16 GB.
const MOST_NODES_PER_RANK: usize = i32::MAX as usize;

/// One of the two directions along an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Towards index 0.
    Lower,
    /// Away from index 0.
    Upper,
}

impl Side {
    /// Both sides.
    pub const BOTH: [Self; 2] = [Self::Lower, Self::Upper];

    /// The other side.
    #[must_use]
    #[inline]
    pub fn opposite(self) -> Self {
        match self {
            Self::Lower => Self::Upper,
            Self::Upper => Self::Lower,
        }
    }
}

/// A grid in `D` dimensions, of which each rank owns a rectangular block.
///
/// The first axis runs fastest: among the nodes of the whole grid, among those of a block, and
/// among the ranks. The values of one node lie together.
#[derive(Debug, Clone)]
pub struct Grid<const D: usize> {
    communicator: Communicator,
    nodes: [usize; D],
    layout: [usize; D],
    owned: [Range<usize>; D],
}

impl<const D: usize> Grid<D> {
    /// Divides a grid with this many nodes along each axis. `layout` gives the number of blocks
    /// along each; without it they are chosen to be small and compact. Blocks differ by one node at
    /// most along an axis, and ranks beyond the last block own nothing.
    ///
    /// # Errors
    /// When the grid is empty or vast, or the layout needs more ranks or nodes than there are. On
    /// one rank the layout is checked only against the nodes, so that one deck serves both ways.
    pub fn new(
        nodes: [usize; D],
        communicator: &Communicator,
        layout: Option<[usize; D]>,
    ) -> Result<Self, InputError> {
        Self::checked(nodes, communicator, layout).map_err(InputError::new)
    }

    pub(crate) fn checked(
        nodes: [usize; D],
        communicator: &Communicator,
        layout: Option<[usize; D]>,
    ) -> Result<Self, String> {
        let ranks = communicator.size();
        let total = nodes.iter().fold(1usize, |total, &count| total.saturating_mul(count));
        if D == 0 || total == 0 {
            return Err(format!("a grid of {nodes:?} nodes is empty"));
        } else if total / ranks > MOST_NODES_PER_RANK {
            return Err(format!("a grid of {nodes:?} nodes is too large to hold"));
        }
        let layout = match layout {
            Some(layout) if (0..D).any(|axis| !(1..=nodes[axis]).contains(&layout[axis])) => {
                return Err(format!("{nodes:?} nodes cannot be cut into {layout:?} blocks"));
            }
            Some(layout) if ranks > 1 && layout.iter().product::<usize>() > ranks => {
                return Err(format!("{layout:?} blocks need more than the {ranks} ranks here"));
            }
            Some(layout) if ranks > 1 => layout,
            _ => best_layout(nodes, [1; D], 0, ranks),
        };
        let owned = block(nodes, layout, communicator.rank());
        Ok(Self { communicator: communicator.clone(), nodes, layout, owned })
    }

    /// The ranks that share the grid.
    pub fn communicator(&self) -> &Communicator {
        &self.communicator
    }

    /// The number of nodes along each axis of the whole grid.
    #[inline]
    pub fn nodes(&self) -> [usize; D] {
        self.nodes
    }

    /// The indices that this rank owns along each axis.
    #[inline]
    pub fn owned(&self) -> &[Range<usize>; D] {
        &self.owned
    }

    /// The number of nodes that this rank owns.
    pub fn owned_count(&self) -> usize {
        self.owned.iter().map(Range::len).product()
    }

    /// The indices of this rank's nodes, in their order.
    pub fn owned_nodes(&self) -> impl Iterator<Item = [usize; D]> {
        (0..self.owned_count()).map(|number| self.owned_node(number))
    }

    /// The place in the whole state of each of this rank's values, with `components` at each node.
    pub fn global_indices(&self, components: usize) -> Vec<usize> {
        let firsts = self.owned_nodes().map(|index| components * self.global_number(index));
        firsts.flat_map(|first| first..first + components).collect()
    }

    pub(crate) fn owned_node(&self, number: usize) -> [usize; D] {
        let within = unravel(number, self.owned.each_ref().map(Range::len));
        std::array::from_fn(|axis| self.owned[axis].start + within[axis])
    }

    /// A node's place among those of the whole grid.
    #[inline]
    pub(crate) fn global_number(&self, index: [usize; D]) -> usize {
        (0..D).rev().fold(0, |number, axis| number * self.nodes[axis] + index[axis])
    }

    /// The distance, in nodes, between neighbours within this rank's block.
    #[inline]
    pub(crate) fn stride(&self, axis: usize) -> usize {
        self.owned[..axis].iter().map(|range| range.end - range.start).product()
    }

    /// The rank whose block adjoins this one's.
    pub(super) fn neighbour(&self, axis: usize, side: Side) -> Option<usize> {
        let (rank, owned) = (self.communicator.rank(), &self.owned[axis]);
        let stride: usize = self.layout[..axis].iter().product();
        match side {
            _ if owned.is_empty() => None,
            Side::Lower => (owned.start > 0).then(|| rank - stride),
            Side::Upper => (owned.end < self.nodes[axis]).then(|| rank + stride),
        }
    }
}

/// The index of the item at this place in a box whose first axis runs fastest.
pub(crate) fn unravel<const D: usize>(mut number: usize, shape: [usize; D]) -> [usize; D] {
    shape.map(|len| {
        let index = number % len;
        number /= len;
        index
    })
}

fn block<const D: usize>(nodes: [usize; D], layout: [usize; D], rank: usize) -> [Range<usize>; D] {
    if rank >= layout.iter().product() {
        return std::array::from_fn(|_| 0..0);
    }
    let place = unravel(rank, layout);
    std::array::from_fn(|axis| {
        let (len, longer) = (nodes[axis] / layout[axis], nodes[axis] % layout[axis]);
        let start = |part: usize| part * len + part.min(longer);
        start(place[axis])..start(place[axis] + 1)
    })
}

/// Completes `layout` from `axis` on with the most blocks and then the least area between them.
/// Ties go to cuts across later axes, which keep the rows whole.
fn best_layout<const D: usize>(
    nodes: [usize; D],
    layout: [usize; D],
    axis: usize,
    ranks: usize,
) -> [usize; D] {
    if axis == D {
        return layout;
    }
    let completed = |parts| {
        let mut layout = layout;
        layout[axis] = parts;
        best_layout(nodes, layout, axis + 1, ranks / parts)
    };
    let total: usize = nodes.iter().product();
    let cost = |layout: &[usize; D]| {
        let area: usize = (0..D).map(|axis| (layout[axis] - 1) * (total / nodes[axis])).sum();
        (std::cmp::Reverse(layout.iter().product::<usize>()), area)
    };
    (1..=ranks.min(nodes[axis])).map(completed).min_by_key(cost).unwrap_or(layout)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn layouts_are_compact_and_keep_rows_whole() {
        assert_eq!(best_layout([10, 10], [1; 2], 0, 2), [1, 2]);
        assert_eq!(best_layout([10, 10], [1; 2], 0, 4), [2, 2]);
        assert_eq!(best_layout([1600, 400], [1; 2], 0, 256), [32, 8]);
        assert_eq!(best_layout([2, 2], [1; 2], 0, 5), [2, 2]);
    }

    #[test]
    fn blocks_may_be_uneven_or_empty() {
        let blocks = [0, 1, 2, 3].map(|rank| block([40], [3], rank)[0].clone());
        assert_eq!(blocks, [0..14, 14..27, 27..40, 0..0]);
    }
}
