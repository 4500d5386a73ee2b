//! The fallbacks for derivatives, against closed forms.

use super::*;
use crate::linear::Sparsity;
use crate::parallel::Communicator;

fn differentiator() -> Differentiator {
    Differentiator::new(Communicator::serial())
}

#[track_caller]
fn assert_close(found: &[f64], exact: &[f64], tolerance: f64) {
    crate::close::assert_close(found, exact, tolerance, 0.0);
}

fn slope(f: impl Fn(&Point) -> f64 + Send + Sync, at: Point, along: Direction) -> f64 {
    let (function, mut out) = (|at: &Point, out: &mut [f64]| out[0] = f(at), [0.0]);
    differentiator().product(&function, &at, &along, &mut out).unwrap();
    out[0]
}

#[test]
fn a_parameter_of_any_size_is_differenced() {
    let by_p = |f: fn(f64) -> f64, p: f64| {
        slope(
            |at| f(at.p[0]),
            Point::new(0.0, &[], &[], &[p]),
            Direction::new(0.0, &[], &[], &[1.0]),
        )
    };
    assert_close(&[by_p(|p| (1e16 * p).exp(), 1e-16)], &[1e16 * 1f64.exp()], 1e-8);
    assert_close(&[by_p(|p| (1e12 * p).sin(), 0.0)], &[1e12], 1e-7);
    assert_close(&[by_p(f64::exp, 0.0), by_p(f64::exp, 1e-14)], &[1.0, 1.0], 1e-8);
    assert_close(&[by_p(f64::ln, 1e20)], &[1e-20], 1e-8);
}

#[test]
fn time_is_differenced_on_any_clock() {
    for (t, frequency) in [(0.0, 1.0), (1e-9, 1.0), (1e9, 0.5), (2e-15, 1e15), (0.0, 1e15)] {
        let (at, along) = (Point::new(t, &[], &[], &[]), Direction::new(1.0, &[], &[], &[]));
        let found = slope(|at| 2.0 + (frequency * at.t).sin(), at, along);
        assert_close(&[found], &[frequency * (frequency * t).cos()], 1e-6);
    }
}

#[test]
fn small_states_beside_large_ones_are_differenced() {
    let by_x = |f: fn(&[f64]) -> f64, x: [f64; 2], along: [f64; 2]| {
        slope(|at| f(at.x), Point::new(0.0, &x, &[], &[]), Direction::new(0.0, &along, &[], &[]))
    };
    assert_close(&[by_x(|x| x[1] / (1e-8 + x[1]), [1e5, 1e-8], [0.0, 1.0])], &[0.25e8], 1e-6);
    assert_close(
        &[by_x(|x| x[0].exp() + x[1], [1.0, 1e-30], [1.0, 1.0])],
        &[1f64.exp() + 1.0],
        1e-7,
    );
    let one_sided = |x: &[f64]| if x[1] < 0.0 { f64::NAN } else { x[1].exp() };
    assert_close(&[by_x(one_sided, [1.0, 0.0], [0.0, -1.0])], &[-1.0], 1e-7);
}

/// (p·x₀²·x₁, sin x₁ + p²).
struct Pair;

impl Formula for Pair {
    fn evaluate<S: Scalar>(&self, at: &Variables<S>, out: &mut [S]) {
        out[0] = at.p[0] * at.x[0].powi(2) * at.x[1];
        out[1] = at.x[1].sin() + at.p[0] * at.p[0];
    }
}

/// The gradient and a Hessian product of 2·f₀ − f₁, at x = (2, 1) and p = 3.
fn assert_pair_derivatives(f: &(impl differentiator::Subject + ?Sized), tolerances: [f64; 2]) {
    let (at, weights) = (Point::new(0.0, &[2.0, 1.0], &[], &[3.0]), [2.0, -1.0]);
    let (mut differentiator, mut x, mut p) = (differentiator(), [1.0; 2], [1.0]);
    for _ in 0..2 {
        let mut out = Gradient::new(&mut x, &mut [], &mut p);
        differentiator.transposed_product(f, &at, &weights, &mut out).unwrap();
    }
    assert_close(&[x[0], x[1], p[0]], &[49.0, 49.0 - 2.0 * 1f64.cos(), 5.0], tolerances[0]);
    let (mut x, mut p, along) = ([0.0; 2], [0.0], Direction::new(0.0, &[1.0, 2.0], &[], &[1.0]));
    let mut out = Gradient::new(&mut x, &mut [], &mut p);
    differentiator.second_product(f, &at, &weights, &along, &mut out).unwrap();
    assert_close(&[x[0], x[1], p[0]], &[68.0, 32.0 + 2.0 * 1f64.sin(), 22.0], tolerances[1]);
}

#[test]
fn gradients_and_hessians_match_closed_forms() {
    let plain = |at: &Point, out: &mut [f64]| Function::evaluate(&Exact(Pair), at, out).unwrap();
    assert_pair_derivatives(&plain as &dyn Function, [1e-9, 1e-5]);
    assert_pair_derivatives(&Equations(&Ode::from_function([0.0; 2], plain)), [1e-9, 1e-5]);
    assert_pair_derivatives(&Exact(Pair) as &dyn Function, [1e-15; 2]);
    assert_pair_derivatives(&Equations(&Ode::from_function([0.0; 2], Exact(Pair))), [1e-15; 2]);
}

#[test]
fn a_large_model_needs_a_sparsity_for_its_gradient() {
    let (n, mut differentiator) = (10_000, differentiator());
    let shift = |_t, x: &[f64], dx: &mut [f64]| (0..n).for_each(|i| dx[i] = x[i.max(1) - 1]);
    let (ones, mut x) = (vec![1.0; n], vec![0.0; n]);
    let mut gradient = |model: &dyn ModelEvaluator| {
        let (at, mut out) =
            (Point::new(0.0, &ones, &[], &[]), Gradient::new(&mut x, &mut [], &mut []));
        differentiator.transposed_product(&Equations(model), &at, &ones, &mut out)
    };
    let model = Ode::new(ones.clone(), shift);
    assert!(gradient(&model).unwrap_err().to_string().contains("`transposed_product`"));
    gradient(&model.describe(|model| model.with_sparsity(move || Sparsity::band(n, 1, 0))))
        .unwrap();
    assert_close(&[x[0], x[1], x[n - 1]], &[2.0, 1.0, 0.0], 1e-9);
    assert_eq!(differentiator.evaluations(), 4);
}
