//! Refusing a step that crosses a pole, or sweeps a risky operation through values that no stage saw.
//!
//! Each step, the arguments of the risky operations and their rates are sampled at its end. That
//! bounds their ranges, and nearly always ends the matter. An operation whose range is too wide is a
//! suspect, and goes to `inquiry`.

mod attempt;
mod inquiry;
mod path;
mod poles;
mod span;

use std::sync::Arc;

use self::attempt::{Attempt, Excerpt};
use self::inquiry::Inquiry;
use self::path::Path;
use self::span::straight_stretch;
use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::{Breakdown, Trouble};
use crate::model::{Risk, Subset};

/// After a cut, the run is still at the feature while some operation covers this share of what it may.
const ENGAGED: f64 = 0.1;

pub(super) struct RangeCheck {
    path: Path,
    subset: Option<Arc<Subset>>,
    excerpt: Excerpt,
    inquiry: Inquiry,
    gradients: Vec<f64>,
    /// Whether the path holds the samples at the start of the step.
    has_start: bool,
    /// Whether this step has been cut, or follows one that was with no lull between.
    is_engaged: bool,
    /// The most of its allowance that any operation took in the last attempt.
    widest: f64,
}

impl Safeguard for RangeCheck {
    const NAME: &'static str = "ranges";

    fn new(run: &RunFacts) -> Option<Self> {
        let operations = run.description.risky_operations.clone()?;
        let risks = operations.risks(&run.system.evaluator.parameters);
        let is_needed = risks.iter().any(|risk| !matches!(risk, Risk::None | Risk::Periodic));
        (is_needed && !run.system.is_fixed_step).then(|| Self {
            gradients: vec![0.0; operations.gradient_places().len()],
            subset: operations.subset(),
            excerpt: Excerpt::default(),
            path: Path::new(operations, risks),
            inquiry: Inquiry::new(run.is_differentiated),
            has_start: false,
            is_engaged: false,
            widest: 0.0,
        })
    }

    /// An iteration that is good to a tolerance is worthless where the equations bend within one, as a
    /// diode's do at 300 V and a tolerance of 1e-3. So the tolerances are narrowed to fit.
    #[inline]
    fn limit(&mut self, trial: &mut Trial) {
        if self.has_start && self.gradients.is_empty() {
            return;
        }
        let subset = self.subset.as_deref();
        let attempt = Attempt::new(trial, subset, &mut self.excerpt);
        if !std::mem::replace(&mut self.has_start, true) {
            self.path.begin_at(&attempt);
        }
        let Path { operations, risks, start, .. } = &self.path;
        operations.gradients(&attempt.point(attempt.from), &mut self.gradients);
        for (&(k, state), gradient) in operations.gradient_places().iter().zip(&self.gradients) {
            let Some(state) = subset.map_or(Some(state), |it| it.local[state]) else { continue };
            let weight = gradient.abs() / straight_stretch(risks[k], start[k][0]);
            trial.has_acted |= trial.system.norms.tighten(state, trial.from.x[state], weight);
        }
        let ranks = &trial.system.evaluator.model.description().communicator;
        trial.system.norms.curvature = ranks.max(trial.system.norms.curvature);
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let attempt = Attempt::new(trial, self.subset.as_deref(), &mut self.excerpt);
        self.widest = self.path.survey(&attempt);
        if self.widest <= 1.0 {
            return Ok(());
        }
        let share = self.inquiry.share_to_keep(&mut self.path, &attempt);
        self.is_engaged |= share.is_some();
        share.map_or(Ok(()), |share| Err(Trouble::TooLong(share)))
    }

    /// Another safeguard may move the start.
    fn after_failure(&mut self, _: &mut Trial, _: &Breakdown) -> Result<(), Trouble> {
        self.has_start = false;
        Ok(())
    }

    #[inline]
    fn after_step(&mut self, trial: &mut Trial) {
        self.path.advance();
        if !self.inquiry.crossings.is_empty() {
            let attempt = Attempt::new(trial, self.subset.as_deref(), &mut self.excerpt);
            for crossing in self.inquiry.crossings.review(&self.path, &attempt) {
                poles::warn(&crossing, self.subset.as_deref(), trial);
            }
        }
        trial.is_at_feature = self.is_engaged;
        self.is_engaged &= self.widest > ENGAGED;
    }

    fn restart(&mut self) {
        self.has_start = false;
        self.inquiry.crossings.forget();
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.flag(&mut self.has_start);
        archive.flag(&mut self.is_engaged);
        archive.numbers(self.path.start.as_flattened_mut());
        self.inquiry.crossings.persist(archive, self.path.start.len());
    }
}
