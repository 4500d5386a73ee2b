//! Algebraic states and implicit derivatives stay on the root that they start on.

use std::f64::consts::FRAC_PI_6;

use tempora::{Dae, IntegratorBuilder, ModelEvaluator, Ode};

use super::harness::{Case, Run, case, decks_for_closures};
use crate::support::assert_close;

/// Only the end is reported, so that steps are as long as they can be.
fn to_end(states: &str, equations: &str, end: f64) -> Case {
    case(states, equations, [0.0, end]).with(&format!("Output/Times=[{end}]"))
}

fn ends_quietly_at(expected: &[f64]) -> impl Fn(&Run) {
    move |run| {
        run.ends_at(expected);
        assert!(run.solution.warnings.is_empty(), "{:?}", run.solution.warnings);
    }
}

#[test]
fn a_titration_stays_positive_with_no_sign_declared() {
    to_end("b: 0, H: 0.1, OH: 1e-13", "b' = 0.01; H + b = 0.1 + OH; H*OH = 1e-14", 20.0)
        .check(ends_quietly_at(&[0.2, 1e-13, 0.1]));
}

#[test]
fn binding_levels_off_at_saturation() {
    to_end("L: 0, b: 0", "L' = 0.1; (1 - b)*(L - b) = 1e-8*b", 30.0)
        .check(ends_quietly_at(&[3.0, 1.0]));
}

#[test]
fn two_blocks_that_would_jump_together_do_not_cancel() {
    to_end("d: -1, E: 1, F: -2", "d' = 0.1; E^2 = d^2 + 1e-8; F^2 = 4*d^2 + 1e-8", 30.0)
        .check(ends_quietly_at(&[2.0, 2.0, -4.0]));
}

#[test]
fn a_derivative_keeps_its_root() {
    to_end("x: 0", "x'^2 = (t - 1)^2 + 1e-6", 3.0).with("Model/Initial Derivatives={x: 1}").check(
        |run| {
            let area = |u: f64| 0.5 * (u * u.hypot(1e-3) + 1e-6 * (u / 1e-3).asinh());
            run.ends_at(&[area(2.0) + area(1.0)]);
        },
    );
}

#[test]
fn a_singular_mass_matrix_keeps_its_root() {
    // u − v falls from 1 to −2, and u + v is minus its size.
    to_end("u: 0, v: -1", "u' - v' = -0.1; (u + v)^2 = (u - v)^2 + 1e-8", 30.0)
        .check(ends_quietly_at(&[-2.0, 0.0]));
}

#[test]
fn a_step_does_not_pass_two_roots_at_once() {
    // The lowest root follows x up to 1, and stays there.
    to_end("x: -3, z: -3", "x' = 1; (z - x)*(z - 1)*(z - 1.2) = 1e-7*(z - 1.1)", 60.0)
        .check(ends_quietly_at(&[57.0, 1.0]));
    to_end("x: 0, z: 0.5", "x' = 2*t; sin(z - x) = 0.5", 10.0)
        .long()
        .check(ends_quietly_at(&[100.0, 100.0 + FRAC_PI_6]));
}

#[test]
fn the_root_is_found_afresh_after_a_reset() {
    to_end("d: -1, E: 1", "d' = 0.1; E^2 = d^2 + 1e-8", 30.0)
        .event("back", "When: t - 15, Set: {d: -0.5}")
        .check(ends_quietly_at(&[1.0, 1.0]));
}

#[test]
fn roots_closer_than_the_tolerance_never_mislead_in_silence() {
    to_end("x: -1, a: 1, b: 0", "x' = 1; b - a = x; a*b = 1e-24", 3.0).check_any(|run| {
        let is_named = |text: &String| text.contains("`a`") || text.contains("`b`");
        match &run.failure {
            Some(failure) => assert!(is_named(&failure.to_string()), "{failure}"),
            None if run.solution.warnings.iter().any(is_named) => {}
            None => run.ends_at(&[2.0, 0.0, 2.0]),
        }
    });
}

#[test]
fn a_singular_point_on_the_solution_is_passed() {
    to_end("x: -1, z: -1", "x' = 1; z^2 = x^2", 3.0).check(ends_quietly_at(&[2.0, 2.0]));
    to_end("x: -1, z: 0", "x' = 1; x*z = 0", 3.0).check(ends_quietly_at(&[2.0, 0.0]));
    to_end("x: -1, z: 0", "x' = 1; z*(z^2 - x) = 0", 3.0).check(ends_quietly_at(&[2.0, 0.0]));
}

#[test]
fn a_model_in_rust_keeps_its_root() {
    let levels = Dae::new([-1.0, 1.0], |_, x, dx, out| {
        out[0] = x[1] * x[1] - x[0] * x[0] - 1e-8;
        out[1] = dx[0] - 0.1;
    });
    // A Rosenbrock method needs to be told that the mass matrix is constant.
    let with_mass = Ode::new([-1.0, 1.0], |_, x, f| {
        f.copy_from_slice(&[0.1, x[0] * x[0] + 1e-8 - x[1] * x[1]])
    })
    .with_mass_matrix([(0, 0, 1.0)]);
    for (stepper, list) in decks_for_closures(30.0) {
        let model: &dyn ModelEvaluator = if stepper == "Rodas5P" { &with_mass } else { &levels };
        println!("{stepper}");
        let solution = IntegratorBuilder::new(&list).unwrap().solve(model).unwrap();
        assert_close(solution.x.last().unwrap(), &[2.0, 2.0], 1e-5, 0.0);
    }
}
