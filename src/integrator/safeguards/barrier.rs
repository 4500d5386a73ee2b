//! Keeping a state of a Rust model from tunnelling through zero.
//!
//! A rate such as s / (K + s) with a small K is nearly the same on both sides of its pole, so a step
//! that should end with s near zero can pass the error test far beyond it. With no expressions to
//! follow, the model is asked instead: where a state first changes sign, does its rate at zero itself
//! lead across?

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;

/// The share of the way to zero that the shorter step takes.
const APPROACH: f64 = 0.9;

/// Zero has been reached within this share of the tolerance, or by a step this near the shortest.
const REACHED: f64 = 1e-6;
const MARGIN: f64 = 1e3;

/// Among more states than this, asking for each would cost too much.
const MOST_STATES: usize = 1000;

pub(super) struct BarrierCheck {
    /// The states that have not yet been seen to cross zero rightly.
    watched: Vec<usize>,
    x: Vec<f64>,
    rates: Vec<f64>,
}

impl Safeguard for BarrierCheck {
    const NAME: &'static str = "zero barrier";

    fn new(run: &RunFacts) -> Option<Self> {
        let (system, n) = (run.system, run.system.layout().states);
        let is_opaque = !run.description.is_typed && !run.is_backward_pass;
        let is_affordable = n <= MOST_STATES && !system.norms.ranks.is_distributed();
        (is_opaque && is_affordable && system.evaluator.is_explicit() && !system.is_fixed_step)
            .then(|| Self { watched: (0..n).collect(), x: vec![0.0; n], rates: vec![0.0; n] })
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        for place in (0..self.watched.len()).rev() {
            let i = self.watched[place];
            if trial.from.x[i] * trial.to.x[i] < 0.0 && self.is_free(trial, i)? {
                self.watched.swap_remove(place);
            }
        }
        Ok(())
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.list(&mut self.watched, 0, Archive::count);
        self.watched.retain(|&i| i < self.x.len());
    }
}

impl BarrierCheck {
    /// Whether a state that changes sign need be watched no longer. Fails if it may not.
    #[cold]
    fn is_free(&mut self, trial: &mut Trial, i: usize) -> Result<bool, Trouble> {
        let (from, to, weight) = (&*trial.from, &*trial.to, trial.system.norms.weights[i]);
        // One that is being drawn back has only slipped, and is within its tolerance.
        if trial.h * to.x_dot[i] * to.x[i] <= 0.0 {
            return Ok(false);
        }
        let share = from.x[i] / (from.x[i] - to.x[i]);
        for (x, (a, b)) in self.x.iter_mut().zip(from.x.iter().zip(&to.x)) {
            *x = a + share * (b - a);
        }
        self.x[i] = 0.0;
        let (evaluator, t) = (&mut trial.system.evaluator, from.t + share * trial.h);
        evaluator.equations(evaluator.model, 0..1, t, &self.x, &[], &mut self.rates);
        if self.rates[i].is_nan() || trial.h * self.rates[i] * from.x[i] < 0.0 {
            return Ok(true);
        }
        if from.x[i].abs() * weight > REACHED && trial.h.abs() > MARGIN * trial.shortest() {
            return Err(Trouble::TooLong((APPROACH * share).max(0.01)));
        }
        if to.x[i].abs() * weight > 1.0 {
            let name = trial.system.evaluator.model.description().state_name(i);
            trial.warnings.once(&format!("zero of {name}"), || {
                format!(
                    "`{name}` changed sign at t = {}, though its rate at zero does not lead across; \
                     declare its sign among the model's constraints",
                    trial.clock.show(t)
                )
            });
        }
        Ok(false)
    }
}
