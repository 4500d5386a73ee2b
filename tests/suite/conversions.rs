//! nalgebra's vectors and matrices, into models and out of solutions.

use nalgebra::{DMatrix, DVector, Matrix2, Matrix2x3, Vector2};
use tempora::{Dae, Error, IntegratorBuilder, ModelEvaluator, Ode, Solution};

use crate::support::{assert_close, deck};

fn builder() -> IntegratorBuilder {
    let text = "
Integrator Settings: {Relative Tolerance: 1e-10, Absolute Tolerance: 1e-12}
Stepper Settings: {Stepper Selection: {Stepper Type: Radau5}}
Output: {Times: [0, 0.5, 1]}";
    IntegratorBuilder::new(&deck(text, &[])).unwrap()
}

fn solve(model: &dyn ModelEvaluator) -> Result<Solution, Error> {
    builder().solve(model)
}

/// Asserts that the columns are (sin t, cos t) at the three output times.
#[track_caller]
fn assert_oscillates(model: &dyn ModelEvaluator) {
    let x = solve(model).unwrap().x_matrix();
    assert_eq!(x.shape(), (2, 3));
    for (column, t) in x.column_iter().zip([0.0_f64, 0.5, 1.0]) {
        assert_close(&[column[0], column[1]], &[t.sin(), t.cos()], 0.0, 1e-8);
    }
}

const ROTATION: Matrix2<f64> = Matrix2::new(0.0, 1.0, -1.0, 0.0);

/// It is not symmetric, so that a transposition shows.
const MASS: Matrix2<f64> = Matrix2::new(2.0, 1.0, 0.0, 3.0);

#[test]
fn states_and_jacobians_go_in_at_fixed_and_dynamic_sizes() {
    let fixed = Ode::from_vector(Vector2::y(), |_t, x, mut dx| dx.copy_from(&(ROTATION * x)))
        .with_jacobian(|_, jacobian| jacobian.add_block(0, 0, &ROTATION));
    assert_oscillates(&fixed);
    let a = DMatrix::from_column_slice(2, 2, ROTATION.as_slice());
    let dynamic = Ode::from_vector(DVector::from_vec(vec![0.0, 1.0]), |_t, x, mut dx| {
        a.mul_to(&x, &mut dx);
    })
    .with_jacobian(|_, jacobian| (0..2).for_each(|i| jacobian.add_block(i, 0, &a.row(i))));
    assert_oscillates(&dynamic);
    let state = builder().create(&dynamic).unwrap().advance_to(1.0).unwrap().x_vector();
    assert_close(state.as_slice(), &[1_f64.sin(), 1_f64.cos()], 0.0, 1e-8);
}

#[test]
fn a_mass_matrix_goes_in_whole_or_in_a_residual() {
    let a = MASS * ROTATION;
    let model = Ode::from_vector(Vector2::y(), |_t, x, mut dx| dx.copy_from(&(a * x)))
        .with_jacobian(|_, jacobian| jacobian.add_block(0, 0, &a));
    assert_oscillates(&model.with_dense_mass_matrix(&MASS));
    assert_oscillates(&Dae::from_vector(Vector2::y(), |_t, x, x_dot, mut residual| {
        residual.copy_from(&(MASS * x_dot - a * x));
    }));
}

#[test]
fn a_matrix_of_the_wrong_shape_is_refused() {
    let model = || Ode::new([1.0; 2], |_t, x, dx| dx.copy_from_slice(x));
    let message = |model: &dyn ModelEvaluator| solve(model).unwrap_err().to_string();
    for (rows, columns) in [(1, 1), (2, 3), (0, 0)] {
        let wrong = model().with_dense_mass_matrix(&DMatrix::identity(rows, columns));
        assert!(message(&wrong).contains(&format!("{rows} by {columns}, but there are 2 states")));
    }
    let wide = model().with_jacobian(|_, it| it.add_block(0, 0, &Matrix2x3::repeat(1.0)));
    assert!(message(&wide).contains("only 2 states"));
    assert_eq!(Solution::default().x_matrix().shape(), (0, 0));
}
