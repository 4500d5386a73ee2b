//! Asking no more of an algebraic state than the differential states can give.
//!
//! Where an equation loses its slope, as q|q| = Δp does at rest, the rounding in Δp moves q by far more
//! than its tolerance, and no step passes the error test. So once steps keep failing, the differential
//! states are moved by a little of their tolerances, and the time by its rounding. What that does to each algebraic state becomes its
//! least tolerance, for as long as it is so.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::{Breakdown, Trouble};
use crate::linear::vector::irregular;

/// The share of their tolerances by which the differential states are moved, and the share of itself by
/// which the time is.
const MOVED: f64 = 0.01;
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// Noise may shrink the step with no failure. So one below this share of the time counts as a quarter.
const MINUTE: f64 = 1e-10;

/// Failures of steps shorter than this share of the time so far count 1 each, and fade by this factor with
/// each step. So many call for a look.
const CRAWL: f64 = 1e-4;
const FADING: f64 = 0.995;
const TROUBLED: f64 = 8.0;

/// Tolerances that are widened are looked at again after so many steps, or once the step has grown so.
const INTERVAL: usize = 10;
const GROWTH: f64 = 4.0;

#[derive(Default)]
pub(super) struct Conditioning {
    failures: f64,
    /// Since the last look, and the step at that time.
    steps: usize,
    h: f64,
    /// The length of the last attempt.
    latest: f64,
}

impl Safeguard for Conditioning {
    const NAME: &'static str = "conditioning";

    fn new(run: &RunFacts) -> Option<Self> {
        let system = run.system;
        let is_tested = !system.is_fixed_step && !system.norms.tolerances.suppresses_algebraic;
        (is_tested && !system.evaluator.is_explicit() && !run.is_backward_pass).then(Self::default)
    }

    #[inline]
    fn before_step(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        (self.failures, self.steps) = (FADING * self.failures, self.steps + 1);
        if trial.system.norms.floors.is_some() {
            if self.steps > INTERVAL || self.latest > GROWTH * self.h {
                self.look(trial);
            }
        } else if self.latest < MINUTE * trial.clock.elapsed().abs() {
            self.note_trouble(trial, 0.25);
        }
        Ok(())
    }

    #[inline]
    fn after_step(&mut self, trial: &mut Trial) {
        self.latest = trial.h.abs();
    }

    fn after_failure(&mut self, trial: &mut Trial, _: &Breakdown) -> Result<(), Trouble> {
        self.latest = trial.h.abs();
        self.note_trouble(trial, f64::from(self.latest < CRAWL * trial.clock.elapsed().abs()));
        Ok(())
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.number(&mut self.failures);
        archive.count(&mut self.steps);
        archive.number(&mut self.h);
        archive.number(&mut self.latest);
    }
}

impl Conditioning {
    fn note_trouble(&mut self, trial: &mut Trial, weight: f64) {
        self.failures += weight;
        if self.failures >= TROUBLED && trial.system.consistency.is_algebraic {
            self.failures = 0.0;
            self.look(trial);
        }
    }

    fn look(&mut self, trial: &mut Trial) {
        (self.steps, self.h) = (0, self.latest);
        let (system, from, moved) = (&mut *trial.system, &*trial.from, &mut *trial.to);
        let (algebraic, description) =
            (system.consistency.null_space.algebraic.clone(), system.evaluator.model.description());
        let (held, tolerances) =
            (std::mem::take(&mut system.evaluator.branches), system.norms.tolerances.clone());
        let mut ends = Vec::new();
        for sense in [MOVED, -MOVED] {
            moved.assign(from);
            moved.t += (ROUNDING * from.t).copysign(sense);
            for i in
                (0..system.evaluator.free_states()).filter(|i| algebraic.binary_search(i).is_err())
            {
                let share = 2.0 * irregular(7 * description.global_index(i) + 3) - 3.0;
                moved.x[i] +=
                    sense * (share + 0.5_f64.copysign(share)) / tolerances.weight(i, from.x[i]);
            }
            let is_solved = system.derivative_aside(moved).is_ok();
            ends.push(if is_solved { moved.x.clone() } else { from.x.clone() });
        }
        system.evaluator.branches = held;
        // A change on one side alone may be a jump at a switch.
        let floor =
            |&i: &usize| (i, (ends[0][i] - from.x[i]).abs().min((ends[1][i] - from.x[i]).abs()));
        let is_wider = |&(i, floor): &(usize, f64)| floor * tolerances.weight(i, from.x[i]) > 1.0;
        let floors: Vec<_> = algebraic.iter().map(floor).filter(is_wider).collect();
        trial.has_acted = system.norms.ranks.any(!floors.is_empty());
        system.norms.floors = trial.has_acted.then_some(floors);
        system.norms.reweigh(&from.x);
    }
}
