//! Keeping steps where the model is defined.
//!
//! An iteration ends on a point that it has not evaluated, and no later step can start from one
//! outside the model's domain. That is feared once a trial has left the domain, and when BDF's error
//! takes a state across zero, where most domains end.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::{Breakdown, Trouble};
use crate::nonlinear::StepFailure;

/// Among more states than this, some state crosses zero by noise in most steps.
const MOST_WATCHED: usize = 50;

/// This many undefined trials within this share of the time so far mark the edge of the domain.
const UNDEFINED_TRIALS: usize = 200;
const NO_TIME: f64 = 1e-9;

pub(super) struct DomainCheck {
    watches_zeros: bool,
    /// The undefined trials since the time `first_undefined`, counted from the last restart.
    undefined: usize,
    first_undefined: f64,
}

impl Safeguard for DomainCheck {
    const NAME: &'static str = "domain";

    fn new(run: &RunFacts) -> Option<Self> {
        let watches_zeros =
            run.system.size() <= MOST_WATCHED && !run.system.norms.ranks.is_distributed();
        Some(Self { watches_zeros, undefined: 0, first_undefined: 0.0 })
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let slips_past_zero = || {
            let mut ends = trial.from.x.iter().zip(&trial.to.x).zip(&trial.system.norms.weights);
            ends.any(|((&from, &to), weight)| from > 0.0 && to < 0.0 && from * weight < 1.0)
        };
        let is_feared = trial.method.is_implicit
            && (self.undefined > 0
                || trial.method.interpolates_past_steps && self.watches_zeros && slips_past_zero());
        let is_undefined = is_feared && !trial.system.is_defined_at(trial.to);
        if is_undefined { Err(StepFailure::NotFinite.into()) } else { Ok(()) }
    }

    fn after_failure(&mut self, trial: &mut Trial, failed: &Breakdown) -> Result<(), Trouble> {
        if !matches!(failed.trouble, Trouble::Solver(StepFailure::NotFinite)) {
            return Ok(());
        }
        let elapsed = trial.clock.since_restart;
        if (elapsed - self.first_undefined).abs() > NO_TIME * elapsed {
            (self.undefined, self.first_undefined) = (0, elapsed);
        }
        self.undefined += 1;
        if self.undefined > UNDEFINED_TRIALS { Err(failed.trouble) } else { Ok(()) }
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.undefined);
        archive.number(&mut self.first_undefined);
    }
}
