//! Where each part lies in the vector that steppers advance.

use std::ops::Range;

/// The vector is `blocks` state-sized blocks, then `blocks` groups of integrals. Block 0 is the
/// solution; block k > 0 is its sensitivity in direction k.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Layout {
    pub states: usize,
    pub integrals: usize,
    pub blocks: usize,
}

impl Layout {
    #[inline]
    pub fn len(self) -> usize {
        (self.states + self.integrals) * self.blocks
    }

    /// Whether the vector is the model's state and nothing more.
    #[inline]
    pub fn is_plain(self) -> bool {
        self.blocks == 1 && self.integrals == 0
    }

    #[inline]
    pub fn block(self, block: usize) -> Range<usize> {
        self.span(block..block + 1)
    }

    #[inline]
    pub fn span(self, blocks: Range<usize>) -> Range<usize> {
        blocks.start * self.states..blocks.end * self.states
    }

    pub fn integrals_of(self, block: usize) -> Range<usize> {
        let start = self.all_integrals().start + block * self.integrals;
        start..start + self.integrals
    }

    #[inline]
    pub fn all_integrals(self) -> Range<usize> {
        self.states * self.blocks..self.len()
    }
}
