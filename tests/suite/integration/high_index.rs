//! DAEs of index 2 and above, as they are posed.

use std::f64::consts::SQRT_2;

use tempora::{Cause, Dae, IntegratorBuilder};

use super::harness::{Case, case};
use crate::support::{assert_close, deck};

/// The time in which a pendulum of unit length falls from the horizontal under unit gravity: the
/// complete elliptic integral K(1/√2).
pub const FALL: f64 = 1.854_074_677_301_372;
const AT_BOTTOM: [f64; 5] = [0.0, -1.0, -SQRT_2, 0.0, 3.0];

fn pendulum(states: &str, constraint: &str, end: f64) -> Case {
    let motion = "x' = u; y' = v; u' = -pull*x; v' = -pull*y - 1";
    case(&format!("{states}, pull: 0"), &format!("{motion}; {constraint}"), [0.0, end]).long()
}

#[test]
fn a_pendulum_falls_however_its_constraint_is_spelt() {
    for constraint in ["x^2 + y^2 = 1", "hypot(x, y) = 1", "x*u + y*v = 0"] {
        pendulum("x: 1, y: 0, u: 0, v: 0", constraint, FALL).check(|run| run.ends_at(&AT_BOTTOM));
    }
}

#[test]
fn constraints_do_not_drift_in_many_turns() {
    pendulum("x: 1, y: 0, u: 0, v: 3", "x^2 + y^2 = 1", 40.0).check(|run| {
        for row in &run.solution.x {
            run.close(&[row[0].hypot(row[1]), row[0] * row[2] + row[1] * row[3]], &[1.0, 0.0]);
        }
    });
}

#[test]
fn a_voltage_across_picofarads_is_no_algebraic_state() {
    let circuit = "q' = 1e-12*v'; q' = 1e-12*i; 0 = i - if(t < 0.5, 1, -2)";
    case("q: 0, v: 0, i: 0", circuit, [0.0, 1.0]).check(|run| run.ends_at(&[-0.5e-12, -0.5, -2.0]));
}

#[test]
fn an_event_is_found_on_the_constraints() {
    let list = deck(
        "Model:
  States: {x: 1, y: 0, u: 0, v: 0, pull: 0}
  Equations: [x' = u, y' = v, u' = -pull*x, v' = -pull*y - 1, x^2 + y^2 = 1]
Integrator Settings: {Final Time: 20, Relative Tolerance: 1e-3, Absolute Tolerance: 1e-3}
Events: {pass: {When: x - 0.6}}",
        &[],
    );
    let builder = IntegratorBuilder::new(&list).unwrap();
    let events = builder.solve(&*builder.model().unwrap()).unwrap().events;
    // It passes twice in each period of 4·FALL, and the sixth time would be after 11·FALL.
    assert_eq!(events.len(), 5);
    events.iter().for_each(|event| assert_close(&event.x[..2], &[0.6, -0.8], 0.0, 1e-6));
}

#[test]
fn a_start_that_misses_by_rounding_is_accepted() {
    pendulum("x: 0.7071, y: -0.7071, u: 0, v: 0", "x^2 + y^2 = 1", 0.1).check(|run| {
        let first = &run.solution.x[0];
        assert_close(&first[..2], &[0.5 * SQRT_2, -0.5 * SQRT_2], 1e-8, 0.0);
    });
}

#[test]
fn a_start_that_misses_by_more_names_the_constraint() {
    for (states, hint) in [("x: 1, y: 0.2, u: 0, v: 0", ""), ("x: 1, y: 0, u: 1, v: 0", "rate")] {
        pendulum(states, "x^2 + y^2 = 1", 1.0).check_any(|run| {
            let failure = run.failure.as_ref().unwrap();
            assert_eq!(failure.cause, Cause::NoConsistentStart);
            let message = failure.to_string();
            assert!(message.contains("x^2 + y^2 = 1") && message.contains(hint), "{message}");
        });
    }
}

#[test]
fn a_prescribed_motion_gives_its_force() {
    let chain = "a' = b; b' = c; c' = d; d' = force; a = sin(t)";
    let (sin, cos) = 2_f64.sin_cos();
    case("a: 0, b: 1, c: 0, d: -1, force: 0", chain, [0.0, 2.0])
        .long()
        .check(|run| run.ends_at(&[sin, cos, -sin, -cos, sin]));
}

#[test]
fn a_step_across_capacitors_in_series_divides_by_charge() {
    let circuit = "a' = i; 2*b' = i - b; a + b = if(t > 1, 6, 0)";
    let b = 2.0 * (-1_f64 / 3.0).exp();
    case("a: 0, b: 0, i: 0", circuit, [0.0, 2.0])
        .long()
        .check(|run| run.ends_at(&[6.0 - b, b, b / 3.0]));
}

#[test]
fn an_impact_keeps_the_constraints() {
    let returned = pendulum("x: 1, y: 0, u: 0, v: 0", "x^2 + y^2 = 1", 2.0 * FALL);
    returned.event("wall", "When: x, Direction: Falling, Set: {u: -u}").check(|run| {
        run.has_events_at([FALL]);
        run.ends_at(&[1.0, 0.0, 0.0, 0.0, 0.0]);
    });
}

#[test]
fn an_array_under_one_constraint_gives_its_control() {
    let rod = "T[i]' = if(i > 1, T[i-1] - T[i], q) + if(i < N, T[i+1] - T[i], 0); sum(T[i] for i) = sin(t)";
    let rod = case("'T[i]': 0, q: 0", rod, [0.0, 2.0]).with("Model/Sizes={N: 30}").long();
    rod.with("Model/Indices={i: 1..N}").check(|run| run.follows(30, f64::cos));
}

#[test]
fn a_rust_model_declares_the_index_of_each_state() {
    for (has_positions, indices) in [(true, [1, 1, 2, 2, 3]), (false, [1, 1, 1, 1, 2])] {
        let model = Dae::new([1.0, 0.0, 0.0, 0.0, 0.0], move |_, state, rate, out| {
            let [x, y, u, v, pull] = [0, 1, 2, 3, 4].map(|i| state[i]);
            let constraint = if has_positions { x * x + y * y - 1.0 } else { x * u + y * v };
            let motion = [u, v, -pull * x, -pull * y - 1.0];
            (0..4).for_each(|i| out[i] = rate[i] - motion[i]);
            out[4] = constraint;
        });
        let model = model.describe(|it| it.with_state_indices(indices));
        for (tolerance, error) in [(1e-5, 3e-3), (1e-9, 1e-5)] {
            let mut list = deck("Integrator Settings: {Absolute Tolerance: 0}", &[]);
            list.set("Integrator Settings/Final Time", 5.0 * FALL);
            list.set("Integrator Settings/Relative Tolerance", tolerance);
            list.set("Integrator Settings/Absolute Tolerance", tolerance);
            let solution = IntegratorBuilder::new(&list).unwrap().solve(&model).unwrap();
            let last = solution.x.last().unwrap();
            assert_close(&last[..4], &AT_BOTTOM[..4], 0.0, error);
            assert_close(&last[4..], &AT_BOTTOM[4..], 100.0 * error, 0.0);
        }
    }
}
