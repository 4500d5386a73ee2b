//! Derivatives by the initial and final times.

use std::f64::consts::SQRT_2;

use tempora::Error;

use super::closed_forms::{check, run};
use crate::integration::FALL;
use crate::support::{assert_close, deck, solve};

const TIMES: &str = "\nSensitivity Settings: {With Respect To: [Initial Time, Final Time]}";

/// y = 3 + (T² − s²)/2 for a run from s to T.
const RAMP: &str = "
Model: {States: {y: 3}, Equations: [y' = t]}
Integrator Settings: {Initial Time: 1, Final Time: 2}
Responses: {G: {Terminal: t*y, Integral: y, Sum: y, Times: [1.5]}}";

#[test]
fn every_term_of_a_response_moves_with_the_span() {
    check(&format!("{RAMP}{TIMES}"), &[-2.0 - 4.0 - 1.0, 8.5 + 4.5]);
}

#[test]
fn second_derivatives_by_the_span_are_found() {
    let more = ["Sensitivity Settings/Hessian=true"];
    let solution = run(&format!("{RAMP}{TIMES}"), "Adjoint", "Automatic", &more);
    assert_close(&solution.hessians["G"].concat(), &[-3.0, -2.0, -2.0, 8.0], 1e-5, 0.0);
}

#[test]
fn algebraic_states_move_with_the_span() {
    // z = y² = exp(−2 (T − s)).
    let text = "
Model: {States: {y: 1, z: 0}, Equations: [2*y' = -2*y, z = y^2]}
Responses: {G: {Terminal: z}}";
    check(&format!("{text}{TIMES}"), &[2.0, -2.0].map(|it| it * (-2_f64).exp()));
    let text = format!(
        "Model:
  States: {{x: 1, y: 0, u: 0, v: 0, pull: 0}}
  Equations: [x' = u, y' = v, u' = -pull*x, v' = -pull*y - 1, x^2 + y^2 = 1]
Integrator Settings: {{Final Time: {FALL}}}
Responses: {{G: {{Terminal: x}}}}{TIMES}"
    );
    check(&text, &[SQRT_2, -SQRT_2]);
}

#[test]
fn a_run_that_an_event_stops_does_not_depend_on_its_final_time() {
    let text = "
Model: {States: {y: 1}, Equations: [y' = -2]}
Events: {empty: {When: y, Action: Stop}}
Responses: {G: {Terminal: t}}";
    check(&format!("{text}{TIMES}"), &[1.0, 0.0]);
}

#[test]
fn an_event_at_the_start_is_refused() {
    let text = format!("{RAMP}{TIMES}\nEvents: {{dose: {{Every: 0.3, Set: {{y: y + 1}}}}}}");
    for method in ["Forward", "Adjoint"] {
        let refused = solve(&deck(&text, &[&format!("Sensitivity Settings/Method={method}")]));
        assert!(matches!(refused, Err(Error::Input(it)) if it.to_string().contains("an event")));
    }
}
