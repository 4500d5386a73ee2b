//! Edges of the domain, removable and integrable singularities, and equations that lose their slope.

use std::f64::consts::{FRAC_PI_2, PI, SQRT_2};

use tempora::Cause;

use super::harness::{Case, case};
use crate::support::assert_close;

fn to_end(states: &str, equations: &str, end: f64) -> Case {
    case(states, equations, [0.0, end]).long()
}

#[test]
fn a_state_that_runs_out_rests_with_no_crawl() {
    for outflow in ["0.5*sqrt(h)", "h^(1/3)", "h^0.7"] {
        to_end("h: 2, out: 0", &format!("h' = -{outflow}; out' = {outflow}"), 10.0).check(|run| {
            run.ends_at(&[0.0, 2.0]);
            assert!(run.solution.statistics.steps < 3000);
        });
    }
}

#[test]
fn it_goes_on_when_it_is_fed() {
    to_end("h: 1", "h' = if(t > 5, 1, 0) - sqrt(h)", 60.0).check(|run| run.ends_at(&[1.0]));
    let dosed = to_end("h: 1", "h' = -sqrt(h)", 6.0).event("dose", "At: 5, Set: {h: h + 1}");
    dosed.check(|run| run.ends_at(&[0.25]));
}

#[test]
fn a_trickle_below_the_tolerance_does_not_lead_outside() {
    to_end("h: 1, out: 0", "h' = 1e-7 - sqrt(h); out' = sqrt(h)", 10.0)
        .stiff()
        .check(|run| run.ends_at(&[0.0, 1.0 + 1e-6]));
}

#[test]
fn events_fire_at_an_edge_and_before_a_blow_up() {
    // The level only touches zero, so an error in it moves the time by its square root.
    let tank = to_end("h: 2", "h' = -0.5*sqrt(h)", 10.0).event("empty", "When: h, Action: Stop");
    tank.check(|run| assert_close(&run.event_times(), &[4.0 * SQRT_2], 10.0 * run.accuracy, 0.0));
    to_end("v: 0", "v' = 1 + v^2", 4.0)
        .event("spike", "When: v - 1e30, Set: {v: 0}")
        .check(|run| run.has_events_at([FRAC_PI_2, PI]));
}

#[test]
fn a_reset_to_far_outside_is_refused() {
    let drained = to_end("h: 1", "h' = -sqrt(h)", 6.0).event("draw", "At: 5, Set: {h: h - 1}");
    drained.check_failure(&[Cause::NotFinite], |run, failure| run.close(&[failure.t], &[5.0]));
}

#[test]
fn a_start_at_zero_over_zero_takes_the_limit() {
    // Si(1), and J₀(1) with its slope −J₁(1).
    to_end("y: 0", "y' = sin(t)/t", 1.0).check(|run| run.ends_at(&[0.946_083_070_367_183]));
    to_end("y: 1, v: 0", "y' = v; v' = -y - v/t", 1.0)
        .check(|run| run.ends_at(&[0.765_197_686_557_966_6, -0.440_050_585_744_933_5]));
    to_end("V: 0, m: 0", "V' = 1; m' = 6 - m/V", 2.0).check(|run| run.ends_at(&[2.0, 6.0]));
}

#[test]
fn a_state_that_sits_on_a_removable_singularity_takes_the_limit() {
    let gate = "V' = 0; n' = 0.01*(V + 55)/(1 - exp(-(V + 55)/10))*(1 - n)";
    to_end("V: -55, n: 0", gate, 10.0).check(|run| run.ends_at(&[-55.0, 1.0 - (-1_f64).exp()]));
}

#[test]
fn an_infinite_rate_with_a_finite_integral_is_passed() {
    to_end("y: 0", "y' = 1/sqrt(t)", 4.0).check(|run| run.ends_at(&[4.0]));
    to_end("x: 0", "x' = 1/x", 2.0).check(|run| run.ends_at(&[2.0]));
}

#[test]
fn algebraic_equations_that_lose_their_slope_are_solved() {
    to_end("M: 0, m: 0", "M' = m; 50*max(t - 4, 0) = 800*abs(m)*m", 13.0)
        .check(|run| run.ends_at(&[4.5, 0.75]));
    to_end("y: 0, z: -1", "y' = z; z^3 = t - 1", 9.0).check(|run| run.ends_at(&[11.25, 2.0]));
}
