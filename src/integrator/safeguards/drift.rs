//! Putting each step back on the constraints that index reduction has differentiated.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::integrator::trouble::Trouble;
use crate::nonlinear::StepFailure;

pub(super) struct DriftCorrection;

impl Safeguard for DriftCorrection {
    const NAME: &'static str = "drift";

    fn new(run: &RunFacts) -> Option<Self> {
        run.system.projector.is_some().then_some(Self)
    }

    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        trial.has_acted = true;
        let is_corrected = trial.system.correct_drift(trial.to);
        if is_corrected { Ok(()) } else { Err(StepFailure::Singular(None).into()) }
    }
}
