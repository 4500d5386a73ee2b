//! `Verify`: tolerances that apply to the answer.

use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::ControlFlow;

use tempora::{Cause, Error, IntegratorBuilder, Ode, Row, Solution, Status, StepReport};

use super::harness::{STEPPER, STEPPERS};
use crate::close::assert_close_in;
use crate::support::{assert_close, deck, solve};

/// x = cos(w t).
const SPRING: &str = "
Model: {Parameters: {w: 1}, States: {x: 1, v: 0}, Equations: [x' = v, v' = -w^2*x]}
Integrator Settings: {Final Time: 40, Relative Tolerance: 1e-3, Absolute Tolerance: 1e-3, Verify: true}
Stepper Settings: {Stepper Selection: {Stepper Type: Implicit BDF}}";

fn spring(overrides: &[&str]) -> Solution {
    solve(&deck(SPRING, overrides)).unwrap()
}

#[track_caller]
fn is_right(case: &str, solution: &Solution, tolerance: f64) {
    let found = solution.verification.as_ref().unwrap();
    assert!(found.verified && solution.warnings.is_empty(), "{case}: {:?}", solution.warnings);
    assert_eq!(Some(&found.verified_until), solution.t.last());
    assert!(solution.t.is_sorted_by(|a, b| a < b));
    for (t, x) in solution.t.iter().zip(&solution.x) {
        assert_close_in(case, x, &[t.cos(), -t.sin()], tolerance, tolerance);
        assert_close_in(case, &x[..1], &[t.cos()], 0.0, found.error_estimate[0]);
    }
}

#[test]
fn every_stepper_meets_the_tolerance_at_every_output() {
    let plain = spring(&["Integrator Settings/Verify=false"]);
    assert!(plain.verification.is_none());
    assert!(plain.t.iter().zip(&plain.x).any(|(t, x)| (x[0] - t.cos()).abs() > 2e-3));
    for (name, method) in STEPPERS.iter() {
        let end =
            format!("Integrator Settings/Final Time={}", if method.order == 1 { 1 } else { 40 });
        let stepper = format!("{STEPPER}={name}");
        is_right(name, &spring(&[&stepper, &end]), 1e-3);
        is_right(name, &spring(&[&stepper, &end, "Output/Interval=0.7"]), 1e-3);
    }
}

#[test]
fn the_tolerances_of_a_sublist_are_the_ones_met() {
    let list = "Stepper Settings/Step Control Settings/Step Control Strategy Selection";
    let name = "Implicit BDF Stepper Step Control Strategy";
    let control = format!(
        "{list}={{Step Control Strategy Type: {name}, {name}: {{relErrTol: 1e-7, absErrTol: 1e-7}}}}"
    );
    is_right(name, &spring(&[&control]), 1e-7);
}

#[test]
fn responses_and_gradients_meet_the_tolerance() {
    // G = cos(w T) + sin(w T) / w.
    let (sin, cos) = 40_f64.sin_cos();
    for method in ["Forward", "Adjoint"] {
        let settings = format!(
            "Sensitivity Settings={{Method: {method}, Adjoint: {{Relative Tolerance: 0.1}}}}"
        );
        let solution = spring(&["Responses/G={Terminal: x, Integral: x}", &settings]);
        is_right(method, &solution, 1e-3);
        assert_close(&[solution.responses["G"]], &[cos + sin], 1e-3, 1e-3);
        assert_close(&solution.gradients["G"], &[40.0 * (cos - sin) - sin], 1e-3, 1e-3);
    }
}

#[test]
fn events_meet_the_tolerance_and_keep_their_rows() {
    let events = "Events={wall: {When: x, Direction: Falling, Set: {v: -v, n: n + 1}}, \
                  end: {When: x - 0.5 + (n - 5)^2, Direction: Falling, Action: Stop}}";
    let equations = "Model/Equations=[x' = v, v' = -x, n' = 0]";
    let solution = spring(&[events, equations, "Model/States/n=0"]);
    assert!(solution.status == Status::Stopped && solution.verification.unwrap().verified);
    let walls = solution.events.iter().filter(|event| event.name == "wall");
    let exact = [0.0, 1.0, 2.0, 3.0, 4.0].map(|k| FRAC_PI_2 + k * PI);
    assert_close(&walls.map(|event| event.t).collect::<Vec<_>>(), &exact, 1e-3, 0.0);
    assert_close(&[*solution.t.last().unwrap()], &[5.0 * PI + PI / 3.0], 1e-3, 0.0);
    assert!(solution.events.iter().all(|event| solution.t.contains(&event.t)));
}

#[test]
fn a_chaotic_run_says_until_when_it_holds() {
    // Errors grow as exp(0.9 t), so those of 1e-12 reach 1e-4 near t = 20.
    let text = "
Model: {States: {x: 1, y: 1, z: 20}, Equations: [x' = 10*(y - x), y' = x*(28 - z) - y, z' = x*y - 8*z/3]}
Integrator Settings: {Final Time: 60, Relative Tolerance: 1e-4, Verify: true}
Output: {Interval: 1}";
    let solution = solve(&deck(text, &[])).unwrap();
    let found = solution.verification.unwrap();
    assert!(!found.verified && (10.0..40.0).contains(&found.verified_until), "{found:?}");
    assert!(solution.warnings[0].contains(&format!("until t = {}", found.verified_until)));
}

#[test]
fn a_tighter_solve_that_fails_loses_nothing() {
    let plain = spring(&["Integrator Settings/Verify=false"]);
    let limit = format!("Integrator Settings/Max Number Time Steps={}", plain.statistics.steps + 1);
    let solution = spring(&[&limit]);
    assert_eq!((solution.status, &solution.x), (Status::Finished, &plain.x));
    assert!(!solution.verification.unwrap().verified);
    assert!(solution.warnings[0].contains("a tighter solve ended early"));

    let (builder, mut steps) = (IntegratorBuilder::new(&deck(SPRING, &[])).unwrap(), 0);
    let model = builder.model().unwrap();
    let cancel = |_: &StepReport| {
        steps += 1;
        if steps > plain.statistics.steps {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let Err(Error::Failed(failure)) = builder.setup(&*model).observer(cancel).solve() else {
        panic!()
    };
    assert_eq!((failure.cause, &failure.partial.x), (Cause::Cancelled, &plain.x));
}

#[test]
fn a_sink_gets_the_rows_of_one_solve_under_a_callers_weights() {
    let model = Ode::new([1.0, 0.0], |_, x, dx| dx.copy_from_slice(&[x[1], -x[0]]));
    let text = "{Integrator Settings: {Final Time: 100, Verify: true}, Output: {Interval: 25}}";
    let (builder, mut rows) = (IntegratorBuilder::new(&deck(text, &[])).unwrap(), Vec::new());
    let setup = builder.setup(&model).error_weights(|_, weights| weights.fill(1e4));
    let solution = setup.solve_into(&mut |row: &Row| {
        rows.push(row.x[0]);
        Ok(())
    });
    assert!(solution.unwrap().verification.unwrap().verified);
    assert_close(&rows, &[0.0, 25.0, 50.0, 75.0, 100.0].map(f64::cos), 0.0, 1e-4);
}

#[test]
fn what_cannot_be_verified_is_refused() {
    let name = "Simple Integration Control Strategy";
    let fixed = format!(
        "Integration Control Strategy Selection={{Integration Control Strategy Type: {name}, \
         {name}: {{Take Variable Steps: false, Fixed dt: 0.1}}}}"
    );
    let builder = IntegratorBuilder::new(&deck(SPRING, &[])).unwrap();
    let model = builder.model().unwrap();
    let refusals = [
        ("fixed steps", solve(&deck(SPRING, &[&fixed])).err()),
        ("a restart file", solve(&deck(SPRING, &["Restart/File=unused"])).err()),
        ("a restart file", builder.setup(&*model).resume_from("unused").solve().err()),
        ("`create`", builder.create(&*model).err()),
        ("`record`", builder.setup(&*model).record().err()),
    ];
    for (obstacle, refusal) in refusals {
        let Some(Error::Input(mistake)) = refusal else { panic!("{obstacle}") };
        assert!(mistake.to_string().contains(&format!("combined with {obstacle}")), "{mistake}");
    }
}
