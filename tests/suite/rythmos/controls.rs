//! Each control's settings, seen in the steps that it takes.

use tempora::Error;

use super::deck::{BDF_CONTROL, CONTROL, Deck, PACE, SIMPLE_PACE, STEPPER, error_at};
use crate::support::assert_close;

const RAMPING_PACE: &str = "Ramping Integration Control Strategy";
const BDF_RAMPING: &str = "Implicit BDF Stepper Ramping Step Control Strategy";
const FIRST_ORDER: &str = "First Order Error Step Control Strategy";

fn bdf() -> Deck {
    Deck::sine_cosine().pick(STEPPER, "Implicit BDF")
}

fn euler() -> Deck {
    Deck::sine_cosine().pick(STEPPER, "Backward Euler")
}

fn ratios(sizes: &[f64]) -> impl Iterator<Item = f64> {
    sizes.windows(2).map(|pair| pair[1] / pair[0])
}

#[test]
fn max_dt_caps_variable_steps() {
    let sizes = bdf().pick_with(PACE, SIMPLE_PACE, "{Max dt: 0.02}").sizes();
    assert_close(&[sizes.into_iter().fold(0.0, f64::max)], &[0.02], 1e-8, 0.0);
}

#[test]
fn a_variable_ramp_caps_the_first_steps_and_then_lets_go() {
    let ramp = "{Initial dt: 1e-4, Number of Initial Constant Steps: 2, \
                Number of Ramping Steps: 3, Ramping Factor: 2, Max dt: 0.25}";
    let sizes = Deck::sine_cosine().pick_with(PACE, RAMPING_PACE, ramp).sizes();
    assert_close(&sizes[..5], &[1e-4, 1e-4, 2e-4, 4e-4, 8e-4], 1e-12, 0.0);
    assert!(sizes[5] > 2e-3 && sizes.iter().all(|&h| h < 0.250_001), "{sizes:?}");
}

#[test]
fn a_fixed_ramp_halves_a_step_that_has_no_solution() {
    // Backward Euler on x' = x² has a solution only while 4 h x ≤ 1.
    let deck =
        Deck::typed("x: 1", "x' = x^2").run("Final Time=0.3").pick(STEPPER, "Backward Euler");
    let ramp = |more: &str| {
        let settings = format!("{{Take Variable Steps: false, Initial dt: 0.3, {more}}}");
        deck.clone().pick_with(PACE, RAMPING_PACE, &settings)
    };
    assert_close(&ramp("Min dt: 0.01").sizes(), &[0.15, 0.15], 1e-12, 0.0);
    assert!(matches!(ramp("Min dt: 0.2").solve(), Err(Error::Failed(_))));
    assert!(matches!(ramp("Maximum Number of Step Failures: 0").solve(), Err(Error::Failed(_))));
}

#[test]
fn the_fixed_control_keeps_its_step() {
    let deck = euler().pick(CONTROL, "Fixed Step Control Strategy");
    assert_close(&deck.clone().fixed(0.25).sizes(), &[0.25; 4], 1e-12, 0.0);
    assert_close(&deck.clone().run("Initial Step Size=0.2").sizes(), &[0.2; 5], 1e-12, 0.0);
    assert!(matches!(deck.solve(), Err(Error::Input(_))));
}

#[test]
fn the_simple_control_grows_and_shrinks_by_its_factors() {
    let settings = "{Initial Step Size: 0.01, Step Size Increase Factor: 2, \
                    Step Size Decrease Factor: 0.25, Solution Change Absolute Tolerance: 0.1}";
    let deck = Deck::typed("x: 0", "x' = 1").pick(STEPPER, "Backward Euler");
    let sizes = deck.pick_with(CONTROL, "Simple Step Control Strategy", settings).sizes();
    assert_close(&sizes[..6], &[0.01, 0.02, 0.04, 0.08, 0.04, 0.08], 1e-12, 0.0);
}

#[test]
fn the_first_order_control_obeys_its_bounds_and_tolerances() {
    let sizes = |tolerance: f64, more: &str| {
        let settings = format!(
            "{{Error Relative Tolerance: {tolerance}, Error Absolute Tolerance: {tolerance}, {more}}}"
        );
        euler().pick_with(CONTROL, FIRST_ORDER, &settings).sizes()
    };
    let gentle = sizes(1e-3, "Initial Step Size: 1e-4, Max Step Size Increase Factor: 1.3");
    assert_close(&gentle[..3], &[1e-4, 1.3e-4, 1.69e-4], 1e-12, 0.0);
    assert!(sizes(1e-3, "Max Step Size: 0.01").iter().all(|&h| h < 0.010_001));
    // The error of a step goes as h², so a hundredth of the tolerance takes ten times the steps.
    let counts = [1e-4, 1e-6].map(|tolerance| sizes(tolerance, "Min Step Size: 0").len() as f64);
    assert_close(&[counts[1] / counts[0]], &[10.0], 0.2, 0.0);
}

#[test]
fn a_control_fails_at_its_shortest_step_or_its_limit_on_failures() {
    for bound in ["Min Step Size: 0.1", "Maximum Number of Step Failures: 2"] {
        let settings = format!("{{Initial Step Size: 0.5, {bound}}}");
        let result = euler().pick_with(CONTROL, FIRST_ORDER, &settings).solve();
        assert!(matches!(result, Err(Error::Failed(failure)) if failure.t == 0.0), "{bound}");
    }
}

#[test]
fn bdf_keeps_to_its_orders_and_tolerances() {
    let deck = |settings| bdf().pick_with(CONTROL, BDF_CONTROL, settings);
    let orders: Vec<_> =
        deck("{minOrder: 2, maxOrder: 3}").steps().iter().map(|step| step.order).collect();
    assert!(orders[1..].iter().all(|order| (2..=3).contains(order)) && orders.contains(&3));
    assert!(error_at(1.0, &deck("{relErrTol: 1e-11, absErrTol: 1e-11}").end()) < 1e-9);
    assert!(deck("{relErrTol: 1e-2, absErrTol: 1e-2}").steps().len() < bdf().steps().len() / 2);
}

#[test]
fn bdf_ramping_raises_the_order_and_then_the_step() {
    let settings = "{Number of Constant First Order Steps: 3, Max Order: 3, \
                    Initial Step Size: 0.01, Step Size Increase Factor: 1.5, Max Step Size: 0.1}";
    let deck = bdf().pick_with(CONTROL, BDF_RAMPING, settings);
    let orders: Vec<_> = deck.steps().iter().map(|step| step.order).collect();
    assert_eq!(orders[..7], [1, 1, 1, 2, 3, 3, 3]);
    let sizes = deck.sizes();
    assert_close(&sizes[..5], &[0.01; 5], 1e-12, 0.0);
    assert_close(&[ratios(&sizes).fold(0.0, f64::max)], &[1.5], 1e-12, 0.0);
    assert_close(&[sizes.into_iter().fold(0.0, f64::max)], &[0.1], 1e-8, 0.0);
}

#[test]
fn bdf_ramping_tests_the_error_only_when_asked() {
    let deck = |switch: &str| {
        let settings = format!(
            "{{Initial Step Size: 0.5, Relative Error Tolerance: 1e-8, \
             Absolute Error Tolerance: 1e-8, Use LET To Determine Step Acceptance: '{switch}'}}"
        );
        bdf().pick_with(CONTROL, BDF_RAMPING, &settings)
    };
    assert_eq!(deck("FALSE").sizes(), [0.5, 0.5]);
    assert!(error_at(1.0, &deck("TRUE").end()) < 1e-6);
}

#[test]
fn bdf_ramping_holds_the_step_while_newton_labours() {
    let deck = |iterations: usize| {
        let settings = format!(
            "{{Initial Step Size: 0.01, \
             Restrict Step Size Increase by Number of Nonlinear Iterations: 'TRUE', \
             Number of Nonlinear Iterations for Step Size Restriction: {iterations}}}"
        );
        bdf().pick_with(CONTROL, BDF_RAMPING, &settings)
    };
    assert_eq!(deck(0).sizes().len(), 100);
    assert!(deck(4).sizes().len() < 40);
}

#[test]
fn steps_end_on_break_points() {
    let steps = bdf().pick_with(CONTROL, BDF_RAMPING, "{Break Points: '0.6, 0.25, 7'}").steps();
    assert!([0.25, 0.6, 1.0].iter().all(|&t| steps.iter().any(|step| step.t == t)));
}

#[test]
fn without_landing_the_last_step_overshoots_and_the_answer_is_interpolated() {
    for stepper in ["Implicit BDF", "Tsit5", "Radau5", "Implicit RK", "Explicit Taylor Polynomial"]
    {
        let landing = Deck::sine_cosine().pick(STEPPER, stepper);
        let passing = landing.clone().run("Land On Final Time=false");
        assert_close(&[landing.sizes().iter().sum()], &[1.0], 1e-14, 0.0);
        assert!(passing.sizes().iter().sum::<f64>() > 1.0, "{stepper}");
        assert_eq!(passing.solve().unwrap().t.last(), Some(&1.0));
        assert!(error_at(1.0, &passing.end()) < 1e-4, "{stepper}");
    }
}

#[test]
fn the_named_error_weights_are_the_default_ones() {
    let calculator = (
        "Stepper Settings/Step Control Settings/Error Weight Vector Calculator Selection",
        "Error Weight Vector Calculator Type",
    );
    let named = bdf().pick(calculator, "Implicit BDF Stepper Error Weight Vector Calculator");
    assert_close(&named.sizes(), &bdf().sizes(), 1e-6, 0.0);
}

#[test]
fn the_taylor_stepper_obeys_its_list() {
    let deck =
        |settings| Deck::sine_cosine().pick_with(STEPPER, "Explicit Taylor Polynomial", settings);
    assert_close(
        &deck("{Taylor Polynomial Degree: 3}").fixed(1.0).end(),
        &[5.0 / 6.0, 0.5],
        1e-15,
        0.0,
    );
    assert!(deck("{Maximum Step Size: 0.1}").sizes().iter().all(|&h| h < 0.100_001));
    let tight = deck("{Taylor Polynomial Degree: 5, Local Error Tolerance: 1e-13}");
    assert!(error_at(1.0, &tight.end()) < 1e-11);
    let stuck = deck("{Taylor Polynomial Degree: 2, Minimum Step Size: 0.5}");
    assert!(matches!(stuck.solve(), Err(Error::Failed(_))));
}

#[test]
fn the_newton_list_sets_the_work_of_the_iteration() {
    let solver = ("Nonlinear Solver Selection", "Nonlinear Solver Type");
    let deck = Deck::typed("x: 2, v: 0", "x' = v, v' = 20*(1 - x^2)*v - x").run("Final Time=30");
    let deck = deck.pick(STEPPER, "Implicit BDF");
    let work = |deck: &Deck, settings| {
        deck.clone().pick_with(solver, "Newton", settings).solve().unwrap().statistics
    };
    let usual = work(&deck, "{}");
    for settings in ["{Nonlinear Safety Factor: 1e-4}", "{R Min Fraction: 1}"] {
        assert!(
            work(&deck, settings).nonlinear_iterations > usual.nonlinear_iterations,
            "{settings}"
        );
    }
    assert!(work(&deck, "{Default Max Iters: 1}").nonlinear_failures > usual.nonlinear_failures);
    let fixed = deck.run("Final Time=5").fixed(0.05);
    let [loose, tight] = ["{Default Tol: 1e6}", "{}"].map(|it| work(&fixed, it));
    assert!(loose.nonlinear_iterations < tight.nonlinear_iterations);
}

#[test]
fn bdf_ramping_stays_stable_while_its_step_keeps_growing() {
    for constant_steps in 8..13 {
        let settings = format!("{{Number of Constant First Order Steps: {constant_steps}}}");
        let error = error_at(1.0, &bdf().pick_with(CONTROL, BDF_RAMPING, &settings).end());
        // Each first-order step of 0.001 errs by 5e-7.
        assert!(error < 2e-5, "{constant_steps} constant steps: {error:e}");
    }
}

#[test]
fn a_krylov_solver_with_incomplete_factors_suits_a_model_with_no_sparsity() {
    let solver = ("Linear Solver Selection", "Linear Solver Type");
    let deck = euler().fixed(0.1);
    let krylov = deck.clone().pick_with(solver, "GMRES", "{Preconditioner Type: Incomplete LU}");
    assert_close(&krylov.end(), &deck.end(), 1e-11, 0.0);
}
