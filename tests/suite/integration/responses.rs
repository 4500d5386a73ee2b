//! Integrals, sums and terminal values.

use std::f64::consts::{E, LN_2, PI};

use tempora::Cause;

use super::harness::{Case, case};

fn responds(case: Case, response: &str, expected: f64) {
    let case = case.with(&format!("Responses/G={{{response}}}"));
    case.check(|run| run.close(&[run.solution.responses["G"]], &[expected]));
}

fn decay(span: [f64; 2]) -> Case {
    case("y: 1", "y' = -y", span)
}

#[test]
fn the_terms_of_a_response_add_up() {
    let all =
        "Integral: y, Terminal: 2*y, Sum: w*y, Times: [1, 0, 0.5, 0.5], Data: {w: [1, 2, 3, 4]}";
    responds(decay([0.0, 1.0]), all, 1.0 + 2.0 / E + 2.0 + 7.0 / E.sqrt());
}

#[test]
fn an_integral_in_backward_time_is_signed() {
    responds(decay([0.0, -1.0]), "Integral: y", 1.0 - E);
}

#[test]
fn an_integrand_sets_the_step_where_the_state_does_not() {
    responds(case("y: 1", "y' = 0", [0.0, 10.0 * PI]).long(), "Integral: y*sin(3*t)^2", 5.0 * PI);
}

#[test]
fn an_integrand_may_switch() {
    responds(decay([0.0, 2.0]), "Integral: 'if(y > 0.5, 1, 0)'", LN_2);
    responds(decay([0.0, 9.0]), "Integral: 'if(t > 7 and t < 7.001, 1, 0)'", 1e-3);
}

#[test]
fn responses_end_at_a_stop() {
    let stopped = decay([0.0, 2.0]).event("half", "When: y - 0.5, Action: Stop");
    responds(stopped, "Integral: y, Terminal: t, Sum: '1', Times: [0.5, 1]", 0.5 + LN_2 + 1.0);
}

#[test]
fn an_integral_runs_on_through_resets() {
    let refilled = decay([0.0, 3.5 * LN_2]).event("half", "When: y - 0.5, Set: {y: 1}");
    responds(refilled, "Integral: y", 2.5 - 0.5_f64.sqrt());
}

#[test]
fn responses_may_read_algebraic_states() {
    let dae = case("x: 1, z: 0", "x' = -x; 0 = z - x^2", [0.0, 1.0]);
    responds(dae, "Integral: 2*z, Terminal: z, Sum: z, Times: [0, 0.5]", 2.0 + 1.0 / E);
}

#[test]
fn an_undefined_integrand_is_named() {
    let undefined = decay([0.0, 1.0])
        .with("Responses/fine={Terminal: y}")
        .with("Responses/root={Integral: sqrt(y - 0.5)}");
    undefined.long().check_failure(&[Cause::NotFinite], |_, failure| {
        assert!(failure.to_string().contains("`root`"), "{failure}");
        assert!((failure.t - LN_2).abs() < 1e-4, "{failure}");
    });
}
