//! An application's `persist` methods carry its components through a save and a resume.

use std::ops::ControlFlow;

use tempora::{Cause, Error, IntegratorBuilder, ParameterList, StepReport};

use crate::{STEP_CONTROL, decay, solved};

/// Whether a run that is cancelled after four steps and resumed has the rows of an unbroken one.
fn resumes_to_the_same_bits(mut list: ParameterList) -> bool {
    let (whole, folder) = (solved(&list), tempfile::tempdir().unwrap());
    let file = folder.path().join("saved");
    let builder = IntegratorBuilder::new(list.set("Restart/File", file.to_str().unwrap())).unwrap();
    let (model, mut steps) = (builder.model().unwrap(), 0);
    let cancel = move |_: &StepReport| {
        steps += 1;
        if steps == 4 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let first = builder.setup(&*model).observer(cancel).solve();
    assert!(matches!(first, Err(Error::Failed(failure)) if failure.cause == Cause::Cancelled));
    let resumed = builder.setup(&*model).resume_from(&file).solve().unwrap();
    (resumed.t, resumed.x) == (whole.t, whole.x)
}

fn waltz() -> ParameterList {
    let mut list = decay("Two Step");
    list.set(STEP_CONTROL, "Waltz").set("Integrator Settings/Initial Step Size", 0.03);
    list
}

#[test]
fn a_stepper_and_a_control_that_persist_resume_to_the_same_bits() {
    assert!(resumes_to_the_same_bits(waltz()));
}

#[test]
fn either_one_without_its_memory_does_not() {
    for component in [
        "Stepper Selection/Two Step",
        "Step Control Settings/Step Control Strategy Selection/Waltz",
    ] {
        let mut list = waltz();
        list.set(&format!("Stepper Settings/{component}/Forgets"), true);
        assert!(!resumes_to_the_same_bits(list), "{component}");
    }
}
