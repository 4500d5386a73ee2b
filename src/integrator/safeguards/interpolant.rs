//! Keeping an implicit one-step method in touch with its stiff and algebraic states.
//!
//! Such a method ends each step with those states right, so its estimate is blind to them, and only
//! the interpolant shows that a step has leapt over what drove them meanwhile. Where a constraint or
//! a forcing may move them quickly, it must follow them roughly even if nothing will read it.

use super::contract::{RunFacts, Safeguard, Trial};
use super::schedule::CheckSchedule;
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;
use crate::interpolation::Hermite;
use crate::stepper::Step;
use crate::system::State;

/// The relative error of an interpolant that follows the solution roughly.
const ROUGHLY: f64 = 3e-3;

/// One with less than this share of that error is checked less often, but at least once in so many
/// steps.
const COMFORTABLE: f64 = 0.02;
const LONGEST_WAIT: usize = 6;

/// Where the step is sampled: near the largest defect of a cubic, and clear of collocation nodes.
const FRACTION: f64 = 0.75;

#[derive(Default)]
pub(super) struct InterpolantCheck {
    is_forced: bool,
    schedule: CheckSchedule,
    sample: State,
    defect: Vec<f64>,
}

impl Safeguard for InterpolantCheck {
    const NAME: &'static str = "interpolant";

    fn new(run: &RunFacts) -> Option<Self> {
        let (system, is_forced) = (run.system, !run.description.autonomous);
        let is_tested = !system.is_fixed_step && !system.norms.tolerances.suppresses_algebraic;
        (is_tested && (is_forced || !system.evaluator.is_explicit()))
            .then(|| Self { is_forced, ..Self::default() })
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let method = trial.method;
        // A method that can read its own attempts tests those that will be read, to the tolerance.
        let is_unseen = method.is_implicit
            && !method.is_multistep
            && !(trial.is_read && method.interpolates_attempts);
        let is_driven = self.is_forced || trial.system.consistency.is_algebraic;
        if is_unseen && is_driven && self.schedule.is_due(trial.h.abs(), LONGEST_WAIT) {
            self.measure(trial)?;
        }
        Ok(())
    }

    fn restart(&mut self) {
        self.schedule.alarm();
    }

    fn persist(&mut self, archive: &mut Archive) {
        self.schedule.persist(archive);
    }
}

impl InterpolantCheck {
    #[inline(never)]
    fn measure(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let (system, sample) = (&mut *trial.system, &mut self.sample);
        let step = Step { from: trial.from, to: trial.to, h: trial.h };
        for vector in [&mut sample.x, &mut sample.x_dot, &mut self.defect] {
            vector.resize(system.size(), 0.0);
        }
        sample.t = step.from.t + FRACTION * step.h;
        if !(trial.method.interpolates_attempts
            && trial.stepper.interpolate(system, &step, FRACTION, sample))
        {
            step.interpolate_with(&Hermite {}, FRACTION, sample);
        }
        let factored = system.linearization.factored_shift(0).re;
        let shift = if factored == 0.0 { step.h.recip() } else { factored };
        let weight = (system.norms.tolerances.relative / ROUGHLY).clamp(1e-12, 1.0);
        let error =
            weight * system.interpolation_error(step.from, shift, sample, &mut self.defect)?;
        // An interpolant that leaves the model's domain is far off.
        let error = if error.is_nan() { f64::MAX } else { error };
        if error > COMFORTABLE {
            self.schedule.alarm();
        }
        trial.has_acted = error > 1.0;
        trial.error = trial.error.max(error);
        Ok(())
    }
}
