//! Holding back a step that has seen nothing happen, and so says nothing of a forcing yet to come.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;

/// After a step with an error this small, the next grows to no more than this share of the run.
const QUIET_ERROR: f64 = 1e-10;
const QUIET_SHARE: f64 = 0.02;

pub(super) struct QuietGrowth {
    longest: f64,
}

impl Safeguard for QuietGrowth {
    const NAME: &'static str = "quiet growth";

    fn new(run: &RunFacts) -> Option<Self> {
        (!run.description.autonomous).then_some(Self { longest: f64::INFINITY })
    }

    #[inline]
    fn limit(&mut self, trial: &mut Trial) {
        trial.shorten_to(self.longest);
    }

    #[inline]
    fn after_step(&mut self, trial: &mut Trial) {
        let held = trial.h.abs().max(QUIET_SHARE * trial.clock.length());
        self.longest = if trial.error < QUIET_ERROR { held } else { f64::INFINITY };
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.number(&mut self.longest);
    }
}
