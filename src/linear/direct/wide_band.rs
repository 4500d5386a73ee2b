//! Wider bands as block tridiagonal matrices, with the blocks' Schur complements inverted.
//!
//! With blocks as long as the half-bandwidth, a grid's lines are the blocks, and the couplings
//! between them are diagonal or nearly so. Rows are exchanged within a block only.

use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Singular, is_modest_growth};
use super::inverse::{Pivoting, Square, WIDEST};
use super::pack::{Number, Pack, planes};
use crate::linear::vector::vectorized;

/// The factorisation for `n` unknowns and a half-bandwidth from 1 to [`WIDEST`].
pub(super) fn new<const P: usize>(n: usize, half_width: usize) -> Box<dyn Factors> {
    match half_width {
        ..=8 => Box::new(BlockTridiagonal::<8, P>::new(n, half_width)),
        9..=16 => Box::new(BlockTridiagonal::<16, P>::new(n, half_width)),
        17..=24 => Box::new(BlockTridiagonal::<24, P>::new(n, half_width)),
        25..=32 => Box::new(BlockTridiagonal::<32, P>::new(n, half_width)),
        _ => Box::new(BlockTridiagonal::<WIDEST, P>::new(n, half_width)),
    }
}

/// A block beside the diagonal.
#[derive(Clone)]
struct Coupling<const W: usize, const P: usize> {
    diagonal: Pack<W, P>,
    /// The columns of its other entries; none at all when those are zero.
    others: Vec<Pack<W, P>>,
}

impl<const W: usize, const P: usize> Coupling<W, P> {
    const EMPTY: Self = Self { diagonal: Pack::ZERO, others: Vec::new() };

    #[inline(always)]
    fn set(&mut self, row: usize, column: usize, value: Number<P>) {
        if row == column {
            self.diagonal.set_lane(row, value);
        } else if value.magnitude(0) != 0.0 {
            if self.others.len() <= column {
                self.widen(column + 1);
            }
            self.others[column].set_lane(row, value);
        }
    }

    #[inline(never)]
    fn widen(&mut self, columns: usize) {
        self.others.reserve_exact(W - self.others.len());
        self.others.resize(columns, Pack::ZERO);
    }

    #[inline(always)]
    fn times(&self, x: &Pack<W, P>) -> Pack<W, P> {
        let mut product = self.diagonal * *x;
        for (j, column) in self.others.iter().enumerate() {
            product = product + column.times(x.lane(j));
        }
        product
    }
}

/// One block column.
#[derive(Clone)]
struct Block<const W: usize, const P: usize> {
    inverse: Square<W, P>,
    above: Coupling<W, P>,
    below: Coupling<W, P>,
    len: usize,
}

struct BlockTridiagonal<const W: usize, const P: usize> {
    width: usize,
    blocks: Vec<Block<W, P>>,
    work: Vec<Pack<W, P>>,
}

impl<const W: usize, const P: usize> Block<W, P> {
    #[inline(always)]
    fn fill(&mut self, pencil: &Pencil, shift: Number<P>, start: usize, width: usize) {
        self.above.others.clear();
        self.below.others.clear();
        for (j, column) in self.inverse.0[..self.len].iter_mut().enumerate() {
            *column = Pack::ZERO;
            pencil.visit_column(
                start + j,
                shift,
                #[inline(always)]
                |row, value| match row.checked_sub(start) {
                    None => self.above.set(row + width - start, j, value),
                    Some(i) if i < width => column.set_lane(i, value),
                    Some(i) => self.below.set(i - width, j, value),
                },
            );
        }
    }

    /// Turns the diagonal block into its Schur complement. Returns whether that was safe.
    #[inline(always)]
    fn eliminate(&mut self, previous: &Self) -> bool {
        let mut is_safe = true;
        for (j, column) in self.inverse.0[..self.len].iter_mut().enumerate() {
            let mut solved = previous.inverse.0[j].times(self.above.diagonal.lane(j));
            if let Some(others) = self.above.others.get(j) {
                solved = solved + previous.inverse.times(previous.len, |i| others.lane(i));
            }
            let original = column.magnitude(j);
            *column = *column - previous.below.times(&solved);
            is_safe &= is_modest_growth(original, column.magnitude(j));
        }
        is_safe
    }
}

impl<const W: usize, const P: usize> BlockTridiagonal<W, P> {
    fn new(n: usize, width: usize) -> Self {
        let block = |start: usize| Block {
            inverse: Square::ZERO,
            above: Coupling::EMPTY,
            below: Coupling::EMPTY,
            len: width.min(n - start),
        };
        let blocks: Vec<_> = (0..n).step_by(width).map(block).collect();
        Self { width, work: vec![Pack::ZERO; blocks.len()], blocks }
    }

    #[inline(always)]
    fn sweep(&mut self) {
        let (blocks, work) = (&self.blocks, &mut self.work);
        for (k, block) in blocks.iter().enumerate() {
            let b =
                if k == 0 { work[0] } else { work[k] - blocks[k - 1].below.times(&work[k - 1]) };
            work[k] = block.inverse.times(block.len, |j| b.lane(j));
        }
        for k in (1..blocks.len()).rev() {
            let b = blocks[k].above.times(&work[k]);
            work[k - 1] = work[k - 1] - blocks[k - 1].inverse.times(self.width, |j| b.lane(j));
        }
    }
}

impl<const W: usize, const P: usize> Factors for BlockTridiagonal<W, P> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        vectorized(
            #[inline(always)]
            || {
                let pivoting =
                    if self.blocks.len() == 1 { Pivoting::Partial } else { Pivoting::Reluctant };
                let mut previous = None;
                for (k, block) in self.blocks.iter_mut().enumerate() {
                    block.fill(pencil, Number::new(shift), k * self.width, self.width);
                    if let Some(previous) = previous
                        && !block.eliminate(previous)
                    {
                        return Err(Singular::default());
                    }
                    block.inverse.invert(block.len, pivoting)?;
                    previous = Some(&*block);
                }
                Ok(())
            },
        )
        .map_err(FactorError::from)
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        let b = planes::<P>(re, im);
        // The padding lanes may hold NaNs from an earlier right-hand side.
        self.work.fill(Pack::ZERO);
        for (plane, part) in b.iter().enumerate() {
            for (pack, values) in self.work.iter_mut().zip(part.chunks(self.width)) {
                pack.0[plane][..values.len()].copy_from_slice(values);
            }
        }
        vectorized(
            #[inline(always)]
            || self.sweep(),
        );
        for (plane, part) in b.into_iter().enumerate() {
            for (pack, values) in self.work.iter().zip(part.chunks_mut(self.width)) {
                values.copy_from_slice(&pack.0[plane][..values.len()]);
            }
        }
    }
}
