//! Block diagonal matrices, whose blocks are factored and solved on separate threads.

use std::ops::Range;

use rayon::prelude::*;

use super::factors::{Pencil, Singular};
use super::scheme::{Decomposition, Scheme};
use crate::linear::sparsity::Sparsity;
use crate::parallel::threads;

/// Below this many unknowns, waking another thread costs more than it saves.
const SHARED_FROM: usize = 8192;

struct Block {
    start: usize,
    /// Where its entries lie among the whole matrix's values.
    positions: Range<usize>,
    sparsity: Sparsity,
    scheme: Scheme,
    factors: Decomposition,
}

impl Block {
    fn factor(&mut self, whole: &Pencil, shift: f64) -> Option<Singular> {
        let (a, e) =
            (&whole.a[self.positions.clone()], whole.e.map(|e| &e[self.positions.clone()]));
        let pencil = Pencil { sparsity: &self.sparsity, a, e };
        let singular = self.factors.factor(&self.scheme, &pencil, shift.into()).err()?;
        Some(Singular { column: singular.column.map(|column| self.start + column) })
    }
}

/// The factors of a real matrix with no entries outside equally long diagonal blocks.
pub(crate) struct BlockDiagonal {
    block_len: usize,
    blocks: Vec<Block>,
    is_large: bool,
}

impl BlockDiagonal {
    /// `block_len` is positive; the last block may be shorter.
    pub fn new(whole: &Sparsity, block_len: usize, scheme_for: fn(&Sparsity) -> Scheme) -> Self {
        let n = whole.size();
        let block = |start: usize| {
            let end = n.min(start + block_len);
            let sparsity = whole.diagonal_block(start..end);
            let scheme = scheme_for(&sparsity);
            let factors = Decomposition::new(&scheme, &sparsity, false);
            let positions = whole.starts()[start]..whole.starts()[end];
            Block { start, positions, sparsity, scheme, factors }
        };
        let blocks: Vec<_> = (0..n).step_by(block_len).map(block).collect();
        Self { block_len, is_large: n >= SHARED_FROM && blocks.len() > 1, blocks }
    }

    pub fn factor(&mut self, pencil: &Pencil, shift: f64) -> Result<(), Singular> {
        let factor = |block: &mut Block| block.factor(pencil, shift);
        let failure = if self.is_large && threads::count() > 1 {
            self.blocks.par_iter_mut().find_map_first(factor)
        } else {
            self.blocks.iter_mut().find_map(factor)
        };
        failure.map_or(Ok(()), Err)
    }

    pub fn solve(&mut self, b: &mut [f64]) {
        let solve = |(block, b): (&mut Block, &mut [f64])| block.factors.solve(b, &mut []);
        if self.is_large && threads::count() > 1 {
            self.blocks.par_iter_mut().zip(b.par_chunks_mut(self.block_len)).for_each(solve);
        } else {
            self.blocks.iter_mut().zip(b.chunks_mut(self.block_len)).for_each(solve);
        }
    }
}
