//! Derivatives across switches and events that coincide, or whose inputs are of awkward sizes.

use tempora::{IntegratorBuilder, ParameterList};

use super::closed_forms::{check, run};
use crate::support::assert_close;

/// One state that starts at zero, with G its value at the end of `span`.
fn ramp(parameters: &str, rate: &str, [start, end]: [f64; 2]) -> String {
    format!(
        "Model: {{Parameters: {{{parameters}}}, States: {{y: 0}}, Equations: [\"y' = {rate}\"]}}
Integrator Settings: {{Initial Time: {start}, Final Time: {end}}}
Responses: {{G: {{Terminal: y}}}}"
    )
}

#[test]
fn switches_that_coincide_by_chance_each_move_with_their_own_input() {
    check(&ramp("a: 3, b: 3", "if(t > a, 1, 0) + if(t > b, 2, 0)", [0.0, 10.0]), &[-1.0, -2.0]);
    check(&ramp("a: 3, k: 2", "if(t > 3, 1, 0) + if(t > a, k, 0)", [0.0, 10.0]), &[-2.0, 7.0]);
}

#[test]
fn doses_that_coincide_by_chance_each_move_with_their_own_input() {
    let text = "
Model: {Parameters: {a: 3, b: 3}, States: {y: 0, z: 0}, Equations: [y' = -y, z' = -z]}
Integrator Settings: {Final Time: 4}
Events:
  first: {When: t - a, Set: {y: y + 1}}
  second: {When: t - b, Set: {z: z + 2}}
Responses: {G: {Terminal: y + z}}";
    check(text, &[1.0, 2.0].map(|dose| dose * (-1_f64).exp()));
}

#[test]
fn a_level_that_is_held_at_zero_forgets_its_inputs() {
    // G = h² / 2k.
    let text = "
Model:
  Parameters: {k: 1, h: 1.2}
  States: {y: h}
  Equations: [\"y' = if(y > 0, -k, 0)\"]
  Constraints: [y >= 0]
Integrator Settings: {Final Time: 5}
Responses: {G: {Integral: y}}";
    check(text, &[-0.72, 1.2]);
}

#[test]
fn a_tank_that_empties_has_a_gradient() {
    // G = 2 h^(3/2) / 3k.
    for outflow in ["if(y > 0, sqrt(y), 0)", "sqrt(max(y, 0))"] {
        let text = format!(
            "Model: {{Parameters: {{k: 1, h: 4}}, States: {{y: h}}, Equations: [\"y' = -k*{outflow}\"]}}
Integrator Settings: {{Final Time: 5}}
Responses: {{G: {{Integral: y}}}}"
        );
        // The adjoint starts back through the infinite slope, which costs it digits.
        for (method, error) in [("Forward", 1e-5), ("Adjoint", 1e-3)] {
            let gradient = &run(&text, method, "Automatic", &[]).gradients["G"];
            assert_close(gradient, &[-16.0 / 3.0, 2.0], error, 0.0);
        }
    }
}

#[test]
fn a_hessian_across_a_switch_does_not_depend_on_the_size_of_its_input() {
    // G = (1 − exp(−3 (T − a))) / 3 for a switch at a, and (1 + b)² times that for a gain.
    let late = |a: f64, span| ramp(&format!("a: {a}"), "-3*y + if(t > a, 1, 0)", span);
    let gain = ramp("b: 1e-10", "-3*y + if(t > 0.5, (1 + b)^2, 0)", [0.0, 1.0]);
    let decayed = (-1.5_f64).exp();
    let cases = [
        (late(2020.5, [2020.0, 2021.0]), -3.0 * decayed),
        (late(1e-9, [0.0, 0.5]), -3.0 * decayed),
        (gain, 2.0 * (1.0 - decayed) / 3.0),
    ];
    for (text, exact) in cases {
        let solution = run(&text, "Adjoint", "Automatic", &["Sensitivity Settings/Hessian=true"]);
        assert_close(&solution.hessians["G"][0], &[exact], 1e-4, 0.0);
    }
}

#[test]
fn a_gradient_is_checked_at_the_edge_of_where_runs_succeed() {
    // A negative y2 makes Robertson's kinetics blow up.
    let list = ParameterList::from_file("params/robertson/adjoint.yaml").unwrap();
    let builder = IntegratorBuilder::new(&list).unwrap();
    let found = builder.setup(&*builder.model().unwrap()).check_gradient().unwrap();
    assert!(found.passes() && found.comparisons.iter().any(|it| it.input == "y2"), "{found}");
}

#[test]
fn an_event_that_jumps_moves_with_the_switch_behind_it() {
    // The stop is at t = 0.5 / a.
    let stopped = |model: &str, when: &str| {
        format!(
            "Model: {{Parameters: {{a: 0.25}}, {model}}}
Integrator Settings: {{Final Time: 5}}
Events: {{full: {{When: '{when}', Action: Stop}}}}
Responses: {{G: {{Terminal: t}}}}"
        )
    };
    check(&stopped("States: {x: 0}, Equations: [x' = a]", "if(x > 0.5, 1, -1)"), &[-8.0]);
    let relay = "States: {x: 0, z: 0}, Equations: [x' = a, 'z = if(x > 0.5, 1, -1)']";
    check(&stopped(relay, "z"), &[-8.0]);
}
