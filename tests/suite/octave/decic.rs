//! `decic`.

use tempora::Error;
use tempora::octave::{Options, Start, decic};

use super::{decay, robertson};
use crate::support::assert_close;

type Residual = fn(f64, &[f64], &[f64], &mut [f64]);

/// `fixed` has a `*` for each fixed entry of y and then of y'.
fn start(residual: Residual, y: &[f64], yp: &[f64], fixed: &str) -> Result<Start, Error> {
    let fixed: Vec<_> = fixed.chars().map(|mark| mark == '*').collect();
    decic(residual, 1.0, y, &fixed[..y.len()], yp, &fixed[y.len()..], Options::new())
}

#[track_caller]
fn assert_is(start: Result<Start, Error>, expected: &[f64]) {
    let Start { y0, yp0, residual, .. } = start.unwrap();
    assert_close(&[y0, yp0, residual].concat(), expected, 1e-7, 1e-10);
}

#[test]
fn free_entries_are_solved_for_and_unused_ones_keep_their_guess() {
    let first = start(robertson, &[1.0, 0.0, 0.0], &[-1e-4, 1.0, 0.0], "**...*");
    assert_is(first, &[1.0, 0.0, 0.0, -0.04, 0.04, 0.0, 0.0, 0.0, 0.0]);
    let second = start(robertson, &[1.0, 0.0, 0.5], &[0.0, 0.0, 7.0], "**....");
    assert_is(second, &[1.0, 0.0, 0.0, -0.04, 0.04, 7.0, 0.0, 0.0, 0.0]);
    assert_is(start(decay, &[5.0], &[-2.0], ".*"), &[2.0, -2.0, 0.0]);
}

#[test]
fn no_solution_leaves_the_least_residual() {
    let unbalanced = start(robertson, &[1.0, 0.0, 0.5], &[0.0; 3], "***...");
    assert_is(unbalanced, &[1.0, 0.0, 0.5, -0.04, 0.04, 0.0, 0.0, 0.0, 0.5]);
    let conflict: Residual = |_, _, yp, out| out.copy_from_slice(&[yp[0] - 1.0, 2.0 * yp[0] - 7.0]);
    assert_is(start(conflict, &[0.0; 2], &[0.0; 2], "**.."), &[0.0, 0.0, 3.0, 0.0, 2.0, -1.0]);
}

#[test]
fn the_nearest_solution_is_taken() {
    assert_is(start(decay, &[1.0], &[0.0], ".."), &[0.5, -0.5, 0.0]);
}

#[test]
fn nonlinear_equations_are_solved_from_poor_guesses() {
    let weissinger: Residual = |t, y, yp, out| {
        let (y, p) = (y[0], yp[0]);
        out[0] = t * y * y * p.powi(3) - y.powi(3) * p * p + t * (t * t + 1.0) * p - t * t * y;
    };
    let y = 1.5_f64.sqrt();
    assert_is(start(weissinger, &[y], &[0.0], "*."), &[y, 1.0 / y, 0.0]);
    assert_is(
        start(|_, y, yp, out| out[0] = (yp[0] - y[0]).atan(), &[2.0], &[30.0], "*."),
        &[2.0, 2.0, 0.0],
    );
    assert_is(
        start(|_, y, yp, out| out[0] = yp[0].sqrt() - y[0], &[2.0], &[0.0], "*."),
        &[2.0, 4.0, 0.0],
    );
}

#[test]
fn equations_may_differ_widely_in_scale() {
    // The second repeats the first, and the third is far smaller than either.
    let lopsided: Residual = |_, _, yp, out| {
        let sum = yp[0] + yp[1] + yp[2] - 6.0;
        out.copy_from_slice(&[sum, 2.0 * sum, 1e-10 * (yp[0] - 4.0)]);
    };
    let Start { yp0, residual, .. } = start(lopsided, &[0.0; 3], &[0.0; 3], "***...").unwrap();
    assert_close(&[yp0[0], yp0[1] + yp0[2]], &[4.0, 2.0], 1e-6, 0.0);
    assert_close(&residual, &[0.0; 3], 0.0, 1e-13);
}

#[test]
fn bad_arguments_are_refused() {
    let message = |result: Result<Start, Error>| result.unwrap_err().to_string();
    assert!(message(start(decay, &[1.0], &[0.0], "**")).contains("at most 1"));
    assert!(message(start(decay, &[1.0, 2.0], &[0.0], "...")).contains("same length"));
    assert!(message(start(decay, &[f64::NAN], &[0.0], "..")).contains("NaN"));
    let options = Options::new().abs_tol([1.0, 1.0]);
    assert!(
        message(decic(decay, 0.0, &[1.0], &[true], &[0.0], &[false], options)).contains("AbsTol")
    );
}
