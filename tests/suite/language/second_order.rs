//! Second derivatives, and masses under explicit steppers.

use std::f64::consts::PI;

use tempora::IntegratorBuilder;

use super::harness::{STEPPER, assert_near, cases};
use crate::support::{deck, solve};

const EXPLICIT: [&str; 4] = ["Dormand-Prince", "Tsit5", "Vern9", "Explicit Taylor Polynomial"];

/// x = cos 2t.
const SPRING: &str = "
Model:
  Parameters: {m: 2, k: 8}
  States: {x: 1, clock: 0}
  Equations: [m*x'' = -k*x, clock' = 1]
Integrator Settings: {Relative Tolerance: 1e-9}
Output: {Times: [1]}
";

#[test]
fn a_velocity_follows_its_position_and_starts_at_rest() {
    let model = IntegratorBuilder::new(&deck(SPRING, &[])).unwrap().model().unwrap();
    assert_eq!([0, 1, 2].map(|state| model.description().state_name(state)), ["x", "x'", "clock"]);
    let (sin, cos) = 2_f64.sin_cos();
    for stepper in EXPLICIT.into_iter().chain(["Automatic", "Radau5"]) {
        let solution = solve(deck(SPRING, &[]).set(STEPPER, stepper)).unwrap();
        assert_near(&solution.x[0], &[cos, -2.0 * sin, 1.0]);
    }
    let thrown = solve(&deck(SPRING, &["Model/States/x'=2"])).unwrap();
    assert_near(&thrown.x[0], &[cos + sin, 2.0 * (cos - sin), 1.0]);
}

/// x[i] = exp(−t) sin(t) i, whatever the masses.
#[test]
fn explicit_steppers_divide_by_the_masses() {
    let second_order = "
  Parameters: {'m[i]': 1 + i/N, c: 2}
  States:
    x[i]: 0
    x[i]': i
  Equations:
    - m[i]*x[i]'' = -(1 + i/N)*(c*x[i]' + 2*x[i])";
    let first_order = "
  Parameters: {'m[i]': 1 + i/N, c: 2}
  States: {'x[i]': 0, 'v[i]': i}
  Equations:
    - x[i]' = v[i]
    - m[i]*v[i]' = -(1 + i/N)*(c*v[i] + 2*x[i])";
    let (decay, (sin, cos)) = ((-1_f64).exp(), 1_f64.sin_cos());
    for case in cases(second_order).chain(cases(first_order)) {
        let exact = [sin, cos - sin].map(|shape| case.each(|i| i * decay * shape)).concat();
        for stepper in EXPLICIT {
            println!("{stepper}");
            case.with(&format!("{STEPPER}={stepper}")).ends_at(&exact);
        }
    }
}

#[test]
fn a_string_with_fixed_ends_vibrates_in_its_mode() {
    let model = "
  Parameters: {c: 3}
  States:
    x[k]: sin(3*pi*k/N)
  Equations:
    - x[0] = 0
    - x[k]'' = c^2*(x[k-1] - 2*x[k] + x[k+1]) for k in 1..N-1
    - x[N] = 0
Responses: {G: {Terminal: 'x[1]/sin(3*pi/N)'}}";
    for case in cases(model) {
        let (case, wave) = (case.with("Model/Indices/k=0..N"), 3.0 * PI / case.n);
        let frequency = 6.0 * (wave / 2.0).sin();
        let (sin, cos) = frequency.sin_cos();
        let shape = |size: f64| [vec![0.0], case.each(|k| size * (wave * k).sin())].concat();
        for stepper in ["Automatic", "Radau5", "Tsit5"] {
            println!("{stepper}");
            let case = case.with(&format!("{STEPPER}={stepper}"));
            case.ends_at(&[shape(cos), shape(-frequency * sin)].concat());
        }
        case.has_gradient("c", &[-frequency / 3.0 * sin]);
    }
}

/// x[i] = cos(t/√m) + v √m sin(t/√m), at m = 1 and v = 0.
#[test]
fn gradients_are_by_a_mass_and_a_velocity() {
    let model = "
  Parameters: {m: 1}
  States: {'x[i]': 1}
  Equations:
    - m*x[i]'' + x[i] = 0
Responses: {G: {Terminal: 'x[2]'}}";
    let sin = 1_f64.sin();
    for case in cases(model) {
        for stepper in ["Automatic", "Tsit5"] {
            let case = case.with(&format!("{STEPPER}={stepper}"));
            case.has_gradient(r#"m, "x[2]'", "x[3]'""#, &[sin / 2.0, sin, 0.0]);
        }
    }
}

#[test]
fn an_event_sets_a_velocity() {
    let model = "
  States: {'h[i]': 1}
  Equations:
    - h[i]'' = -8
Events:
  bounce:
    When: h[1]
    Direction: Falling
    Set:
      h[i]': -0.75*h[i]'";
    for case in cases(model) {
        case.ends_at(&[case.each(|_| 0.5), case.each(|_| -1.0)].concat());
    }
}
