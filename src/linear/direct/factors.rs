//! What every factorisation takes and does.

use num_complex::Complex64;

use super::pack::{Number, Pack};
use crate::linear::memory::OutOfMemory;
use crate::linear::sparsity::Sparsity;

/// The matrices `shift·E + A`, with A and E on one pattern.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pencil<'a> {
    pub sparsity: &'a Sparsity,
    pub a: &'a [f64],
    /// `None` is the identity.
    pub e: Option<&'a [f64]>,
}

impl Pencil<'_> {
    /// The entry at this position among the values.
    #[inline(always)]
    pub(super) fn entry<const P: usize>(
        &self,
        position: usize,
        is_diagonal: bool,
        shift: Number<P>,
    ) -> Number<P> {
        let a = Number::real(self.a[position]);
        match self.e {
            Some(e) => a + shift.scaled(e[position]),
            None if is_diagonal => a + shift,
            None => a,
        }
    }

    /// Calls `visit` with the row and value of each entry of a column, from the top.
    #[inline(always)]
    pub(super) fn visit_column<const P: usize>(
        &self,
        column: usize,
        shift: Number<P>,
        mut visit: impl FnMut(usize, Number<P>),
    ) {
        let positions = self.sparsity.column(column);
        for (position, &row) in positions.clone().zip(&self.sparsity.rows()[positions]) {
            visit(row, self.entry(position, row == column, shift));
        }
    }
}

/// A matrix could not be factored.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, thiserror::Error)]
#[error("the matrix is singular")]
pub struct Singular {
    pub(crate) column: Option<usize>,
}

impl Singular {
    /// No pivot was found for this column, whose state the error message will name.
    pub fn at(column: usize) -> Self {
        Self { column: Some(column) }
    }
}

/// Why a matrix was not factored.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum FactorError {
    Singular(Singular),
    OutOfMemory,
}

impl From<Singular> for FactorError {
    fn from(singular: Singular) -> Self {
        Self::Singular(singular)
    }
}

impl From<OutOfMemory> for FactorError {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

/// A real or a complex factorisation. A real one ignores every imaginary part.
pub(super) trait Factors: Send {
    /// One that does not pivot also fails when the result would be inaccurate.
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError>;

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]);
}

/// How far elimination without pivoting may enlarge a diagonal entry.
///
/// A small pivot does harm by swamping later entries, and that shows on the diagonal. Unlike a
/// bound on the multipliers, this ratio does not change when rows or columns are rescaled.
const LARGEST_GROWTH: f64 = 1e5;

/// Whether a diagonal entry of magnitude `original` may become one of magnitude `pivot`.
#[inline(always)]
pub(super) fn is_modest_growth(original: f64, pivot: f64) -> bool {
    pivot <= LARGEST_GROWTH * original
}

/// Where each entry of a pattern goes in an array of pairs, as `2 * index + lane`.
#[derive(Debug)]
pub(super) struct Placement {
    entries: Vec<usize>,
    diagonal: Vec<usize>,
}

impl Placement {
    /// `place(row, column)` gives an index and a lane.
    pub fn new(sparsity: &Sparsity, place: impl Fn(usize, usize) -> (usize, usize)) -> Self {
        let code = |row, column| {
            let (index, lane) = place(row, column);
            2 * index + lane
        };
        let mut entries = Vec::with_capacity(sparsity.entry_count());
        sparsity.entries().for_each(|(row, column)| entries.push(code(row, column)));
        Self { entries, diagonal: (0..sparsity.size()).map(|i| code(i, i)).collect() }
    }

    pub fn fill<const P: usize>(
        &self,
        pairs: &mut [Pack<2, P>],
        pencil: &Pencil,
        shift: Number<P>,
    ) {
        pairs.fill(Pack::ZERO);
        let entries = self.entries.iter().zip(pencil.a);
        if let Some(e) = pencil.e {
            for ((place, &a), &e) in entries.zip(e) {
                pairs[place / 2].set_lane(place % 2, Number::real(a) + shift.scaled(e));
            }
        } else {
            entries.for_each(|(place, &a)| pairs[place / 2].0[0][place % 2] = a);
            self.diagonal.iter().for_each(|place| pairs[place / 2].add_to_lane(place % 2, shift));
        }
    }
}
