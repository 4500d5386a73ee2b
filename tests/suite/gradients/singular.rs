//! Derivatives under constraints, along surfaces, at edges and through singular points.

use std::f64::consts::{FRAC_PI_4, SQRT_2};

use super::closed_forms::check;
use crate::integration::FALL;

fn problem(parameters: &str, states: &str, equations: &str, end: f64, response: &str) -> String {
    let equations: Vec<_> = equations.split("; ").collect();
    format!(
        "Model: {{Parameters: {{{parameters}}}, States: {{{states}}}, Equations: {equations:?}}}
Integrator Settings: {{Final Time: {end}}}
Responses: {{G: {{{response}}}}}"
    )
}

#[test]
fn a_pendulum_of_index_three_has_gradients() {
    // Gravity scales the time by its root, and the pull at the bottom is 3g and stationary.
    let equations = "x' = u; y' = v; u' = -pull*x; v' = -pull*y - g; x^2 + y^2 = 1";
    let states = "x: 1, y: 0, u: 0, v: 0, pull: 0";
    check(&problem("g: 1", states, equations, FALL, "Terminal: x + pull"), &[3.0 - FALL / SQRT_2]);
}

#[test]
fn sticking_and_slipping_have_gradients() {
    // It rests at 6F − 2. The other slips at t = F/a, and then x = a (t − F/a)³/12.
    let block = "x' = v; v' = -x - F*sign(v)";
    check(&problem("F: 0.3", "x: 2, v: 0", block, 20.0, "Terminal: x"), &[6.0]);
    let pulled = "x' = v; 2*v' = a*t - F*sign(v)";
    check(&problem("a: 1.5, F: 3", "x: 0, v: 0", pulled, 4.0, "Terminal: x"), &[8.0 / 3.0, -1.0]);
}

#[test]
fn a_hill_term_that_starts_at_zero_has_gradients() {
    let hill = "x' = 1; y' = 1/(1 + (K/x)^2)";
    check(&problem("K: 1", "x: 0, y: 0", hill, 1.0, "Terminal: y"), &[0.5 - FRAC_PI_4]);
}

#[test]
fn a_singular_start_has_gradients() {
    // a = sin(√k t)/(√k t).
    let (emden, (sin, cos)) = ("a' = s; s' = -k*a - 2*s/t", 1_f64.sin_cos());
    check(&problem("k: 1", "a: 1, s: 0", emden, 1.0, "Terminal: a"), &[0.5 * (cos - sin)]);
    check(&problem("k: 1", "y: 0", "y' = k/sqrt(t)", 4.0, "Terminal: y"), &[4.0]);
}

#[test]
fn an_unstable_state_that_stays_zero_does_not_spoil_the_adjoint() {
    let equations = "y' = -k*y - y*pest; pest' = 1000*pest";
    check(&problem("k: 1", "y: 1, pest: 0", equations, 1.0, "Terminal: y"), &[-(-1_f64).exp()]);
}
