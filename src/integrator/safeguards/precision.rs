//! Ending a run whose tolerances ask for more than double precision holds.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::integrator::trouble::Trouble;

/// From this relative tolerance up, rounding cannot use it up.
const SAFE_TOLERANCE: f64 = 1e-15;

pub(super) struct PrecisionCheck;

impl Safeguard for PrecisionCheck {
    const NAME: &'static str = "precision";

    fn new(run: &RunFacts) -> Option<Self> {
        let tolerances = &run.system.norms.tolerances;
        let is_at_risk = tolerances.relative < SAFE_TOLERANCE || tolerances.rule.is_some();
        (is_at_risk && !run.system.is_fixed_step).then_some(Self)
    }

    #[inline]
    fn before_step(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let rounding = f64::EPSILON * trial.system.error_norm(&trial.from.x);
        if rounding <= 0.5 { Ok(()) } else { Err(Trouble::TooTight) }
    }
}
