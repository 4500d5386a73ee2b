//! Switches in arrays: each element has its own, and none is stepped over.

use super::harness::{assert_near, cases};

#[test]
fn each_element_meets_its_own_short_pulse() {
    let model = "
  Tables: {hat: {X: [-1, 0, 1], Y: [0, 1, 0], Outside: Hold}}
  States: {'u[i]': 0}
  Definitions:
    late[i]: 1e4*(t - i/(N + 1))
  Equations:
    - u[i]' = 1e4*";
    for pulse in ["max(0, 1 - abs(late[i]))", "clamp(1 - abs(late[i]), 0, 1)", "hat(late[i])"] {
        cases(&format!("{model}{pulse}")).for_each(|case| case.ends_at(&case.each(|_| 1.0)));
    }
}

#[test]
fn a_kink_that_moves_is_in_the_hessian() {
    // u = (a - c)^2/(2a) at the end.
    let model = "
  Parameters: {a: 1}
  States: {'u[i]': 0}
  Equations:
    - u[i]' = max(a*t - i/(N + 1), 0)
Responses: {G: {Terminal: 'sum(u[i] for i)'}}";
    for case in cases(model) {
        case.has_hessian("a", &[case.each(|i| (i / (case.n + 1.0)).powi(2)).iter().sum()]);
    }
}

#[test]
fn an_event_sees_a_narrow_peak_of_a_table() {
    let model = "
  Tables: {r: {X: [0, 0.5, 0.5001, 0.5002, 1], Y: [0, 0, 1, 0, 0]}}
  States: {'u[i]': 0}
  Equations:
    - u[i]' = 0
Events:
  wet: {When: r(t) > 0.5, Set: {'u[i]': t}}";
    cases(model).for_each(|case| case.ends_at(&case.each(|_| 0.50005)));
}

#[test]
fn a_flux_limiter_carries_a_square_wave_and_keeps_its_mass() {
    let model = "
  Functions:
    limited(l, r): if(l*r > 0, l*r/(l + r), 0)
  States:
    u[i]: if(5*i > N and 5*i <= 3*N, 1, 0)
  Definitions:
    rise[i]: u[i] - u[mod(i - 2, N) + 1]
    flux[i]: u[i] + limited(rise[i], rise[mod(i, N) + 1])
  Equations:
    - u[i]' = 5*(flux[mod(i - 2, N) + 1] - flux[i])";
    for case in cases(model) {
        let solution = case.with("Integrator Settings/Relative Tolerance=1e-6").solve();
        let end = solution.x.last().unwrap();
        assert_near(&[end.iter().sum()], &[0.4 * case.n]);
        assert!(end.iter().all(|u| (-1e-4..1.0001).contains(u)));
    }
}

#[test]
fn an_arm_may_overflow_just_past_its_switch() {
    // The first factor is the derivative of the exponent.
    let model = "
  States: {'u[i]': 0}
  Equations:
    - u[i]' = if(0.5 - t > 0, exp(-1/(0.5 - t))/(0.5 - t)^2, 0)";
    cases(model).for_each(|case| case.ends_at(&case.each(|_| (-2.0_f64).exp())));
}
