//! Keeping a state from tunnelling through zero.
//!
//! A reactant whose every loss vanishes with it cannot change sign. Yet a step can pass the error test
//! far on the other side: beyond the pole of s / (K + s), or on the unstable branch of a fast reaction,
//! which an implicit method damps as if it were stable. So where a state first changes sign, the model
//! is asked whether its rate at zero itself leads across. That needs values alone.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;

/// The share of the way to zero that the shorter step takes, and the least share of its length.
const APPROACH: f64 = 0.9;
const LEAST_SHARE: f64 = 0.01;

/// A step this near the shortest is let through, since it could not be cut again and again.
const MARGIN: f64 = 1e3;

/// How many tolerances beyond zero a state may slip.
const SLIP: f64 = 10.0;

/// Among more states than this, asking for each would cost too much.
const MOST_STATES: usize = 1000;

/// A state that has not yet been seen to cross zero rightly.
#[derive(Debug, Clone, Copy, Default)]
struct Watched {
    state: usize,
    /// The sign that it has had, or 0.
    side: f64,
    /// Whether it has been found on the other side, where its rate did not lead.
    has_slipped: bool,
}

#[derive(Default)]
pub(super) struct BarrierCheck {
    states: usize,
    watched: Vec<Watched>,
    x: Vec<f64>,
    rates: Vec<f64>,
}

impl Safeguard for BarrierCheck {
    const NAME: &'static str = "zero barrier";

    fn new(run: &RunFacts) -> Option<Self> {
        let (system, states) = (run.system, run.system.layout().states);
        let is_affordable = states <= MOST_STATES && !system.norms.ranks.is_distributed();
        let is_needed =
            system.evaluator.is_explicit() && !system.is_fixed_step && !run.is_backward_pass;
        let watched = (0..states).map(|state| Watched { state, ..Watched::default() });
        (is_needed && is_affordable).then(|| Self {
            states,
            watched: watched.collect(),
            ..Self::default()
        })
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let is_clear = self.watched.iter().all(|it| it.side * trial.to.x[it.state] > 0.0);
        if is_clear { Ok(()) } else { self.examine(trial) }
    }

    /// A reset may put a state on either side.
    fn restart(&mut self) {
        self.watched.iter_mut().for_each(|it| (it.side, it.has_slipped) = (0.0, false));
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.list(&mut self.watched, Watched::default(), |archive, it| {
            archive.count(&mut it.state);
            archive.number(&mut it.side);
            archive.flag(&mut it.has_slipped);
        });
        self.watched.retain(|it| it.state < self.states);
    }
}

impl BarrierCheck {
    #[inline(never)]
    fn examine(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        for place in (0..self.watched.len()).rev() {
            let it = &mut self.watched[place];
            let (state, from, to) = (it.state, trial.from.x[it.state], trial.to.x[it.state]);
            let weight = trial.system.norms.weights[state];
            if it.side == 0.0 && from.abs() * weight > 1.0 {
                it.side = from.signum();
            }
            let (side, is_far) = (it.side, to.abs() * weight > SLIP);
            if side * to >= 0.0 || it.has_slipped && !is_far {
                continue;
            }
            it.has_slipped = true;
            let share = (from / (from - to)).max(0.0).min(f64::from(side * from > 0.0));
            let leads_across = self.leads_across(trial, state, share, side);
            if !leads_across && is_far {
                if side * from > 0.0 && trial.h.abs() > MARGIN * trial.shortest() {
                    return Err(Trouble::TooLong((APPROACH * share).max(LEAST_SHARE)));
                }
                warn(trial, state);
            }
            if leads_across || is_far {
                self.watched.swap_remove(place);
            }
        }
        Ok(())
    }

    /// Whether a state at zero would leave its side, a share of the way through the step or at its end.
    fn leads_across(&mut self, trial: &mut Trial, state: usize, share: f64, side: f64) -> bool {
        let (from, to, evaluator) = (&*trial.from, &*trial.to, &mut trial.system.evaluator);
        self.rates.resize(self.states, 0.0);
        [share, 1.0].into_iter().any(|share| {
            self.x.clear();
            self.x.extend(from.x.iter().zip(&to.x).map(|(a, b)| a + share * (b - a)));
            self.x[state] = 0.0;
            let t = from.t + share * trial.h;
            evaluator.equations(evaluator.model, 0..1, t, &self.x, &[], &mut self.rates);
            self.rates[state].is_nan() || trial.h * self.rates[state] * side < 0.0
        })
    }
}

#[cold]
fn warn(trial: &mut Trial, state: usize) {
    let name = trial.system.evaluator.model.description().state_name(state);
    trial.warnings.once(&format!("sign of {name}"), || {
        format!(
            "`{name}` has changed sign by t = {}, though its rate at zero does not lead across, so what \
             follows may be wrong; declare its sign under `Constraints`, or give it a smaller `Absolute \
             Tolerance`",
            trial.clock.show(trial.to.t)
        )
    });
}
