//! Parameters and initial values that follow expressions.

use std::f64::consts::LN_2;

use super::harness::{assert_near, cases};

/// u[i] = exp(−k i t/N), where k follows the half-life.
const DECAYS: &str = "
  Parameters:
    rate[i]: k*i*h
    k: log(2)/half_life
    half_life: 2
    third: 1/3
    h: 1/N
  States: {'u[i]': 3*third}
  Equations:
    - u[i]' = -rate[i]*u[i]
Responses: {G: {Terminal: 'u[N]'}}";

/// u[i] = a² (i/N) exp(−t), and `total` is the sum of their initial values, plus a.
const STARTS: &str = "
  Parameters: {a: 3}
  States:
    total: sum(u[i] for i) + seed
    u[i]: seed*shape[i]
    seed: a
  Definitions:
    shape[i]: a*i/N + t
  Equations:
    - u[i]' = -u[i]
    - total' = 0
    - seed' = 0
Responses: {G: {Terminal: total}}";

#[test]
fn a_parameter_follows_in_a_sweep_unless_it_is_set() {
    for case in cases(DECAYS) {
        let exact = |k: f64| case.each(|i| (-k * i / case.n).exp());
        case.ends_at(&exact(LN_2 / 2.0));
        let members = case.sweep("half_life", [1.0, 4.0]);
        assert_near(&members.concat(), &[exact(LN_2), exact(LN_2 / 4.0)].concat());
        assert_near(&case.sweep("k", [3.0])[0], &exact(3.0));
        assert_near(&case.with("Model/Parameters/k=3").sweep("half_life", [1.0])[0], &exact(3.0));
    }
}

#[test]
fn the_default_inputs_are_the_parameters_that_name_nothing() {
    for case in cases(DECAYS) {
        let solution = case.with("Sensitivity Settings={}").solve();
        assert_eq!(solution.inputs, ["half_life", "third"]);
        let g = 0.5_f64.sqrt();
        assert_near(&solution.gradients["G"], &[g * LN_2 / 4.0, 3.0 * g]);
    }
}

/// G = exp(−log 2/half_life − c), for a change c that is added to k.
#[test]
fn derivatives_pass_through_followers_and_may_be_by_them() {
    let (g, slope) = (0.5_f64.sqrt(), LN_2 / 4.0);
    for case in cases(DECAYS) {
        let inputs = format!("half_life, k, 'rate[1]', 'rate[{}]'", case.size);
        case.has_gradient(&inputs, &[g * slope, -g, 0.0, -g]);
        case.has_hessian("half_life, k", &[g * slope * (slope - 1.0), -g * slope, -g * slope, g]);
    }
}

#[test]
fn initial_values_use_definitions_and_other_states() {
    for case in cases(STARTS) {
        let exact = |a: f64, seed: f64| {
            let u = case.each(|i| seed * a * i / case.n * (-1_f64).exp());
            [vec![seed * a * (case.n + 1.0) / 2.0 + seed], u, vec![seed]].concat()
        };
        case.ends_at(&exact(3.0, 3.0));
        assert_near(&case.sweep("a", [2.0])[0], &exact(2.0, 2.0));
        assert_near(&case.sweep("seed", [5.0])[0], &exact(3.0, 5.0));
    }
}

#[test]
fn initial_values_follow_a_parameter_in_derivatives() {
    for case in cases(STARTS) {
        case.has_gradient("a", &[3.0 * (case.n + 1.0) + 1.0]);
        case.has_hessian("a", &[case.n + 1.0]);
    }
}

#[test]
fn initial_values_follow_another_state_in_a_gradient() {
    for case in cases(STARTS) {
        case.has_gradient("seed, 'u[2]'", &[1.5 * (case.n + 1.0) + 1.0, 1.0]);
    }
}

#[test]
fn values_that_cannot_be_worked_out_are_refused() {
    for case in cases(DECAYS) {
        case.with("Model/Parameters/half_life=1/k").is_refused(&["cycle", "half_life", "k ->"]);
        case.with("Model/Parameters/k=u[1]").is_refused(&["belongs under `Definitions`"]);
    }
    for case in cases(STARTS) {
        case.with("Model/States/seed=total").is_refused(&["initial values form a cycle"]);
    }
}
