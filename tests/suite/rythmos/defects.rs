//! One test for each thing that Rythmos 13.2 gets wrong. Variable steps and output between steps,
//! which it lacks for most steppers, are in `every_method`.

use tempora::{Cause, Error};

use super::deck::{BDF_CONTROL, CONTROL, Deck, STEPPER, error_at};
use crate::support::assert_close;

fn cosine() -> Deck {
    Deck::typed("x: 0", "x' = cos(t)")
}

#[test]
fn forward_euler_evaluates_at_the_start_of_the_step() {
    let left_sum: f64 = (0..10).map(|n| 0.1 * (0.1 * f64::from(n)).cos()).sum();
    assert_close(
        &cosine().pick(STEPPER, "Forward Euler").fixed(0.1).end(),
        &[left_sum],
        1e-14,
        0.0,
    );
}

#[test]
fn the_two_stage_theta_tableau_is_the_trapezoidal_rule() {
    let panel = |n: i32| 0.05 * ((0.1 * f64::from(n)).cos() + (0.1 * f64::from(n + 1)).cos());
    let end = cosine().tableau("IRK 2 Stage Theta Method").fixed(0.1).end();
    assert_close(&end, &[(0..10).map(panel).sum()], 1e-13, 0.0);
}

#[test]
fn a_long_fixed_step_is_solved_to_convergence() {
    let root = (401_f64.sqrt() - 1.0) / 200.0;
    for stepper in ["Backward Euler", "Implicit BDF", "Theta"] {
        let deck = Deck::typed("x: 1", "x' = -x^2").run("Final Time=100").fixed(100.0);
        assert_close(&deck.pick(STEPPER, stepper).end(), &[root], 1e-9, 0.0);
    }
}

#[test]
fn a_fixed_step_with_no_solution_fails() {
    // x = 1 + x² has no real root.
    let result = Deck::typed("x: 1", "x' = x^2").pick(STEPPER, "Backward Euler").fixed(1.0).solve();
    assert!(matches!(result, Err(Error::Failed(failure)) if failure.t == 0.0));
}

#[test]
fn an_empty_list_runs() {
    assert!(error_at(1.0, &Deck::sine_cosine().end()) < 1e-6);
}

#[test]
fn the_initial_time_is_obeyed() {
    let solution = Deck::sine_cosine().run("Initial Time=0.5").solve().unwrap();
    assert_eq!(solution.t[0], 0.5);
    assert!(error_at(0.5, solution.x.last().unwrap()) < 1e-6);
}

#[test]
fn bdf_keeps_growing_its_step_past_the_stop_time() {
    let deck = Deck::typed("x: 1", "x' = -x").run("Final Time=1e6").pick(STEPPER, "Implicit BDF");
    let sizes = deck.pick_with(CONTROL, BDF_CONTROL, "{stopTime: 10}").sizes();
    assert!(sizes.len() < 300 && sizes.iter().any(|&h| h > 1e4), "{} steps", sizes.len());
}

#[test]
fn bdf_s_longest_step_is_obeyed() {
    for bound in ["maxTimeStep: 0.01", "h_max_inv: 100"] {
        let settings = format!("{{magicNumbers: {{{bound}}}}}");
        let deck = Deck::sine_cosine().pick(STEPPER, "Implicit BDF");
        let longest = deck.pick_with(CONTROL, BDF_CONTROL, &settings).sizes().into_iter();
        assert_close(&[longest.fold(0.0, f64::max)], &[0.01], 1e-8, 0.0);
    }
}

#[test]
fn a_setting_with_no_effect_says_so() {
    let deck = Deck::sine_cosine().pick_with(CONTROL, BDF_CONTROL, "{constantStepSize: true}");
    assert!(deck.builder().warnings().iter().any(|warning| warning.contains("constantStepSize")));
}

#[test]
fn the_limit_on_steps_is_a_failure_that_keeps_the_steps() {
    let limit = "Integrator Selection/Default Integrator/Max Number Time Steps=4";
    let Err(Error::Failed(failure)) = Deck::sine_cosine().fixed(0.1).run(limit).solve() else {
        panic!("the run passed its limit")
    };
    assert_eq!((failure.cause, failure.partial.t.len()), (Cause::Limit, 5));
}

#[test]
fn a_time_past_the_final_one_is_an_error() {
    let builder = Deck::sine_cosine().builder();
    let model = builder.model().unwrap();
    let error = builder.create(&*model).unwrap().advance_to(1.5).unwrap_err();
    assert!(error.to_string().contains("outside the run"), "{error}");
}

#[test]
fn a_fully_implicit_tableau_needs_no_solver_from_the_caller() {
    let end = Deck::sine_cosine().tableau("Implicit 3 Stage 6th order Gauss").fixed(0.1).end();
    assert!(error_at(1.0, &end) < 1e-10);
}
