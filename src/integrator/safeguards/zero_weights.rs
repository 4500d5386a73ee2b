//! Letting a state leave zero when it has no absolute tolerance, and so permits no error there.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::integrator::trouble::{Breakdown, Trouble};

pub(super) struct ZeroWeights;

impl Safeguard for ZeroWeights {
    const NAME: &'static str = "zero weights";

    fn new(_: &RunFacts) -> Option<Self> {
        Some(Self)
    }

    fn after_failure(&mut self, trial: &mut Trial, failed: &Breakdown) -> Result<(), Trouble> {
        if matches!(failed.trouble, Trouble::ErrorTest) {
            trial.has_acted = trial.system.norms.weigh_zeros_by(&trial.to.x);
        }
        Ok(())
    }
}
