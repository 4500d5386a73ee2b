//! The error inside a step of a stiffly accurate method.
//!
//! Such a method ends each step with its stiff and algebraic states right, so its estimate is blind
//! to them, and only the interpolant shows that a step has leapt over what drove them meanwhile.
//! Where a constraint or a forcing may move them quickly, it must follow them roughly even if nothing
//! will read it.

use super::state::State;
use super::whole::System;
use crate::linear::size::Size;
use crate::nonlinear::StepFailure;

/// The relative error of an interpolant that follows the solution roughly.
const ROUGHLY: f64 = 3e-3;

/// An unread interpolant with less than this share of that error is checked less often, but at least
/// once in so many steps.
const COMFORTABLE: f64 = 0.02;
const LONGEST_WAIT: usize = 6;

impl System<'_> {
    /// The weight of a step's interpolant in its error test; zero if it need not be looked at.
    #[inline]
    pub(crate) fn interpolant_weight(&mut self, is_read: bool, h: f64) -> f64 {
        if is_read {
            return 1.0;
        }
        let tolerances = &self.norms.tolerances;
        let is_driven =
            self.consistency.is_algebraic || !self.evaluator.model.description().autonomous;
        let is_checked = is_driven
            && !tolerances.suppresses_algebraic
            && self.interpolant_vigil.is_due(h.abs(), LONGEST_WAIT);
        if is_checked { (tolerances.relative / ROUGHLY).clamp(1e-12, 1.0) } else { 0.0 }
    }

    /// The weighted error of an interpolant that has this value and slope, from its defect.
    #[inline(always)]
    pub(crate) fn interpolation_error(
        &mut self,
        size: impl Size,
        (from, shift): (&State, f64),
        (sample, weight): (&State, f64),
        work: &mut [f64],
    ) -> Result<f64, StepFailure> {
        self.defect(size, sample.t, &sample.x, &sample.x_dot, work);
        self.filter(from, shift, work)?;
        let error = weight * self.norms.error(size, work);
        if error > COMFORTABLE || error.is_nan() {
            self.interpolant_vigil.alarm();
        }
        Ok(error)
    }
}
