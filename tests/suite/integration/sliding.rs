//! Filippov's solution, where the flow on both sides points into a switch.

use std::f64::consts::PI;

use tempora::Cause;

use super::harness::{Case, case};

fn to_end(states: &str, equations: &str, end: f64) -> Case {
    case(states, equations, [0.0, end]).long()
}

#[test]
fn friction_brings_a_block_to_rest_however_it_is_spelt() {
    // Each half swing loses 0.6 of its amplitude, until the spring cannot move it.
    for friction in ["0.3*sign(v)", "if(v > 0, 0.3, if(v < 0, -0.3, 0))", "0.3*v/abs(v)"] {
        let block = to_end("x: 2, v: 0", &format!("x' = v; v' = -x - {friction}"), 20.0);
        block.check(|run| {
            run.ends_at(&[-0.2, 0.0]);
            assert!(run.solution.statistics.steps < 2000);
        });
    }
}

#[test]
fn a_relay_holds_its_threshold() {
    to_end("T: 1000", "T' = if(T < 1001, 0.5, -3)", 10.0).check(|run| run.ends_at(&[1001.0]));
    to_end("x: 0, z: 0", "x' = if(z < 1, 1, -1); 0 = z^3 + z - 2*x", 10.0)
        .check(|run| run.ends_at(&[1.0, 1.0]));
}

#[test]
fn the_rates_are_mixed_and_not_the_switch() {
    // The sign is −1 for a quarter of the time, and 1 for the rest.
    to_end("s: 1, y: 0", "s' = 0.5 - sign(s); y' = sign(s)^2 - sign(s)^3", 4.0)
        .check(|run| run.ends_at(&[0.0, 1.0]));
}

#[test]
fn a_surface_lets_go_when_the_flow_turns() {
    to_end("x: 0, v: 0", "x' = v; 2*v' = 1.5*t - 3*sign(v)", 4.0)
        .check(|run| run.ends_at(&[1.0, 1.5]));
    to_end("x: 0", "x' = sign(t^2/4 - x)", 4.0).check(|run| run.ends_at(&[3.0]));
}

#[test]
fn a_curved_surface_is_kept() {
    let spiral = "x' = -y + if(x^2 + y^2 < 1, 1, -2)*x; y' = x + if(x^2 + y^2 < 1, 1, -2)*y";
    to_end("x: 0.5, y: 0", spiral, 20.0 * PI).check(|run| run.ends_at(&[1.0, 0.0]));
}

#[test]
fn a_surface_that_is_spelt_twice_is_one() {
    to_end("x: 3, y: 1", "x' = if(x > y, -1, 3); y' = if(2*y > 2*x, -2, 1)", 8.0)
        .check(|run| run.ends_at(&[3.0, 3.0]));
}

#[test]
fn several_surfaces_hold_at_once() {
    let stack = "u' = -sign(u - v); v' = sign(u - v) - 0.2*sign(v); way' = u + v";
    to_end("u: 1, v: 0, way: 0", stack, 10.0).check(|run| run.ends_at(&[0.0, 0.0, 2.5]));
    let blocks = to_end("'v[i]': i/N, way: 0", "v[i]' = 0.5 - sign(v[i]); way' = v[N]", 3.0);
    let blocks = blocks.with("Model/Sizes={N: 12}").with("Model/Indices={i: 1..N}");
    blocks.check(|run| run.ends_at(&[[0.0; 12].as_slice(), &[1.0]].concat()));
}

#[test]
fn a_switch_whose_sides_agree_does_not_chatter() {
    let spring = "x' = v; v' = if(x > 1, -(x - 1), -3*(x - 1)) - v";
    to_end("x: 2, v: 0", spring, 200.0).check(|run| run.ends_at(&[1.0, 0.0]));
}

#[test]
fn switches_that_come_ever_faster_end_with_a_message() {
    to_end("x: 1, v: 0", "x' = v; v' = -2*sign(x) - sign(v)", 20.0)
        .check_failure(&[Cause::Chattering], |_, failure| {
            assert!(failure.to_string().contains("sign("), "{failure}")
        });
}
