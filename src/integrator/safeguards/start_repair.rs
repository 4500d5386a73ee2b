//! Solving again for the algebraic states at the start of a step that keeps failing.
//!
//! The last step may have left one further from its constraint than the tolerance. That returns in
//! the error of every attempt, however short.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::integrator::trouble::{Breakdown, Trouble};

/// Attempts that fail in a row before the starting point is suspected.
const ATTEMPTS: usize = 5;

pub(super) struct StartRepair;

impl Safeguard for StartRepair {
    const NAME: &'static str = "start repair";

    fn new(run: &RunFacts) -> Option<Self> {
        let is_tested = !run.system.norms.tolerances.suppresses_algebraic;
        (is_tested && !run.system.is_fixed_step).then_some(Self)
    }

    fn after_failure(&mut self, trial: &mut Trial, failed: &Breakdown) -> Result<(), Trouble> {
        let system = &mut *trial.system;
        if failed.attempts == ATTEMPTS
            && system.consistency.is_algebraic
            && trial.method.is_implicit
        {
            trial.to.assign(trial.from);
            if system.make_consistent(trial.to).is_ok() {
                trial.from.assign(trial.to);
                trial.stepper.restart();
                trial.has_acted = true;
            }
            system.norms.reweigh(&trial.from.x);
            system.linearization.renewal.discard();
        }
        Ok(())
    }
}
