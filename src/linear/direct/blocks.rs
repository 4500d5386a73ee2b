//! Block diagonal matrices, whose blocks are factored and solved on separate threads.

use std::ops::Range;

use rayon::prelude::*;

use super::factors::{FactorError, Pencil, Singular};
use super::scheme::{Decomposition, Scheme};
use crate::linear::memory::OutOfMemory;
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
    fn factor(&mut self, whole: &Pencil, shift: f64) -> Option<FactorError> {
        let (a, e) =
            (&whole.a[self.positions.clone()], whole.e.map(|e| &e[self.positions.clone()]));
        let pencil = Pencil { sparsity: &self.sparsity, a, e };
        Some(match self.factors.factor(&self.scheme, &pencil, shift.into()).err()? {
            FactorError::Singular(Singular { column: Some(column) }) => {
                Singular::at(self.start + column).into()
            }
            error => error,
        })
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
    pub fn new(
        whole: &Sparsity,
        block_len: usize,
        scheme_for: fn(&Sparsity) -> Scheme,
    ) -> Result<Self, OutOfMemory> {
        let n = whole.size();
        let block = |start: usize| {
            let end = n.min(start + block_len);
            let sparsity = whole.diagonal_block(start..end);
            let scheme = scheme_for(&sparsity);
            let factors = Decomposition::new(&scheme, &sparsity, false)?;
            let positions = whole.starts()[start]..whole.starts()[end];
            Ok(Block { start, positions, sparsity, scheme, factors })
        };
        let blocks =
            (0..n).step_by(block_len).map(block).collect::<Result<Vec<_>, OutOfMemory>>()?;
        Ok(Self { block_len, is_large: n >= SHARED_FROM && blocks.len() > 1, blocks })
    }

    pub fn factor(&mut self, pencil: &Pencil, shift: f64) -> Result<(), FactorError> {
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
