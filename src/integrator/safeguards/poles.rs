//! Keeping a step from tunnelling through a pole.
//!
//! A rate such as s / (K + s) with a small K is nearly the same on both sides of s = −K, so a step
//! that should end with s near zero can pass the error test far beyond it. Such a step is cut short,
//! until the error test sees the bend.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::integrator::trouble::Trouble;
use crate::model::Poles;
use crate::system::{State, System};

/// The share of the way to a pole that the shorter step takes.
const APPROACH: f64 = 0.9;

/// A pole this near, in units of the tolerance, is no obstacle: the solution does pass it, as it
/// passes that of sin(x) / x.
const REACHED: f64 = 1e-6;

/// A step this near the shortest may pass a pole, since it could not be cut short again and again.
const MARGIN: f64 = 1e3;

pub(super) struct PoleCheck {
    poles: Poles,
    /// The denominators at the two ends of a step.
    ends: [Vec<f64>; 2],
}

impl Safeguard for PoleCheck {
    const NAME: &'static str = "poles";

    fn new(run: &RunFacts) -> Option<Self> {
        let poles = run.description.poles.clone().filter(|_| !run.system.is_fixed_step)?;
        let ends = std::array::from_fn(|_| vec![0.0; poles.states.len()]);
        Some(Self { poles, ends })
    }

    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        match self.share_before_pole(trial.system, trial.from, trial.to) {
            Some(share) if trial.h.abs() > MARGIN * trial.shortest() => {
                Err(Trouble::TooLong(share))
            }
            _ => Ok(()),
        }
    }
}

impl PoleCheck {
    /// The share of a step to try instead, if a state plunges below zero in it and takes a
    /// denominator along.
    #[inline]
    fn share_before_pole(&mut self, system: &System, from: &State, to: &State) -> Option<f64> {
        let plunges = |&state: &usize| to.x[state] < (2.0 * from.x[state]).min(0.0);
        self.poles.states.iter().any(plunges).then(|| self.compare_ends(system, [from, to]))?
    }

    #[cold]
    fn compare_ends(&mut self, system: &System, points: [&State; 2]) -> Option<f64> {
        for (at, values) in points.into_iter().zip(&mut self.ends) {
            let point = system.evaluator.point(at.t, &at.x, &at.x_dot);
            self.poles.denominators.evaluate(&point, values).ok()?;
        }
        let sides = self.poles.states.iter().zip(self.ends[0].iter().zip(&self.ends[1]));
        let crossed = sides.filter(|&(&state, (&before, &after))| {
            before * system.norms.weights[state] > REACHED && after < 0.0
        });
        let shares = crossed.map(|(_, (before, after))| APPROACH * before / (before - after));
        shares.min_by(f64::total_cmp).map(|share| share.max(0.01))
    }
}
