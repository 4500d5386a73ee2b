//! Seeded random problems and settings.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use tempora::{Cause, Error};

use super::harness::{STEPPER, STEPPERS};
use crate::support::{deck, solve};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

const MODELS: [&str; 7] = [
    "States: {y: 1}, Equations: [y' = -y]",
    "States: {y: 1}, Equations: [y' = y^2]",
    "States: {y: 1}, Equations: [y' = -sqrt(y)], Constraints: ['y >= 0']",
    "States: {y: 2, v: 0}, Equations: [y' = v, v' = 100*((1 - y^2)*v - y)]",
    "States: {y: 1, v: 0}, Equations: [y' = v, v' = -y - 0.3*sign(v)]",
    "States: {y: 1, z: 0}, Equations: [y' = -z + floor(t), 0 = z^3 + z - y]",
    "States: {y: 0, z: 0}, Equations: [y' = z, 0 = y - sin(t)]",
];

/// One of these assignments, or none.
fn maybe(assignments: &'static [&'static str]) -> impl Strategy<Value = Option<&'static str>> {
    proptest::option::of(select(assignments))
}

fn settings() -> impl Strategy<Value = Vec<&'static str>> {
    let choices = [
        maybe(&[
            "Integrator Settings/Final Time=-3",
            "Integrator Settings/Final Time=1e-12",
            "Integrator Settings/Final Time=1e12",
            "Integrator Settings/Initial Time=1",
        ]),
        maybe(&[
            "Integrator Settings/Relative Tolerance=1",
            "Integrator Settings/Relative Tolerance=1e-2",
            "Integrator Settings/Relative Tolerance=1e-15",
        ]),
        maybe(&[
            "Integrator Settings/Absolute Tolerance=0",
            "Integrator Settings/Absolute Tolerance=1e3",
            "Integrator Settings/Absolute Tolerance=1e-300",
        ]),
        maybe(&[
            "Integrator Settings/Initial Step Size=1e9",
            "Integrator Settings/Initial Step Size=1e-300",
            "Integrator Settings/Min Step Size=0.01",
            "Integrator Settings/Max Step Size=1e-3",
        ]),
        maybe(&[
            "Integrator Settings/Land On Final Time=false",
            "Integrator Settings/Suppress Algebraic Error=true",
            "Integrator Settings/Locate Switches=false",
            "Integrator Settings/Consistent Start=None",
            "Integrator Settings/Stop Times=[0.5, 0.5, -1]",
        ]),
        maybe(&[
            "Events/e={When: y - 0.5, Set: {y: 1}}",
            "Events/e={When: y, Action: Stop}",
            "Events/e={When: y - 0.5, Set: {y: 0.5}}",
            "Events/e={When: log(y)}",
        ]),
        maybe(&[
            "Responses/G={Integral: y^2, Terminal: y}",
            "Sensitivity Settings={Method: Forward, With Respect To: [y]}",
            "Output/Interval=1e11",
        ]),
        maybe(&[
            "Linear Solver Selection/Linear Solver Type=GMRES",
            "Linear Solver Selection/Linear Solver Type=Sparse LU",
            "Nonlinear Solver Selection/Nonlinear Solver Type=Fixed Point",
            "Integration Control Strategy Selection={Integration Control Strategy Type: Simple Integration Control Strategy, Simple Integration Control Strategy: {Take Variable Steps: false, Number of Time Steps: 7}}",
        ]),
    ];
    choices.prop_map(|chosen| chosen.into_iter().flatten().collect())
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn the_error_falls_with_the_tolerance(damping in 0.0..1.0_f64, frequency in 1.0..4.0_f64) {
        let text = format!(
            "{{Model: {{States: {{a: 1, b: 0}}, Equations: [a' = -{damping}*a - {frequency}*b, \
             b' = {frequency}*a - {damping}*b]}}, Integrator Settings: {{Final Time: 5}}, \
             Output: {{Times: [5]}}}}"
        );
        let (size, (sin, cos)) = ((-5.0 * damping).exp(), (5.0 * frequency).sin_cos());
        for &(stepper, method) in STEPPERS.iter() {
            let [loose, tight] = [1e-3, 1e-7].map(|tolerance| {
                let mut list = deck(&text, &[]);
                list.set(STEPPER, stepper).set("Integrator Settings/Relative Tolerance", tolerance);
                let end = &solve(&list).unwrap().x[0];
                (end[0] - size * cos).hypot(end[1] - size * sin)
            });
            // With the error of each step held, the global one goes as this power of the tolerance.
            let power = method.order as f64 / (method.order + 1) as f64;
            prop_assert!(tight < (0.1 * loose).max(1e-12), "{stepper}: {loose:e}, then {tight:e}");
            prop_assert!(tight < 100.0 * 1e-7_f64.powf(power), "{stepper}: {tight:e}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn valid_settings_end_in_a_result_or_a_message(
        model in select(&MODELS[..]),
        stepper in select(STEPPERS.clone()),
        assignments in settings(),
    ) {
        let mut list = deck(&format!("Model: {{{model}}}"), &assignments);
        let limit = "Integrator Settings/Integrator Selection/Default Integrator/Max Number Time Steps";
        list.set(STEPPER, stepper.0).set(limit, 1000);
        let solution = match solve(&list) {
            Ok(solution) => solution,
            Err(Error::Failed(failure)) => {
                prop_assert!(failure.t.is_finite() && failure.cause != Cause::Model, "{failure}");
                failure.partial
            }
            Err(refusal) => {
                prop_assert!(refusal.to_string().contains("Type"), "{refusal}");
                return Ok(());
            }
        };
        prop_assert!(solution.x.iter().flatten().all(|value| value.is_finite()));
        prop_assert!(solution.t.is_sorted() || solution.t.is_sorted_by(|a, b| a >= b));
    }
}
