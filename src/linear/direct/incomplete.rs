//! Incomplete LU with no fill (Saad, Iterative Methods for Sparse Linear Systems, section 10.3).

use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Singular};
use super::pack::Number;
use crate::linear::sparsity::Sparsity;

/// A pivot that has shrunk this far is replaced by its column's largest entry.
const SMALLEST_PIVOT: f64 = 1e-14;

/// Real only, since it serves as a preconditioner.
pub(super) struct IncompleteLu {
    sparsity: Sparsity,
    /// The position of each diagonal entry, which holds the pivot's reciprocal.
    diagonal: Vec<usize>,
    values: Vec<f64>,
    column: Vec<f64>,
}

impl IncompleteLu {
    pub fn new(sparsity: &Sparsity) -> Self {
        let n = sparsity.size();
        Self {
            sparsity: sparsity.clone(),
            diagonal: (0..n).filter_map(|i| sparsity.position(i, i)).collect(),
            values: vec![0.0; sparsity.entry_count()],
            column: vec![0.0; n],
        }
    }

    /// `out -= factor * ` the entries at these positions.
    #[inline(always)]
    fn subtract(&self, out: &mut [f64], factor: f64, positions: std::ops::Range<usize>) {
        let rows = &self.sparsity.rows()[positions.clone()];
        for (&row, value) in rows.iter().zip(&self.values[positions]) {
            out[row] -= factor * value;
        }
    }

    #[inline(always)]
    fn below(&self, column: usize) -> std::ops::Range<usize> {
        self.diagonal[column] + 1..self.sparsity.column(column).end
    }

    /// Updates outside the pattern land in entries of `column` that are set before their next use.
    fn eliminate(
        &mut self,
        pencil: &Pencil,
        shift: f64,
        column: &mut [f64],
    ) -> Result<(), Singular> {
        let rows = pencil.sparsity.rows();
        for j in 0..column.len() {
            pencil.visit_column(j, Number::<1>::real(shift), |i, value| column[i] = value.0[0][0]);
            let (positions, diagonal) = (self.sparsity.column(j), self.diagonal[j]);
            let original = column[j].abs();
            for &k in &rows[positions.start..diagonal] {
                let factor = column[k];
                self.subtract(column, factor, self.below(k));
            }
            // A constraint's pivot may come from the dropped fill alone.
            if column[j].abs() <= SMALLEST_PIVOT * original {
                column[j] =
                    rows[positions.clone()].iter().fold(0.0, |a, &i| column[i].abs().max(a));
            }
            if !column[j].is_normal() {
                return Err(Singular::at(j));
            }
            let reciprocal = 1.0 / column[j];
            for position in positions {
                let scale = if position > diagonal { reciprocal } else { 1.0 };
                self.values[position] = scale * column[rows[position]];
            }
            self.values[diagonal] = reciprocal;
        }
        Ok(())
    }
}

impl Factors for IncompleteLu {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        let mut column = std::mem::take(&mut self.column);
        let outcome = self.eliminate(pencil, shift.re, &mut column);
        self.column = column;
        outcome?;
        Ok(())
    }

    fn solve(&mut self, b: &mut [f64], _im: &mut [f64]) {
        for j in 0..b.len() {
            let value = b[j];
            self.subtract(b, value, self.below(j));
        }
        for (j, &diagonal) in self.diagonal.iter().enumerate().rev() {
            let value = b[j] * self.values[diagonal];
            b[j] = value;
            self.subtract(b, value, self.sparsity.column(j).start..diagonal);
        }
    }
}
