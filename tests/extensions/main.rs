//! Each extension point, used from outside the crate as an application would.
//!
//! This is a program of its own, so that what it registers stays out of the tests that walk the
//! registry.

#[path = "../suite/close.rs"]
mod close;
mod controls;
mod interpolator;
mod model;
mod restart;
mod solvers;
mod steppers;
#[path = "../suite/support.rs"]
mod support;

use tempora::{ParameterList, Solution};

const STEPPER: &str = "Stepper Settings/Stepper Selection/Stepper Type";
const STEP_CONTROL: &str = "Stepper Settings/Step Control Settings/Step Control Strategy Selection/Step Control Strategy Type";

/// x = exp(−t) over [0, 1], by this stepper.
fn decay(stepper: &str) -> ParameterList {
    let mut list = support::deck("Model: {States: {x: 1}, Equations: [x' = -x]}", &[]);
    list.set(STEPPER, stepper);
    list
}

/// The same in four equal steps.
fn decay_in_quarters(stepper: &str) -> ParameterList {
    let mut list = decay(stepper);
    let (selection, simple) =
        ("Integration Control Strategy Selection", "Simple Integration Control Strategy");
    list.set(&format!("{selection}/Integration Control Strategy Type"), simple)
        .set(&format!("{selection}/{simple}/Take Variable Steps"), false)
        .set(&format!("{selection}/{simple}/Fixed dt"), 0.25);
    list
}

fn solved(list: &ParameterList) -> Solution {
    support::solve(list).unwrap()
}

fn last(solution: &Solution) -> &[f64] {
    solution.x.last().unwrap()
}
