//! Small dense matrices, inverted outright.
//!
//! Inverting takes three times the arithmetic of LU, but all of it is on whole columns in vector
//! registers, and a solve becomes one product with no chain of substitutions to wait for.

use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Singular};
use super::pack::{Number, Pack, planes};
use crate::linear::size::{Fixed, Size};
use crate::linear::vector::vectorized;

/// The largest system served here.
pub(super) const LARGEST: usize = 24;

/// The most rows that a [`Square`] may have.
pub(super) const WIDEST: usize = 48;

/// Rows are exchanged only for a pivot this many times larger, since exchanges are slow.
const PIVOT_THRESHOLD: f64 = 4.0;

/// The window that starts at `WIDEST - k` is a mask that clears lane `k`.
static MASKS: [u64; 2 * WIDEST] = {
    let mut masks = [u64::MAX; 2 * WIDEST];
    masks[WIDEST] = 0;
    masks
};

/// When rows are exchanged.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pivoting {
    /// Whenever the column has a much larger entry.
    Partial,
    /// Not if each row's update is small beside its own diagonal, however the rows are scaled. On a
    /// grid the diagonal is the natural pivot, and an entry that is large by its row's scale alone
    /// is a poor one.
    Reluctant,
}

/// The columns of a matrix of up to `W` rows, padded with zeros.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Square<const W: usize, const P: usize>(pub [Pack<W, P>; W]);

impl<const W: usize, const P: usize> Square<W, P> {
    pub const ZERO: Self = Self([Pack::ZERO; W]);

    /// Gauss-Jordan elimination in place on the leading `n` columns, with row pivoting.
    #[inline(always)]
    pub fn invert(&mut self, n: usize, pivoting: Pivoting) -> Result<(), Singular> {
        if const { W <= 4 } {
            return self.invert_in_registers(n);
        }
        let columns = &mut self.0[..n];
        let mut pivot_rows = [0_u8; W];
        for k in 0..n {
            pivot_rows[k] = Self::bring_up_pivot(columns, k, pivoting) as u8;
            let reciprocal = columns[k].lane(k).reciprocal().ok_or(Singular::at(k))?;
            let mask = &MASKS[WIDEST - k..][..W];
            let masked = |value: f64, mask: u64| f64::from_bits(value.to_bits() & mask);
            let scaled = columns[k].times(-reciprocal);
            let multipliers = Pack::<W, P>::from_parts(|plane, i| {
                masked(scaled.0[plane][i], mask[i]) + masked(reciprocal.0[plane][0], !mask[i])
            });
            for column in columns.iter_mut() {
                let others = Pack::from_parts(|plane, i| masked(column.0[plane][i], mask[i]));
                *column = others + multipliers.times(column.lane(k));
            }
            columns[k] = multipliers;
        }
        for k in (0..n).rev().filter(|&k| usize::from(pivot_rows[k]) != k) {
            columns.swap(k, pivot_rows[k].into());
        }
        Ok(())
    }

    /// The same elimination with no index that depends on the values, so that when `n` is a
    /// constant the whole matrix stays in registers.
    #[inline(always)]
    fn invert_in_registers(&mut self, n: usize) -> Result<(), Singular> {
        let mut columns = self.0;
        let mut exchanged = [[false; W]; W];
        macro_rules! steps {
            ($($k:literal)*) => {$(
                if $k < W && $k < n {
                    Self::step_in_registers(&mut columns, n, $k, &mut exchanged)?;
                }
            )*};
        }
        steps!(0 1 2 3);
        self.0 = columns;
        if exchanged != [[false; W]; W] {
            for k in (0..n).rev() {
                (k + 1..n).rev().filter(|&i| exchanged[k][i]).for_each(|i| self.0.swap(k, i));
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn step_in_registers(
        columns: &mut [Pack<W, P>; W],
        n: usize,
        k: usize,
        exchanged: &mut [[bool; W]; W],
    ) -> Result<(), Singular> {
        for (i, is_exchanged) in (k + 1..n).zip(&mut exchanged[k][k + 1..]) {
            if columns[k].magnitude(i) > PIVOT_THRESHOLD * columns[k].magnitude(k) {
                *is_exchanged = true;
                for column in &mut columns[..n] {
                    column.0.iter_mut().for_each(|plane| plane.swap(k, i));
                }
            }
        }
        let reciprocal = columns[k].lane(k).reciprocal().ok_or(Singular::at(k))?;
        let mut multipliers = columns[k].times(-reciprocal);
        multipliers.set_lane(k, reciprocal);
        for column in &mut columns[..n] {
            let entry = column.lane(k);
            column.set_lane(k, -Number::ZERO);
            *column = *column + multipliers.times(entry);
        }
        columns[k] = multipliers;
        Ok(())
    }

    /// Returns the row that changed places with row `k`.
    #[inline(always)]
    fn bring_up_pivot(columns: &mut [Pack<W, P>], k: usize, pivoting: Pivoting) -> usize {
        let (column, n) = (&columns[k], columns.len());
        let bound = PIVOT_THRESHOLD * column.magnitude(k);
        if (k + 1..n).all(|i| column.magnitude(i) <= bound) {
            return k;
        }
        if pivoting == Pivoting::Reluctant && bound > 0.0 {
            let row =
                columns[k + 1..].iter().fold(0.0, |size, column| column.magnitude(k).max(size));
            if (k + 1..n).all(|i| column.magnitude(i) * row <= bound * columns[i].magnitude(i)) {
                return k;
            }
        }
        let larger = |best, i| if column.magnitude(i) > column.magnitude(best) { i } else { best };
        let best = (k + 1..n).fold(k, larger);
        for column in columns {
            column.0.iter_mut().for_each(|plane| plane.swap(k, best));
        }
        best
    }

    /// The product of the leading `n` columns with the vector whose entries `entry` gives.
    #[inline(always)]
    pub fn times(&self, n: usize, entry: impl Fn(usize) -> Number<P>) -> Pack<W, P> {
        let columns = &self.0[..n];
        let mut sum = columns[0].times(entry(0));
        for (j, column) in columns.iter().enumerate().skip(1) {
            sum = sum + column.times(entry(j));
        }
        sum
    }
}

struct Inverse<S, const W: usize, const P: usize> {
    size: S,
    matrix: Square<W, P>,
}

/// The factorisation for `n` unknowns, from 1 to [`LARGEST`].
pub(super) fn new<const P: usize>(n: usize) -> Box<dyn Factors> {
    fn boxed<const W: usize, const P: usize>(size: impl Size) -> Box<dyn Factors> {
        Box::new(Inverse { size, matrix: Square::<W, P>::ZERO })
    }
    match n {
        1 => boxed::<1, P>(Fixed::<1>),
        2 => boxed::<2, P>(Fixed::<2>),
        3 => boxed::<3, P>(Fixed::<3>),
        4 => boxed::<4, P>(Fixed::<4>),
        5 => boxed::<8, P>(Fixed::<5>),
        6 => boxed::<8, P>(Fixed::<6>),
        7 => boxed::<8, P>(Fixed::<7>),
        8 => boxed::<8, P>(Fixed::<8>),
        9..=16 => boxed::<16, P>(n),
        _ => boxed::<LARGEST, P>(n),
    }
}

/// Chooses an instruction set only for columns long enough to repay the choice.
#[inline(always)]
fn at_width<const W: usize, R>(work: impl FnOnce() -> R) -> R {
    if const { W <= 4 } { work() } else { vectorized(work) }
}

impl<S: Size, const W: usize, const P: usize> Inverse<S, W, P> {
    #[inline(always)]
    fn fill(&mut self, pencil: &Pencil, shift: Number<P>) {
        let n = self.size.len();
        let is_full = S::FIXED && pencil.a.len() == n * n;
        for (j, column) in self.matrix.0[..n].iter_mut().enumerate() {
            *column = Pack::ZERO;
            if is_full {
                (0..n).for_each(|i| column.set_lane(i, pencil.entry(j * n + i, i == j, shift)));
            } else {
                pencil.visit_column(j, shift, |i, value| column.set_lane(i, value));
            }
        }
    }
}

impl<S: Size, const W: usize, const P: usize> Factors for Inverse<S, W, P> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        at_width::<W, _>(
            #[inline(always)]
            || {
                self.fill(pencil, Number::new(shift));
                self.matrix.invert(self.size.len(), Pivoting::Partial)
            },
        )
        .map_err(FactorError::from)
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        at_width::<W, _>(
            #[inline(always)]
            || {
                let n = self.size.len();
                let b = planes::<P>(re, im).map(|part| &mut part[..n]);
                let x = self.matrix.times(n, |j| Number::read(&b, j));
                for (part, values) in b.into_iter().zip(&x.0) {
                    part.copy_from_slice(&values[..n]);
                }
            },
        );
    }
}
