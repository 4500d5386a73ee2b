//! Piecewise equations.

use std::f64::consts::{E, LN_2, PI};

use super::harness::{Case, Run, case};

/// Checks the integral of an expression of t.
fn integrates(expression: &str, span: [f64; 2], expected: f64) {
    case("y: 0", &format!("y' = {expression}"), span).long().check(|run| run.ends_at(&[expected]));
}

#[test]
fn a_short_pulse_is_never_missed() {
    let pulse = case("y: 0", "y' = -y + if(t >= 70 and t < 70.0001, 1e4, 0)", [0.0, 71.0]);
    pulse.check(|run| run.ends_at(&[1e4 * 1e-4_f64.exp_m1() / E]));
    integrates("if(abs(t - 500) < 1e-4, 1, 0)", [0.0, 1e3], 2e-4);
    integrates("(t > 500)*(t < 500.001)", [0.0, 1e3], 1e-3);
    integrates("if((t - 500)^2 < 1e-6, 1, 0)", [0.0, 1e3], 2e-3);
    integrates("if(not (t < 5 or t > 5.001), 1, 0)", [0.0, 1e3], 1e-3);
    integrates("sign(t - 5) - sign(t - 5.001)", [0.0, 1e3], 2e-3);
}

#[test]
fn a_triangular_pulse_is_never_missed() {
    integrates("max(0, 1 - abs(t - 50)/1e-3)", [0.0, 100.0], 1e-3);
    integrates("max(0, min(t - 50, 50.02 - t))", [0.0, 100.0], 1e-4);
    integrates("max(0, 1e-4 - (t - 50)^2)", [0.0, 100.0], 4e-6 / 3.0);
}

#[test]
fn pulse_trains_lose_no_pulse() {
    integrates("if(t - floor(t) < 0.001, 1, 0)", [0.0, 100.0], 0.1);
    integrates("if(t/0.3 - floor(t/0.3) > 0.99, 1, 0)", [0.0, 30.1], 0.3);
    integrates("if(sin(2*pi*t) > 0.9999, 1, 0)", [0.0, 100.0], 100.0 * 0.9999_f64.acos() / PI);
    integrates("1 + sign(sin(50*t))", [0.0, 4.0 * PI], 4.0 * PI);
    integrates("abs(sin(t))", [0.0, 30.0 * PI], 60.0);
}

#[test]
fn staircases_and_nested_choices_add_up() {
    integrates("floor(t)", [0.0, 100.5], 5000.0);
    integrates("floor(t^2)", [0.0, 2.0], 5.0 - 2_f64.sqrt() - 3_f64.sqrt());
    integrates("floor(-t)", [0.0, 3.0], -6.0);
    integrates(
        "if(t < 2, if(t < 1, 1, 10), if(t < 2.001, 1000, if(t > 3, 100, 0)))",
        [0.0, 4.0],
        112.0,
    );
    integrates("if(t > 1, max(log(t - 1), 0), 0)", [0.0, 1.0 + E], 1.0);
    integrates("(t >= 1) + (t > 1) + (2*t > 2) + floor(t)", [0.0, 1.5], 2.0);
}

#[test]
fn switches_at_the_ends_of_the_run_take_the_inner_side() {
    for inside in ["t > 0", "t >= 0", "t < 1", "t <= 1"] {
        integrates(&format!("if({inside}, 1, 100)"), [0.0, 1.0], 1.0);
    }
    integrates("sign(t)", [0.0, 1.0], 1.0);
}

#[test]
fn switches_work_in_backward_time() {
    integrates("if(t - floor(t) < 0.001, 1, 0)", [20.0, 0.0], -0.02);
    integrates("floor(t)", [4.0, 0.0], -6.0);
    integrates("max(0, 1 - abs(t + 5)/1e-3)", [0.0, -10.0], -1e-3);
}

#[test]
fn switches_of_the_state_are_stepped_onto() {
    case("y: 0", "y' = if(y < 1, 1, 3)", [0.0, 2.0]).check(|run| run.ends_at(&[4.0]));
    case("y: 0", "y' = floor(y) + 1", [0.0, 2.0]).check(|run| run.ends_at(&[3.0 + 4.0 / 6.0]));
    case("y: 3", "y' = -min(y, 1)", [0.0, 3.0]).check(|run| run.ends_at(&[1.0 / E]));
    let spring = case("x: 0, v: 1", "x' = v; v' = -if(x > 0, x, 4*x)", [0.0, 4.5 * PI]);
    spring.long().check(|run| run.ends_at(&[0.0, 1.0]));
}

#[test]
fn a_state_may_rest_on_a_switch() {
    for rate in [
        "-sign(x)",
        "abs(x)",
        "-abs(x)",
        "max(x, 0)",
        "min(x, 0)",
        "floor(x)",
        "sqrt(abs(x))*0 - x*abs(x)",
    ] {
        case("x: 0, y: 1", &format!("x' = {rate}; y' = -y"), [0.0, 1.0]).long().check(|run| {
            run.ends_at(&[0.0, 1.0 / E]);
            assert!(run.solution.statistics.steps < 300);
        });
    }
}

#[test]
fn a_kink_between_states_that_differ_by_rounding_is_harmless() {
    let twins =
        case("a: 1, b: 1, y: 0", "a' = -a; b' = -(b/3 + 2*b/3); y' = max(a, b)", [0.0, LN_2]);
    twins.long().check(|run| run.ends_at(&[0.5; 3]));
}

#[test]
fn a_state_may_settle_onto_a_kink() {
    let settle = case("y: 0", "y' = max(1 - y, 0) + min(1 - y, 0)*2", [0.0, 200.0]);
    settle.long().check(|run| run.ends_at(&[1.0]));
}

fn tank(outflow: &str) -> Case {
    case("y: 1", &format!("y' = -{outflow}"), [0.0, 4.0]).with("Output/Interval=0.5").long()
}

fn empties(run: &Run) {
    run.follows(0, |t| (1.0 - 0.5 * t).max(0.0).powi(2));
}

#[test]
fn a_tank_empties_and_stays_empty() {
    tank("sqrt(max(y, 0))").check(empties);
    tank("if(y > 0, sqrt(y), 0)").check(empties);
    tank("sign(y)*sqrt(abs(y))").check(empties);
    case("y: 1", "y' = if(y > 0, -1, 0)", [0.0, 3.0])
        .check(|run| assert!(run.column(0).last().unwrap().abs() < 1e-9));
}

#[test]
fn explicit_steps_do_not_hover_about_an_empty_tank() {
    for outflow in ["sign(y)*sqrt(abs(y))", "if(y > 0, y^0.3, -(-y)^0.3)"] {
        tank(outflow).explicit().check(|run| {
            assert_eq!(run.column(0).last(), Some(&0.0));
            assert!(run.solution.statistics.steps < 300);
        });
    }
}

#[test]
fn switches_of_algebraic_states_are_stepped_onto() {
    let diode = case("q: 0, i: 0", "q' = i; 0 = if(i > 0, i, 10*i) - sin(t)", [0.0, 4.0 * PI]);
    diode.long().check(|run| run.ends_at(&[3.6, 0.0]));
    let relay = case("x: 0, z: 0", "x' = if(z < 1, 1, 3); 0 = z^3 + z - x^3 - x", [0.0, 2.0]);
    relay.check(|run| run.ends_at(&[4.0, 4.0]));
    let step = case("x: 0, z: 5", "x' = z - x; 0 = z - if(t < 1, 0, 1)", [0.0, 2.0]);
    step.check(|run| run.ends_at(&[1.0 - 1.0 / E, 1.0]));
}

#[test]
fn dry_friction_takes_the_same_from_each_swing() {
    let swing = case("x: 1, v: 0", "x' = v; v' = -x - 0.1*sign(v)", [0.0, 3.5 * PI]);
    swing.long().check(|run| run.ends_at(&[-0.1, 0.3]));
}

#[test]
fn switches_can_be_left_to_the_error_test() {
    let kink = case("y: 0", "y' = abs(t - 1)", [0.0, 3.0])
        .with("Integrator Settings/Locate Switches=false");
    kink.check(|run| run.ends_at(&[2.5]));
}

#[test]
fn a_state_comes_to_rest_on_the_middle_branch_of_sign() {
    case("x: 1, y: 0", "x' = -sign(x); y' = x", [0.0, 3.0])
        .long()
        .check(|run| run.ends_at(&[0.0, 0.5]));
}
