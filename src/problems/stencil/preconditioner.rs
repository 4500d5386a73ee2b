//! The preconditioner of a grid model: a small matrix at each node, after optional sweeps.

use super::equations::{Preconditioning, Stencil};
use super::kernels::{Kernels, dot};
use super::links::Links;
use super::mesh::Neighbour;
use crate::linear::vector::vectorized;
use crate::model::{ModelError, Point, Preconditioner};
use crate::parallel::{Side, threads};

type Block<const C: usize> = [[f64; C]; C];

/// It saves no derivatives: they are cheap to form again, and saving
/// them would double the memory.
pub(super) struct NodeBlocks<'m, E, const C: usize, const D: usize> {
    kernels: &'m Kernels<E, C, D>,
    /// The inverse of each node's block, by rows.
    inverses: Vec<f64>,
    sweeps: Sweeps<C, D>,
}

impl<'m, E: Stencil<C, D>, const C: usize, const D: usize> NodeBlocks<'m, E, C, D> {
    pub fn new(kernels: &'m Kernels<E, C, D>) -> Self {
        let inverses = vec![0.0; C * C * kernels.mesh.grid.owned_count()];
        Self { kernels, inverses, sweeps: Sweeps { rows: Vec::new(), right_side: Vec::new() } }
    }

    #[inline(always)]
    fn multiply(&self, r: &mut [f64], row: impl Fn(&Block<C>, usize) -> [f64; C] + Sync) {
        let inverses = self.inverses.as_chunks::<C>().0.as_chunks::<C>().0;
        threads::share(r.len(), threads::CHUNK.next_multiple_of(C), [r], &|range, [r]| {
            vectorized(
                #[inline(always)]
                || {
                    for (r, inverse) in
                        r.as_chunks_mut().0.iter_mut().zip(&inverses[range.start / C..])
                    {
                        *r = std::array::from_fn(|i| dot(row(inverse, i), *r));
                    }
                },
            );
            0.0
        });
    }
}

impl<E: Stencil<C, D>, const C: usize, const D: usize> Preconditioner for NodeBlocks<'_, E, C, D> {
    fn prepare(&mut self, at: &Point, shift: f64, _refresh: bool) -> Result<(), ModelError> {
        let kernels = self.kernels;
        let (rates, constants) = (kernels.rates(at), kernels.dual_rates(at, 0.0, |_| 0.0));
        let keeps_transport = f64::from(E::PRECONDITIONING == Preconditioning::Blocks);
        let (len, chunk) = (self.inverses.len(), C * threads::CHUNK.next_multiple_of(C));
        let singular = threads::share(len, chunk, [&mut self.inverses], &|range, [out]| {
            let places = range.start / (C * C)..range.end / (C * C);
            let mut inverses = out.as_chunks_mut::<C>().0.as_chunks_mut::<C>().0.iter_mut();
            for run in kernels.mesh.runs(places, Kernels::<E, C, D>::ROW_MARGIN) {
                let centre = Links::row(&kernels.equations, &rates, &run.first).centre;
                let mass = kernels.mass(&run.first);
                for ((offset, &u), inverse) in run.of(at.x).iter().enumerate().zip(&mut inverses) {
                    let node = kernels.mesh.along(&run, offset);
                    let mut block = [[0.0; C]; C];
                    for k in 0..C {
                        let column = kernels.reaction_column(&constants, &node, u, k);
                        block.iter_mut().zip(column).for_each(|(row, value)| row[k] = -value);
                        block[k][k] += shift * mass[k] - keeps_transport * centre[k];
                    }
                    *inverse = inverted(block);
                }
            }
            f64::from(out.iter().fold(false, |any, entry| any | !entry.is_finite()))
        });
        if let Preconditioning::SweepsThenReaction(_) = E::PRECONDITIONING {
            self.sweeps.prepare(kernels, &rates, shift);
        }
        if singular == 0.0 { Ok(()) } else { Err(ModelError::OutOfDomain) }
    }

    fn solve(&mut self, r: &mut [f64]) -> Result<(), ModelError> {
        if let Preconditioning::SweepsThenReaction(count @ 1..) = E::PRECONDITIONING {
            self.sweeps.solve::<false>(count, r.as_chunks_mut().0);
        }
        self.multiply(r, |block, i| block[i]);
        Ok(())
    }

    fn solve_transposed(&mut self, r: &mut [f64]) -> Result<(), ModelError> {
        self.multiply(r, |block, i| std::array::from_fn(|j| block[j][i]));
        if let Preconditioning::SweepsThenReaction(count @ 1..) = E::PRECONDITIONING {
            self.sweeps.solve::<true>(count, r.as_chunks_mut().0);
        }
        Ok(())
    }
}

/// By Cramer's rule for two species, and otherwise Gauss-Jordan elimination with row pivoting. A
/// singular block gives entries that are not finite.
#[inline(always)]
fn inverted<const C: usize>(mut block: Block<C>) -> Block<C> {
    let mut inverse: Block<C> = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j)));
    if let &[a, b, c, d] = block.as_flattened() {
        let scale = (a * d - b * c).recip();
        inverse.as_flattened_mut().copy_from_slice(&[d, -b, -c, a].map(|entry| entry * scale));
        return inverse;
    }
    for k in 0..C {
        for i in k + 1..C {
            if block[i][k].abs() > block[k][k].abs() {
                block.swap(i, k);
                inverse.swap(i, k);
            }
        }
        let scale = block[k][k].recip();
        block[k] = block[k].map(|entry| entry * scale);
        inverse[k] = inverse[k].map(|entry| entry * scale);
        for i in 0..C {
            if i != k {
                let factor = block[i][k];
                block[i] = std::array::from_fn(|j| block[i][j] - factor * block[k][j]);
                inverse[i] = std::array::from_fn(|j| inverse[i][j] - factor * inverse[k][j]);
            }
        }
    }
    inverse
}

/// Gauss-Seidel on (I − T/shift) z = r from z = 0, where T is the transport within this rank.
struct Sweeps<const C: usize, const D: usize> {
    rows: Vec<SweepRow<C, D>>,
    right_side: Vec<[f64; C]>,
}

struct SweepRow<const C: usize, const D: usize> {
    inverse_diagonal: [f64; C],
    /// Each neighbour's place, if it is on this rank, and its entry of T/shift.
    around: [[(Option<usize>, [f64; C]); 2]; D],
}

impl<const C: usize, const D: usize> Sweeps<C, D> {
    fn prepare<E: Stencil<C, D>>(
        &mut self,
        kernels: &Kernels<E, C, D>,
        rates: &E::Rates<f64>,
        shift: f64,
    ) {
        self.rows.clear();
        self.rows.extend(kernels.mesh.singles().map(|run| {
            let links = Links::row(&kernels.equations, rates, &run.first);
            let link = |axis: usize, side: Side| {
                let factors = links.around[axis][side as usize].map(|weight| weight / shift);
                match kernels.mesh.neighbour(&run, axis, side) {
                    Neighbour::Owned(place) => (Some(place), factors),
                    _ => (None, factors),
                }
            };
            SweepRow {
                inverse_diagonal: links.centre.map(|centre| shift / (shift - centre)),
                around: std::array::from_fn(|axis| Side::BOTH.map(|side| link(axis, side))),
            }
        }));
    }

    /// The transpose of forward sweeps is backward sweeps on the transposed matrix.
    fn solve<const TRANSPOSED: bool>(&mut self, count: usize, z: &mut [[f64; C]]) {
        self.right_side.clear();
        self.right_side.extend_from_slice(z);
        z.fill([0.0; C]);
        let len = z.len();
        for step in (0..count).flat_map(|_| 0..len) {
            let here = if TRANSPOSED { len - 1 - step } else { step };
            let (row, mut sum) = (&self.rows[here], self.right_side[here]);
            for (axis, pair) in row.around.iter().enumerate() {
                for (side, (place, factors)) in pair.iter().enumerate() {
                    let Some(there) = *place else { continue };
                    let factors = if TRANSPOSED {
                        &self.rows[there].around[axis][1 - side].1
                    } else {
                        factors
                    };
                    sum = std::array::from_fn(|k| sum[k] + factors[k] * z[there][k]);
                }
            }
            z[here] = std::array::from_fn(|k| sum[k] * row.inverse_diagonal[k]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_with_a_zero_diagonal_is_inverted() {
        let block = [[0.0, 2.0, 1.0], [1.0, 0.0, 3.0], [4.0, 1.0, 0.0]];
        for (i, row) in inverted(block).into_iter().enumerate() {
            for j in 0..3 {
                assert!((dot(row, block.map(|row| row[j])) - f64::from(i == j)).abs() < 1e-15);
            }
        }
        assert!(!inverted([[1.0, 2.0], [2.0, 4.0]])[0][0].is_finite());
    }
}
