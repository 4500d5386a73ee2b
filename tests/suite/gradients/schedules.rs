//! Derivatives through events with times and conditions, and through parameters that they set.

use tempora::IntegratorBuilder;

use super::closed_forms::{check, run};
use crate::support::{assert_close, deck};

/// States that each decay at the rate 1 from zero, up to t = 2.
fn decays(parameters: &str, events: &str, response: &str) -> String {
    format!(
        "Model: {{Parameters: {{{parameters}}}, States: {{c: 0, d: 0, y: 0}},
  Equations: [c' = -c, d' = -d, y' = -y]}}
Integrator Settings: {{Final Time: 2}}
Events: {{{events}}}
Responses: {{G: {{{response}}}}}"
    )
}

/// What is left at the end of a unit dose at this time, which is also its derivative by that time.
fn left(time: f64) -> f64 {
    (time - 2.0).exp()
}

#[test]
fn each_listed_time_moves_with_its_own_expression() {
    let events = "dose: {At: [b, a, 1, 2*a, first, last], Set: {c: c + 1}}";
    let text = decays("a: 0.5, b: 1, first: 0, last: 2", events, "Terminal: c");
    check(&text, &[left(0.5) + 2.0 * left(1.0), left(1.0), left(0.0), 1.0]);
}

#[test]
fn a_period_and_its_first_time_have_first_and_second_derivatives() {
    let events = "dose: {Every: tau, From: s, Until: last, Set: {c: c + 1}}";
    let text = decays("tau: 0.5, s: -0.25, last: 1.5", events, "Terminal: c");
    let moment =
        |power| [1.0, 2.0, 3.0].map(|k: f64| k.powi(power) * left(0.5 * k - 0.25)).iter().sum();
    check(&text, &[moment(1), moment(0), 0.0]);
    let solution = run(&text, "Adjoint", "Automatic", &["Sensitivity Settings/Hessian=true"]);
    let exact = [moment(2), moment(1), 0.0, moment(1), moment(0), 0.0, 0.0, 0.0, 0.0];
    assert_close(&solution.hessians["G"].concat(), &exact, 1e-5, 1e-7);
}

#[test]
fn a_hessian_is_one_sided_at_the_final_time_and_warns_if_it_has_no_side() {
    let solve = |response| {
        let text = decays("tau: 1", "dose: {Every: tau, Set: {c: c + 1}}", response);
        run(&text, "Adjoint", "Automatic", &["Sensitivity Settings/Hessian=true"])
    };
    let solution = solve("Terminal: c");
    assert_close(&solution.hessians["G"][0], &[left(1.0) + 4.0], 1e-5, 0.0);
    assert_eq!(solution.warnings, [""; 0]);
    assert!(solve("Terminal: c, Sum: c, Times: [1]").warnings[0].contains("by `tau` may be wrong"));
}

#[test]
fn a_recording_that_is_replayed_keeps_the_sets_at_both_ends() {
    let text = decays("", "dose: {At: [0, 2], Set: {c: 3*c + 1}}", "Terminal: c");
    let list = deck(&text, &["Sensitivity Settings/Adjoint/Checkpoint Interval=2"]);
    let builder = IntegratorBuilder::new(&list).unwrap();
    let model = builder.model().unwrap();
    let mut recording = builder.setup(&*model).record().unwrap();
    for _ in 0..2 {
        let adjoint = recording.adjoint_states("G", &[1.0, 0.0]).unwrap();
        let found: Vec<_> = adjoint.iter().map(|at| at.x[0]).collect();
        assert_close(&found, &[3.0 * left(1.0), 9.0 * left(0.0)], 1e-5, 0.0);
    }
}

#[test]
fn a_period_counts_backward_in_a_backward_run() {
    let text = "
Model: {Parameters: {tau: 0.75}, States: {c: 0}, Equations: [c' = c]}
Integrator Settings: {Initial Time: 2, Final Time: 0}
Events: {dose: {Every: tau, Set: {c: c + 1}}}
Responses: {G: {Terminal: c}}";
    check(text, &[left(0.75) + 2.0 * left(1.5)]);
}

#[test]
fn doses_at_both_ends_count_in_terminal_values_and_not_in_data_there() {
    let text =
        decays("D: 3", "dose: {Every: 1, Set: {c: c + D}}", "Terminal: c, Sum: c, Times: [0, 2]");
    let exact = [1.0 + 2.0 * (left(0.0) + left(1.0))];
    check(&text, &exact);
    let replayed = ["Sensitivity Settings/Adjoint/Checkpoint Interval=2"];
    assert_close(&run(&text, "Adjoint", "Automatic", &replayed).gradients["G"], &exact, 2e-6, 0.0);
}

#[test]
fn a_condition_moves_with_the_comparison_that_turned_it() {
    let fires = |when: &str| {
        let events = format!("e: {{When: \"{when}\", Set: {{y: y + 1}}}}");
        decays("a: 0.5, b: 1.25", &events, "Terminal: y")
    };
    check(&fires("t > a and t >= b"), &[0.0, left(1.25)]);
    check(&fires("t > b or t >= a"), &[left(0.5), 0.0]);
    check(&fires("t == b"), &[0.0, left(1.25)]);
    check(&fires("floor(t/a) >= 3"), &[3.0 * left(1.5), 0.0]);
    check(&fires("t - b*floor(t/b) < a"), &[0.0, left(1.25)]);
}

#[test]
fn a_condition_moves_with_the_set_that_turned_it() {
    let events = "A: {At: a, Set: {c: 1}}, B: {When: t - b, Set: {d: 1}},
  after_a: {When: c > 0.5, Set: {y: y + 1}}, after_b: {When: d > 0.5, Set: {y: y + 2}}";
    check(&decays("a: 1, b: 1", events, "Terminal: y"), &[left(1.0), 2.0 * left(1.0)]);
}

#[test]
fn a_stop_moves_with_the_set_that_brought_it_about() {
    // The spike is at t = ln(I / (I − 1)), and G = D t + ∫ v = (D + I) t − 1.
    let text = "
Model: {Parameters: {I: 2, D: 10}, States: {v: 0, c: 0}, Equations: [v' = I - v, c' = -c]}
Integrator Settings: {Final Time: 2}
Events: {spike: {When: v >= 1, Set: {v: 0, c: D}}, toxic: {When: c > 5, Action: Stop}}
Responses: {G: {Terminal: c*t, Integral: v}}";
    check(text, &[2_f64.ln() - 6.0, 2_f64.ln()]);
}

#[test]
fn a_parameter_that_is_set_is_differentiated_by_its_first_value() {
    // From a steady start, G = R (2 − exp(a − 2)).
    let text = "
Model: {Parameters: {R: 3, a: 1}, States: {c: 0}, Equations: [c' = R - c]}
Integrator Settings: {Final Time: 2, Consistent Start: States}
Events: {more: {At: a, Set: {R: 2*R}}}
Responses: {G: {Terminal: c}}";
    check(text, &[2.0 - left(1.0), -3.0 * left(1.0)]);
}

#[test]
fn a_switch_moves_with_the_set_that_threw_it() {
    let text = "
Model:
  Parameters: {a: 1, b: 1, mode: 0}
  States: {c: 0, y: 0}
  Equations: [c' = -c, \"y' = if(mode == 1, 1, 0)\"]
Integrator Settings: {Final Time: 2}
Events: {start: {At: a, Set: {mode: 1}}, dose: {At: b, Set: {c: 1}}}
Responses: {G: {Terminal: c + y}}";
    check(text, &[-1.0, left(1.0), 0.0]);
}
