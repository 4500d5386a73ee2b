//! Transport as a matrix: one node's row or column, with the grid's edges folded in.

use super::equations::{Edge, Node, Stencil};
use super::mesh::{Mesh, Star};
use crate::model::{Dual, Scalar};
use crate::parallel::Side;

/// The factors of a node's own species and of its neighbours'. A missing neighbour's are zero.
#[derive(Debug, Clone, Copy)]
pub(super) struct Links<S, const C: usize, const D: usize> {
    pub centre: [S; C],
    pub around: [[[S; C]; 2]; D],
}

impl<S: Scalar, const C: usize, const D: usize> Links<S, C, D> {
    #[inline(always)]
    pub fn row<E: Stencil<C, D>>(equations: &E, rates: &E::Rates<S>, node: &Node<D>) -> Self {
        let (transport, zero) = (equations.transport(rates, node), S::from(0.0));
        let mut links = Self { centre: [zero; C], around: [[[zero; C]; 2]; D] };
        for (species, weights) in transport.iter().enumerate() {
            for (axis, &[lower, upper]) in weights.iter().enumerate() {
                links.centre[species] -= lower + upper;
                let ends = (node.is_last(axis, Side::Lower), node.is_last(axis, Side::Upper));
                let is_mirror = E::EDGE == Edge::Mirror;
                [links.around[axis][0][species], links.around[axis][1][species]] = match ends {
                    (false, false) => [lower, upper],
                    (true, false) => [zero, if is_mirror { lower + upper } else { upper }],
                    (false, true) => [if is_mirror { lower + upper } else { lower }, zero],
                    (true, true) => [zero, zero],
                };
            }
        }
        links
    }
}

impl<const C: usize, const D: usize> Links<Dual, C, D> {
    #[inline(always)]
    pub fn slopes(&self) -> Links<f64, C, D> {
        Links {
            centre: self.centre.map(Dual::slope),
            around: self.around.map(|pair| pair.map(|factors| factors.map(Dual::slope))),
        }
    }
}

impl<const C: usize, const D: usize> Links<f64, C, D> {
    /// The row of the transposed matrix: what each neighbour's row takes from this node.
    #[inline(always)]
    pub fn column<E: Stencil<C, D>>(
        equations: &E,
        rates: &E::Rates<f64>,
        mesh: &Mesh<D>,
        node: &Node<D>,
    ) -> Self {
        let mut links = Self::row(equations, rates, node);
        for axis in 0..D {
            for side in Side::BOTH {
                if !node.is_last(axis, side) {
                    let moved = |k: usize| {
                        if k == axis {
                            node.index[k] + 2 * side as usize - 1
                        } else {
                            node.index[k]
                        }
                    };
                    let theirs = mesh.node(std::array::from_fn(moved));
                    // At a mirrored edge, this node also stands in for the one beyond the neighbour.
                    let is_mirrored = E::EDGE == Edge::Mirror && theirs.is_last(axis, side);
                    links.around[axis][side as usize] =
                        equations.transport(rates, &theirs).map(|weights| {
                            let [inward, outward] =
                                [side.opposite(), side].map(|side| weights[axis][side as usize]);
                            if is_mirrored { inward + outward } else { inward }
                        });
                }
            }
        }
        links
    }

    /// The product with a vector, at this offset into a run.
    #[inline(always)]
    pub fn times(&self, star: &Star<C, D>, offset: usize) -> [f64; C] {
        let mut sums = star.centre[offset];
        for (species, sum) in sums.iter_mut().enumerate() {
            *sum *= self.centre[species];
            for axis in 0..D {
                let ([lower, upper], [below, above]) = (&self.around[axis], star.around[axis]);
                *sum += lower[species] * below[offset][species]
                    + upper[species] * above[offset][species];
            }
        }
        sums
    }
}
