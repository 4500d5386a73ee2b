//! nalgebra's vectors and matrices, into models and out of solutions.

use nalgebra::{DMatrix, DVector, Dim, Matrix, RawStorage, U1, Vector, VectorView, VectorViewMut};

use crate::integrator::Solution;
use crate::linear::Jacobian;
use crate::model::{Dae, Function, Ode};
use crate::system::State;

/// The `(row, column, value)` of each entry that is not zero.
fn nonzeros<R: Dim, C: Dim, S: RawStorage<f64, R, C>>(
    matrix: &Matrix<f64, R, C, S>,
) -> impl Iterator<Item = (usize, usize, f64)> {
    let rows = matrix.nrows();
    let entries = matrix.iter().enumerate().filter(|&(_, &value)| value != 0.0);
    entries.map(move |(index, &value)| (index % rows, index / rows, value))
}

impl<'a> Ode<'a, ()> {
    /// As [`new`](Self::new), on nalgebra's vectors. The closure gets views, so nothing is copied.
    ///
    /// ```
    /// use nalgebra::{Matrix2, Vector2};
    ///
    /// let a = Matrix2::new(0.0, 1.0, -1.0, 0.0);
    /// let model = tempora::Ode::from_vector(Vector2::y(), |_t, x, mut dx| dx.copy_from(&(a * x)))
    ///     .with_jacobian(|_, jacobian| jacobian.add_block(0, 0, &a));
    /// ```
    pub fn from_vector<D: Dim>(
        initial_state: Vector<f64, D, impl RawStorage<f64, D>>,
        f: impl Fn(f64, VectorView<f64, D>, VectorViewMut<f64, D>) + Send + Sync,
    ) -> Ode<'a, impl Function> {
        let (n, _) = initial_state.shape_generic();
        Ode::new(Vec::from_iter(initial_state.iter().copied()), move |t, x, dx| {
            f(t, view(x, n), view_mut(dx, n))
        })
    }
}

impl<'a> Dae<'a, ()> {
    /// As [`new`](Self::new), on nalgebra's vectors.
    pub fn from_vector<D: Dim>(
        initial_state: Vector<f64, D, impl RawStorage<f64, D>>,
        residual: impl Fn(f64, VectorView<f64, D>, VectorView<f64, D>, VectorViewMut<f64, D>)
        + Send
        + Sync,
    ) -> Dae<'a, impl Function> {
        let (n, _) = initial_state.shape_generic();
        Dae::new(Vec::from_iter(initial_state.iter().copied()), move |t, x, x_dot, out| {
            residual(t, view(x, n), view(x_dot, n), view_mut(out, n))
        })
    }
}

fn view<D: Dim>(values: &[f64], n: D) -> VectorView<'_, f64, D> {
    VectorView::<f64, D>::from_slice_generic(values, n, U1)
}

fn view_mut<D: Dim>(values: &mut [f64], n: D) -> VectorViewMut<'_, f64, D> {
    VectorViewMut::<f64, D>::from_slice_generic(values, n, U1)
}

impl<'a, F: Function> Ode<'a, F> {
    /// As [`with_mass_matrix`](Self::with_mass_matrix), from the nonzeros of one of nalgebra's
    /// matrices. One of the wrong shape ends the run with an error that says so.
    pub fn with_dense_mass_matrix<R: Dim, C: Dim, S: RawStorage<f64, R, C>>(
        self,
        mass: &Matrix<f64, R, C, S>,
    ) -> Dae<'a, impl Function + use<'a, F, R, C, S>> {
        self.with_constant_mass(nonzeros(mass).collect(), Some(mass.shape()))
    }
}

impl Jacobian<'_> {
    /// [Adds](Self::add) each entry of one of nalgebra's matrices, with the first at `row` and
    /// `column`. A whole Jacobian goes at 0 and 0.
    pub fn add_block<R: Dim, C: Dim>(
        &mut self,
        row: usize,
        column: usize,
        block: &Matrix<f64, R, C, impl RawStorage<f64, R, C>>,
    ) {
        for (i, j, value) in nonzeros(block) {
            self.add(row.saturating_add(i), column.saturating_add(j), value);
        }
    }
}

impl State {
    /// [`x`](Self::x) as one of nalgebra's vectors.
    pub fn x_vector(&self) -> DVector<f64> {
        DVector::from_column_slice(&self.x)
    }
}

impl Solution {
    /// [`x`](Self::x) as one of nalgebra's matrices, with a column for each output time.
    ///
    /// # Panics
    /// If `x` has been edited to hold states of different lengths.
    pub fn x_matrix(&self) -> DMatrix<f64> {
        DMatrix::from_vec(self.x.first().map_or(0, Vec::len), self.x.len(), self.x.concat())
    }
}
