//! The methods worth comparing on a problem.

use super::contender::Contender;
use crate::builder::IntegratorBuilder;
use crate::integrator::Error;
use crate::model::Form;
use crate::parameters::{ParameterList, Selection};
use crate::stepper::StepperSettings;
use crate::tools::subject::{PACING, STEPPER_TYPE, Subject};

/// Lower orders win only at accuracies too poor to ask for.
const LEAST_ORDER: usize = 4;

const AUTOMATIC: &str = "Automatic";

pub(super) struct Candidate {
    pub list: ParameterList,
    pub record: Contender,
}

impl Candidate {
    fn new(method: &str, list: ParameterList, settings: Vec<String>) -> Self {
        let (method, trials) = (method.to_owned(), Vec::new());
        Self {
            list,
            record: Contender { method, settings, trials, at_target: None, dropped: None },
        }
    }

    fn stepper(subject: &Subject, name: &str) -> Self {
        Self::new(name, subject.with_stepper(name), vec![format!("{STEPPER_TYPE}={name}")])
    }
}

/// `Automatic`, which sets the pace; the deck's own method, if it has settings for one; and every
/// registered stepper of high order that has an error estimate and accepts the model.
pub(super) fn candidates(subject: &Subject) -> Result<Vec<Candidate>, Error> {
    let mut all = vec![Candidate::stepper(subject, AUTOMATIC)];
    for name in Selection::<dyn StepperSettings>::names() {
        let candidate = Candidate::stepper(subject, name);
        let is_suitable = subject
            .method_after(&candidate.list, LEAST_ORDER)
            .is_ok_and(|method| method.order >= LEAST_ORDER && method.estimate_order.is_some());
        all.extend((is_suitable && name != AUTOMATIC).then_some(candidate));
    }
    if subject.problem.description.form() == Form::Explicit {
        let solver = "Nonlinear Solver Selection/Nonlinear Solver Type=Fixed Point";
        let mut adams = Candidate::stepper(subject, "Adams");
        adams.list.assign(solver)?;
        adams.record.settings.push(solver.to_owned());
        adams.record.method += ", fixed point";
        all.push(adams);
    }
    let mut own = subject.list.clone();
    own.remove(PACING);
    let choices = |list: &ParameterList| {
        let resolved = IntegratorBuilder::new(list).ok()?.resolved();
        Some(resolved.to_yaml())
    };
    if choices(&own)
        .is_some_and(|own| all.iter().all(|it| choices(&it.list).as_ref() != Some(&own)))
    {
        all.insert(1, Candidate::new("The deck's settings", own, Vec::new()));
    }
    Ok(all)
}
