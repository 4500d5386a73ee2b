//! Studies of a user's own model, which has no exact solution.

use tempora::IntegratorBuilder;
use tempora::tools::{ConvergenceStudy, Verdict};

use crate::support::{assert_close, deck};

fn study(equation: &str, stepper: &str, overrides: &[&str]) -> ConvergenceStudy {
    let text = format!(
        "Model: {{States: {{x: 1}}, Equations: [{equation}]}}\n\
         Stepper Settings: {{Stepper Selection: {{Stepper Type: {stepper}}}}}"
    );
    let builder = IntegratorBuilder::new(&deck(&text, overrides)).unwrap();
    ConvergenceStudy::run(&builder, &*builder.model().unwrap()).unwrap()
}

#[test]
fn errors_against_a_refined_solution_are_the_true_ones() {
    let found =
        study("x' = x", "Forward Euler", &["Convergence={Coarsest Steps: 10, Halvings: 2}"]);
    let errors: Vec<_> = found.runs.iter().map(|run| run.error.unwrap()).collect();
    let e = std::f64::consts::E;
    let exact = [10, 20, 40].map(|n| (e - (1.0 + 1.0 / f64::from(n)).powi(n)) / (e + 1e-3));
    assert_close(&errors, &exact, 1e-8, 0.0);
    assert!(!found.has_exact_solution);
}

#[test]
fn a_rough_problem_falls_short() {
    let found = study("x' = t^1.5", "Explicit RK", &[]);
    assert_eq!((found.verdict, found.expected_order), (Verdict::Short, 4));
    assert_close(&[found.order.unwrap()], &[2.5], 0.0, 0.05);
}

#[test]
fn an_expected_order_replaces_the_method_s() {
    let found = study("x' = -x", "Backward Euler", &["Convergence/Expected Order=2"]);
    assert!(!found.verdict.passes());
}

#[test]
fn a_method_that_is_exact_shows_no_order() {
    assert_eq!(study("x' = t^2", "Explicit RK", &[]).verdict, Verdict::LostInRounding);
}

#[test]
fn unstable_and_failed_runs_are_passed_over() {
    let found = study("x' = -300*(x^3 - cos(t)^3) - sin(t)", "Forward Euler", &[]);
    assert!(found.runs.iter().any(|run| run.failure.is_some()));
    assert_eq!(found.verdict, Verdict::Reached);
}

#[test]
fn a_multistep_method_starts_from_the_refined_solution() {
    let found = study("x' = cos(5*t) - x^2", "Implicit BDF", &["Convergence/Multistep Order=4"]);
    assert_close(&[found.order.unwrap()], &[4.0], 0.0, 0.2);
}

#[test]
fn a_study_ends_before_an_event_that_stops_the_run() {
    let found = study("x' = x^2", "Explicit RK", &["Events/large={When: x - 3, Action: Stop}"]);
    assert_eq!(found.verdict, Verdict::Reached);
}
