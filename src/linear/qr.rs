//! Row spaces and least squares, by faer's QR factorisation with column pivoting.
//!
//! Each of faer's decompositions is slow to compile, so this one serves every use.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch as reflection_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj as multiply_by_q,
    apply_block_householder_sequence_transpose_on_the_left_in_place_with_conj as divide_by_q,
};
use faer::linalg::qr::col_pivoting::factor::{qr_in_place, qr_in_place_scratch};
use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{ColRef, Conj, Mat, Par};

/// A P = Q R, on one thread so that the bits do not depend on the count.
pub(crate) struct Qr {
    /// R, with Householder's vectors below it.
    factors: Mat<f64>,
    coefficients: Mat<f64>,
    /// The column of A behind each column of R.
    order: Vec<usize>,
}

impl Qr {
    pub fn new(rows: usize, columns: usize, entry: &dyn Fn(usize, usize) -> f64) -> Self {
        let mut factors = Mat::from_fn(rows, columns, entry);
        let mut coefficients = Mat::zeros(1, rows.min(columns));
        let (mut order, mut inverse_order) = (vec![0; columns], vec![0; columns]);
        let needs =
            qr_in_place_scratch::<usize, f64>(rows, columns, 1, Par::Seq, Default::default());
        qr_in_place(
            factors.as_mut(),
            coefficients.as_mut(),
            &mut order,
            &mut inverse_order,
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(needs)),
            Default::default(),
        );
        Self { factors, coefficients, order }
    }

    /// The sizes of R's diagonal entries, which fall roughly as the singular values do.
    pub fn pivots(&self) -> impl Iterator<Item = f64> {
        (0..self.coefficients.ncols()).map(|k| self.factors[(k, k)].abs())
    }

    /// The x that minimises |A x − b|, for an A with independent columns. Zeros complete a short `b`.
    pub fn least_squares(&self, b: &[f64]) -> Vec<f64> {
        let (rows, columns) = self.factors.shape();
        let mut work = Mat::zeros(rows, 1);
        work.col_as_slice_mut(0)[..b.len()].copy_from_slice(b);
        divide_by_q(
            self.factors.as_ref(),
            self.coefficients.as_ref(),
            Conj::No,
            work.as_mut(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(reflection_scratch::<f64>(rows, 1, 1))),
        );
        let r = self.factors.subrows(0, columns);
        solve_upper_triangular_in_place(r, work.subrows_mut(0, columns), Par::Seq);
        let mut x = vec![0.0; columns];
        self.order.iter().zip(work.col_as_slice(0)).for_each(|(&j, &value)| x[j] = value);
        x
    }
}

/// An orthonormal basis, end to end, of the space that equally long rows span. Whatever its scale,
/// a row adds nothing if no more than the share `tolerance` of it lies outside the others' span.
pub(crate) fn row_space(rows: &[&[f64]], tolerance: f64) -> Vec<f64> {
    let measured = rows.iter().map(|&row| (row, ColRef::from_slice(row).norm_l2()));
    let rows: Vec<_> = measured.filter(|&(_, norm)| norm > 0.0 && norm.is_finite()).collect();
    let Some(len) = rows.first().map(|(row, _)| row.len()) else { return Vec::new() };
    let qr = Qr::new(len, rows.len(), &|i, j| rows[j].0[i] / rows[j].1);
    let rank = qr.pivots().take_while(|&pivot| pivot > tolerance).count();
    let mut basis = Mat::identity(len, rank);
    multiply_by_q(
        qr.factors.subcols(0, rank),
        qr.coefficients.subcols(0, rank),
        Conj::No,
        basis.as_mut(),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(reflection_scratch::<f64>(len, 1, rank))),
    );
    (0..rank).flat_map(|k| basis.col_as_slice(k)).copied().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::close::assert_close;

    #[test]
    fn a_line_is_fitted() {
        // The normal equations of (0, 1), (1, 0), (2, 4) and (3, 0) give 1.1 + 0.1 t.
        let qr = Qr::new(4, 2, &|i, j| (i as f64).powi(j as i32));
        assert_close(&qr.least_squares(&[1.0, 0.0, 4.0]), &[1.1, 0.1], 1e-13, 0.0);
    }

    #[test]
    fn a_row_space_does_not_depend_on_the_scales_of_the_rows() {
        // These span the plane normal to (1, 1, 1), whose projector is I − 1/3.
        let rows: [&[f64]; 4] =
            [&[1e9, -1e9, 0.0], &[-3.0, 3.0, 0.0], &[0.0; 3], &[0.0, 1e-200, -1e-200]];
        let basis = row_space(&rows, 1e-8);
        assert_eq!(basis.len(), 6);
        for (i, j) in (0..9).map(|k| (k / 3, k % 3)) {
            let entry = basis.chunks(3).map(|q| q[i] * q[j]).sum();
            assert_close(&[entry], &[f64::from(i == j) - 1.0 / 3.0], 1e-14, 0.0);
        }
        assert!(row_space(&[&[0.0; 3]], 1e-8).is_empty());
    }
}
