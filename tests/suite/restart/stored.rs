//! Stored files of each format, which every later release must resume. Between them they hold the
//! state of each stepper, control and kind of solver.

use std::path::{Path, PathBuf};

use tempora::components::{Selection, StepperSettings};
use tempora::{Cause, Error, IntegratorBuilder, ParameterList, Solution};

use crate::support::{assert_close, deck, solve};

/// The format that is written today.
const FOLDER: &str = "tests/suite/restart/version-2";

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

/// All that a run of `DECAY` reports.
fn results(solution: &Solution) -> Vec<f64> {
    let (area, by_k) = (solution.responses["area"], solution.gradients["area"][0]);
    [solution.x.concat(), vec![solution.events[0].t, area, by_k]].concat()
}

/// Resumes each file, and returns how many there are.
fn resume_all(folder: &str) -> usize {
    let files: Vec<PathBuf> =
        std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    let decayed = |t: f64| (-t).exp();
    let rows = [0.0, 1.0, 2.0, 3.0, 4.0].map(|t: f64| [decayed(t), decayed(t.min(1.0))]);
    let area = 1.0 - decayed(4.0) + decayed(0.5) + decayed(3.0);
    let by_k = 5.0 * decayed(4.0) - 1.0 - 0.5 * decayed(0.5) - 3.0 * decayed(3.0);
    let exact = [rows.as_flattened(), &[2_f64.ln(), area, by_k]].concat();
    for file in &files {
        println!("{}", file.display());
        let mut list = ParameterList::from_restart_file(file).unwrap();
        list.remove("Restart");
        let builder = IntegratorBuilder::new(&list).unwrap();
        let model = builder.model().unwrap();
        let resumed = builder.setup(&*model).resume_from(file).solve().unwrap();
        let unbroken = solve(&list).unwrap();
        // Resuming may add no more than the tolerance of a few steps to a method's own error.
        for ((found, own), exact) in results(&resumed).iter().zip(results(&unbroken)).zip(&exact) {
            assert_close(&[*found], &[*exact], 5e-7, (own - exact).abs());
        }
        assert_close(&results(&resumed), &exact, 5e-3, 0.0);
        // The history and the counts were kept.
        let steps = [&resumed, &unbroken].map(|it| it.statistics.steps as f64);
        assert_close(&steps[..1], &steps[1..], 0.0, 4.0);
    }
    files.len()
}

#[test]
fn every_file_of_format_1_resumes() {
    assert_eq!(resume_all("tests/suite/restart/version-1"), 27);
}

#[test]
fn every_file_of_format_2_resumes() {
    let steppers = Selection::<dyn StepperSettings>::names().len();
    assert_eq!(resume_all(FOLDER), steppers + VARIANTS.len());
}
