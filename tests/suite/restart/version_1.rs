//! Files of format version 1, which every later release must resume. Between them they hold the
//! state of each stepper, control and kind of solver.

use std::path::{Path, PathBuf};

use tempora::components::{Selection, StepperSettings};
use tempora::{Cause, Error, IntegratorBuilder, ParameterList};

use crate::support::{assert_close, deck};

const FOLDER: &str = "tests/suite/restart/version-1";

/// x = exp(−k t), and z = x until t = 1.
const DECAY: &str = "
Model:
  Parameters: {k: 1}
  States: {x: 1, z: 1}
  Equations: [x' = -k*x, \"z' = if(t < 1, -k*x, 0)\"]
Integrator Settings: {Final Time: 4, Relative Tolerance: 1e-7, Absolute Tolerance: 1e-10}
Events: {half: {When: x - 0.5}}
Responses: {area: {Integral: x, Sum: x, Times: [0.5, 3]}}
Sensitivity Settings: {Method: Forward}
Output: {Interval: 1}";

const STEPPER: &str = "Stepper Settings/Stepper Selection/Stepper Type";

/// What the files other than each stepper's add to a BDF run.
const VARIANTS: [(&str, &str); 8] = [
    ("dae", "Model/Equations=[x' = -k*x, 'z = if(t < 1, x, exp(-k))']"),
    ("band", "Linear Solver Selection/Linear Solver Type=Band LU"),
    ("sparse", "Linear Solver Selection/Linear Solver Type=Sparse LU"),
    ("gmres", "Linear Solver Selection/Linear Solver Type=GMRES"),
    ("fixed-point", "Nonlinear Solver Selection/Nonlinear Solver Type=Fixed Point"),
    (
        "buffer",
        "Interpolation Buffer Settings/Trailing Interpolation Buffer Selection/Interpolation Buffer Type=Interpolation Buffer",
    ),
    (
        "ramping",
        "Integration Control Strategy Selection={Integration Control Strategy Type: Ramping Integration \
         Control Strategy, Ramping Integration Control Strategy: {Initial dt: 1e-3, Max dt: 0.1}}",
    ),
    (
        "bdf-control",
        "Stepper Settings/Step Control Settings/Step Control Strategy Selection/Step Control Strategy Type=Implicit BDF Stepper Step Control Strategy",
    ),
];

/// Saves the run that `list` describes, once it is past the event and the switch.
fn save(mut list: ParameterList, name: &str) {
    let file = Path::new(FOLDER).join(name.to_lowercase().replace(' ', "-") + ".restart");
    if file.exists() {
        return;
    }
    let builder = IntegratorBuilder::new(list.set("Restart/File", file.to_str().unwrap())).unwrap();
    let model = builder.model().unwrap();
    let stop = |step: &tempora::StepReport| match step.t > 1.5 {
        true => std::ops::ControlFlow::Break(()),
        false => std::ops::ControlFlow::Continue(()),
    };
    let ended = builder.setup(&*model).observer(stop).solve();
    assert!(matches!(&ended, Err(Error::Failed(it)) if it.cause == Cause::Cancelled), "{ended:?}");
}

#[test]
#[ignore = "adds the files that are missing, as for a new stepper; none may change"]
fn add_missing_files() {
    std::fs::create_dir_all(FOLDER).unwrap();
    for name in Selection::<dyn StepperSettings>::names() {
        save(deck(DECAY, &[&format!("{STEPPER}={name}")]), name);
    }
    for (name, setting) in VARIANTS {
        save(deck(DECAY, &[&format!("{STEPPER}=Implicit BDF"), setting]), name);
    }
}

#[test]
fn every_file_resumes() {
    let files: Vec<PathBuf> =
        std::fs::read_dir(FOLDER).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert_eq!(files.len(), Selection::<dyn StepperSettings>::names().len() + VARIANTS.len());
    let decayed = |t: f64| (-t).exp();
    let rows = [0.0, 1.0, 2.0, 3.0, 4.0].map(|t: f64| [decayed(t), decayed(t.min(1.0))]);
    let area = 1.0 - decayed(4.0) + decayed(0.5) + decayed(3.0);
    let by_k = 5.0 * decayed(4.0) - 1.0 - 0.5 * decayed(0.5) - 3.0 * decayed(3.0);
    for file in files {
        println!("{}", file.display());
        let mut list = ParameterList::from_restart_file(&file).unwrap();
        list.remove("Restart");
        let builder = IntegratorBuilder::new(&list).unwrap();
        let model = builder.model().unwrap();
        let solution = builder.setup(&*model).resume_from(&file).solve().unwrap();
        // First-order methods are among them.
        let close = |found: &[f64], exact: &[f64]| assert_close(found, exact, 5e-3, 0.0);
        close(&solution.x.concat(), rows.as_flattened());
        close(&[solution.events[0].t], &[2_f64.ln()]);
        close(&[solution.responses["area"], solution.gradients["area"][0]], &[area, by_k]);
    }
}
