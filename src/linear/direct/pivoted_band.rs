//! Band LU with row pivoting, for any bandwidth (Golub & Van Loan, section 4.3).

use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Singular};
use super::pack::{Number, planes};
use crate::linear::memory::{OutOfMemory, filled};
use crate::linear::vector::vectorized;

pub(super) struct PivotedBand<const P: usize> {
    lower: usize,
    upper: usize,
    /// By columns, each with `lower + upper` places above the diagonal, since exchanges widen U.
    /// The diagonal holds the pivots' reciprocals.
    band: Vec<Number<P>>,
    pivot_rows: Vec<usize>,
    /// The first row that each column of U reaches.
    tops: Vec<usize>,
    work: Vec<Number<P>>,
}

#[inline(always)]
fn subtract_multiple<const P: usize>(out: &mut [Number<P>], factor: Number<P>, x: &[Number<P>]) {
    for (out, &x) in out.iter_mut().zip(x) {
        *out = *out - factor * x;
    }
}

impl<const P: usize> PivotedBand<P> {
    pub fn new(n: usize, lower: usize, upper: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            lower,
            upper,
            band: filled(Number::ZERO, n * (2 * lower + upper + 1))?,
            pivot_rows: filled(0, n)?,
            tops: filled(0, n)?,
            work: filled(Number::ZERO, n)?,
        })
    }

    #[inline(always)]
    fn place(&self, row: usize, column: usize) -> usize {
        column * (2 * self.lower + self.upper) + self.lower + self.upper + row
    }

    #[inline(always)]
    fn eliminate(&mut self) -> Result<(), Singular> {
        let n = self.work.len();
        let mut reach = 0;
        for k in 0..n {
            let (start, len) = (self.place(k, k), (self.lower + 1).min(n - k));
            let column = &mut self.band[start..][..len];
            let size = |i: usize| column[i].magnitude(0);
            let best = (1..len).fold(0, |best, i| if size(i) > size(best) { i } else { best });
            self.pivot_rows[k] = k + best;
            column.swap(0, best);
            let reciprocal = column[0].reciprocal().ok_or(Singular::at(k))?;
            column[0] = reciprocal;
            column[1..].iter_mut().for_each(|entry| *entry = *entry * reciprocal);
            let new_reach = n.min(k + best + self.upper + 1).max(reach);
            self.tops[reach..new_reach].fill(k);
            reach = new_reach;
            for j in k + 1..reach {
                let target = self.place(k, j);
                let (done, rest) = self.band.split_at_mut(target);
                rest.swap(0, best);
                let factor = rest[0];
                subtract_multiple(&mut rest[1..len], factor, &done[start + 1..]);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn substitute(&mut self) {
        let n = self.work.len();
        for k in 0..n {
            self.work.swap(k, self.pivot_rows[k]);
            let (value, column) = (self.work[k], &self.band[self.place(k, k) + 1..]);
            subtract_multiple(&mut self.work[k + 1..n.min(k + self.lower + 1)], value, column);
        }
        for (k, &top) in self.tops.iter().enumerate().rev() {
            let value = self.work[k] * self.band[self.place(k, k)];
            self.work[k] = value;
            let column = &self.band[self.place(top, k)..];
            subtract_multiple(&mut self.work[top..k], value, column);
        }
    }
}

impl<const P: usize> Factors for PivotedBand<P> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        self.band.fill(Number::ZERO);
        for j in 0..self.work.len() {
            let origin = self.place(0, j);
            pencil.visit_column(j, Number::new(shift), |i, value| self.band[origin + i] = value);
        }
        vectorized(
            #[inline(always)]
            || self.eliminate(),
        )
        .map_err(FactorError::from)
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        let mut b = planes::<P>(re, im);
        self.work.iter_mut().enumerate().for_each(|(i, value)| *value = Number::read(&b, i));
        vectorized(
            #[inline(always)]
            || self.substitute(),
        );
        self.work.iter().enumerate().for_each(|(i, value)| value.write(&mut b, i));
    }
}
