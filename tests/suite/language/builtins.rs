//! Built-in functions, with their first and second derivatives.

use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, PI};

use super::harness::{assert_near, cases};

/// G = f(p), by way of the states and the equations.
const AT_REST: &str = "
  Parameters: {p: 0}
  States: {'u[i]': p, 'v[i]': 0}
  Equations:
    - u[i]' = 0
    - v[i]' = f(u[i])
Responses: {G: {Terminal: 'sum(v[i] for i)/N'}}";

/// Checks an expression of `x` at a point: its value, slope and curvature.
fn check(expression: &str, x: f64, [value, slope, curvature]: [f64; 3]) {
    println!("{expression} at {x}");
    for case in cases(AT_REST) {
        let case = case
            .with(&format!("Model/Functions/f(x)={expression}"))
            .with(&format!("Model/Parameters/p={x:e}"));
        assert_near(&[case.solve().responses["G"]], &[value]);
        case.has_gradient("p", &[slope]);
        case.has_hessian("p", &[curvature]);
    }
}

#[test]
fn logarithms_and_exponentials() {
    check("ln(x)", 2.0, [LN_2, 0.5, -0.25]);
    check("log2(x)", 8.0, [3.0, 0.125 / LN_2, -1.0 / (64.0 * LN_2)]);
    check("log1p(x)", 1.0, [LN_2, 0.5, -0.25]);
    check("expm1(x)", LN_2, [1.0, 2.0, 2.0]);
    check("1e20*log1p(1e-20*x) + 1e20*expm1(1e-20*x)", 3.0, [6.0, 2.0, 0.0]);
}

#[test]
fn roots() {
    check("cbrt(x)", -8.0, [-2.0, 1.0 / 12.0, 1.0 / 144.0]);
    check("hypot(x, 4)", 3.0, [5.0, 0.6, 16.0 / 125.0]);
    check("hypot(1, x, 2)", -2.0, [3.0, -2.0 / 3.0, 5.0 / 27.0]);
}

#[test]
fn inverse_hyperbolic_functions() {
    check("asinh(x)", 0.75, [LN_2, 0.8, -0.384]);
    check("acosh(x)", 1.25, [LN_2, 4.0 / 3.0, -80.0 / 27.0]);
    check("atanh(x)", 0.6, [LN_2, 1.5625, 1.2 / 0.4096]);
}

#[test]
fn error_functions() {
    let term = |k: i32| (-0.25_f64).powi(k) / f64::from((1..=k).product::<i32>() * (2 * k + 1));
    let value = FRAC_2_SQRT_PI * 0.5 * (0..10).map(term).sum::<f64>();
    let slope = FRAC_2_SQRT_PI * (-0.25_f64).exp();
    check("erf(x)", 0.5, [value, slope, -slope]);
    check("erfc(x)", 0.5, [1.0 - value, -slope, slope]);
}

/// From the values of Γ, ψ and ψ' at a half, by their recurrences.
#[test]
fn gamma_functions() {
    const EULER: f64 = 0.577_215_664_901_532_9;
    let half = [PI.sqrt(), -EULER - 2.0 * LN_2, PI * PI / 2.0];
    for (x, [gamma, psi, slope]) in [
        (1.5, [half[0] / 2.0, half[1] + 2.0, half[2] - 4.0]),
        (-0.5, [-2.0 * half[0], half[1] + 2.0, half[2] + 4.0]),
    ] {
        check("gamma(x)", x, [gamma, gamma * psi, gamma * (psi * psi + slope)]);
        check("lgamma(x)", x, [gamma.abs().ln(), psi, slope]);
    }
}

#[test]
fn sinc_is_smooth_through_zero() {
    check("sinc(x)", PI, [0.0, -1.0 / PI, 2.0 / (PI * PI)]);
    check("sinc(x)", 0.0, [1.0, 0.0, -1.0 / 3.0]);
    check("sinc(x)", 1e-7, [1.0, -1e-7 / 3.0, -1.0 / 3.0]);
}

#[test]
fn a_remainder_has_the_sign_of_the_divisor() {
    check("mod(-x^2, 3)", 2.0, [2.0, -4.0, -2.0]);
    check("mod(7, -x^2)", 2.0, [-1.0, -8.0, -4.0]);
}

#[test]
fn roundings_clamps_and_equalities_between_their_switches() {
    check("x^2*ceil(x)", -1.5, [-2.25, 3.0, -2.0]);
    check("x^2*round(x)", 1.6, [5.12, 6.4, 4.0]);
    check("x*round(2.5) + round(-0.5)", 1.0, [2.0, 3.0, 0.0]);
    check("clamp(x^2, 1, 9)", 2.0, [4.0, 4.0, 2.0]);
    check("clamp(0, x^2, 9) + clamp(99, 0, x^3)", 2.0, [12.0, 16.0, 14.0]);
    check("x^2*(floor(x) == 1) + x^3*(floor(x) != 1)", 1.5, [2.25, 3.0, 2.0]);
}

/// G is the integral of f from 0 to p, so its gradient is f(p).
#[test]
fn their_switches_are_crossed() {
    let model = "
  Parameters: {p: 2.75}
  States: {'u[i]': 0, 'v[i]': 0}
  Equations:
    - u[i]' = p
    - v[i]' = p*f(u[i])
Responses: {G: {Terminal: 'sum(v[i] for i)/N'}}";
    for (expression, integral, last) in [
        ("mod(x, 1)", 1.28125, 0.75),
        ("ceil(x)", 5.25, 3.0),
        ("round(x)", 3.75, 3.0),
        ("clamp(x, 1, 2)", 4.0, 2.0),
        ("floor(x) == 1", 1.0, 0.0),
    ] {
        println!("{expression}");
        for case in cases(model) {
            let case = case.with(&format!("Model/Functions/f(x)={expression}"));
            assert_near(&[case.solve().responses["G"]], &[integral]);
            case.has_gradient("p", &[last]);
        }
    }
}
