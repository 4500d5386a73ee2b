//! The exchange of values between neighbouring blocks of a grid.

use std::ops::Range;

use super::communicator::Communicator;
use super::grid::{Grid, Side};

/// The layer of nodes just outside each face of a rank's block, for stencils that reach one node
/// along each axis. Its exchanges are collective and do not allocate.
#[derive(Debug, Clone)]
pub struct Halo {
    communicator: Communicator,
    /// The lower and upper face across each axis; `None` at the edge of the grid.
    faces: Vec<[Option<Face>; 2]>,
    /// A block's own outermost layer, in transit.
    layer: Vec<f64>,
}

#[derive(Debug, Clone)]
struct Face {
    neighbour: usize,
    ghosts: Vec<f64>,
    /// The block's own outermost layer is pieces of `piece` values, `period` apart from `first` on.
    first: usize,
    piece: usize,
    period: usize,
}

impl Face {
    fn new<const D: usize>(
        grid: &Grid<D>,
        components: usize,
        axis: usize,
        side: Side,
    ) -> Option<Self> {
        let neighbour = grid.neighbour(axis, side)?;
        let (depth, piece) = (grid.owned()[axis].len(), components * grid.stride(axis));
        Some(Self {
            neighbour,
            ghosts: vec![0.0; components * grid.owned_count() / depth],
            first: if side == Side::Lower { 0 } else { (depth - 1) * piece },
            piece,
            period: depth * piece,
        })
    }

    fn own_layer(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = (0..self.ghosts.len() / self.piece).map(|k| self.first + k * self.period);
        starts.map(|start| start..start + self.piece)
    }
}

impl Halo {
    /// Space for `components` values at each node.
    pub fn new<const D: usize>(grid: &Grid<D>, components: usize) -> Self {
        let face = |axis, side| Face::new(grid, components, axis, side).filter(|_| components > 0);
        let faces: Vec<_> = (0..D).map(|axis| Side::BOTH.map(|side| face(axis, side))).collect();
        let largest = faces.iter().flatten().flatten().map(|face| face.ghosts.len()).max();
        let layer = Vec::with_capacity(largest.unwrap_or(0));
        Self { communicator: grid.communicator().clone(), faces, layer }
    }

    /// The values beyond a face, in the grid's order with `axis` left out. Empty at the edge of
    /// the grid.
    #[inline]
    pub fn ghosts(&self, axis: usize, side: Side) -> &[f64] {
        self.faces[axis][side as usize].as_ref().map_or(&[], |face| &face.ghosts)
    }

    /// As [`ghosts`](Self::ghosts), to hold what [`add_to_owners`](Self::add_to_owners) sends.
    pub fn ghosts_mut(&mut self, axis: usize, side: Side) -> &mut [f64] {
        self.faces[axis][side as usize].as_mut().map_or(&mut [], |face| &mut face.ghosts)
    }

    /// Fills the ghosts from the neighbours' shares of a vector, given this rank's.
    pub fn exchange(&mut self, values: &[f64]) {
        for faces in &mut self.faces {
            for _ in Side::BOTH {
                let [ahead, behind] = &mut *faces;
                self.layer.clear();
                for piece in ahead.iter().flat_map(Face::own_layer) {
                    self.layer.extend_from_slice(&values[piece]);
                }
                self.communicator.shift(
                    ahead.as_ref().map(|face| (face.neighbour, &self.layer[..])),
                    behind.as_mut().map(|face| (face.neighbour, &mut face.ghosts[..])),
                );
                faces.reverse();
            }
        }
    }

    /// The transpose of [`exchange`](Self::exchange), for adjoints: adds each ghost to the value
    /// that it stands for, on the rank that owns it.
    pub fn add_to_owners(&mut self, values: &mut [f64]) {
        for [lower, upper] in &self.faces {
            for (ahead, behind) in [(lower, upper), (upper, lower)] {
                self.layer.resize(behind.as_ref().map_or(0, |face| face.ghosts.len()), 0.0);
                self.communicator.shift(
                    ahead.as_ref().map(|face| (face.neighbour, &face.ghosts[..])),
                    behind.as_ref().map(|face| (face.neighbour, &mut self.layer[..])),
                );
                let places = behind.iter().flat_map(Face::own_layer).flatten();
                places.zip(&self.layer).for_each(|(place, term)| values[place] += term);
            }
        }
    }
}
