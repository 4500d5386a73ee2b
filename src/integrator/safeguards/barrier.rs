//! Keeping a state from tunnelling through zero.
//!
//! A reactant whose every loss vanishes with it cannot change sign. Yet a step can pass the error test
//! far on the other side: beyond the pole of s / (K + s), or on the unstable branch of a fast reaction,
//! which an implicit method damps as if it were stable. So where a state first changes sign, the model
//! is asked whether its rate at zero itself leads across. That needs values alone.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;
use crate::linear::vector::{map, reduce};
use crate::system::State;

/// The share of the way to zero that the shorter step takes, and the least share of its length.
const APPROACH: f64 = 0.9;
const LEAST_SHARE: f64 = 0.01;

/// How many tolerances beyond zero a state may slip in a step.
const SLIP: f64 = 10.0;

/// How many absolute tolerances one that has slipped must reach to be reported.
const ASTRAY: f64 = 300.0;

/// Among more states than this, asking for each would cost too much.
const MOST_STATES: usize = 1000;
const MOST_DAE_STATES: usize = 100;

/// A DAE's rate is solved for, so one that covers less than this share of a step's change is zero.
const UNSOLVED: f64 = 1e-4;

pub(super) struct BarrierCheck {
    /// The sign that each state has had, or 0; NaN once it has been seen to cross zero rightly.
    sides: Vec<f64>,
    /// Whether each has been found on the other side, where its rate did not lead.
    has_slipped: Vec<bool>,
    /// Whether every side is NaN.
    is_over: bool,
    /// The states that have crossed in this attempt.
    crossed: Vec<usize>,
    at_zero: State,
}

impl Safeguard for BarrierCheck {
    const NAME: &'static str = "zero barrier";

    fn new(run: &RunFacts) -> Option<Self> {
        let (system, states) = (run.system, run.system.evaluator.free_states());
        let is_solvable =
            states <= MOST_DAE_STATES && !system.norms.tolerances.suppresses_algebraic;
        let is_affordable = (system.evaluator.is_explicit() || is_solvable)
            && states <= MOST_STATES
            && !system.norms.ranks.is_distributed();
        let is_needed = !system.is_fixed_step && !run.is_backward_pass;
        (is_needed && is_affordable).then(|| Self {
            sides: vec![0.0; states],
            has_slipped: vec![false; states],
            is_over: false,
            crossed: Vec::with_capacity(states),
            at_zero: State::zeros(system.size()),
        })
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        if self.is_over {
            return Ok(());
        }
        let (sides, to) = (&self.sides[..], &trial.to.x[..]);
        let doubts = reduce(sides.len(), [sides, to], |[side, to]| f64::from(side * to <= 0.0));
        if doubts == 0.0 { Ok(()) } else { self.examine(trial) }
    }

    /// A reset may put a state on either side.
    fn restart(&mut self) {
        self.sides.iter_mut().filter(|side| !side.is_nan()).for_each(|side| *side = 0.0);
        self.has_slipped.fill(false);
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.numbers(&mut self.sides);
        self.has_slipped.iter_mut().for_each(|flag| archive.flag(flag));
        self.is_over = self.sides.iter().all(|side| side.is_nan());
    }
}

impl BarrierCheck {
    #[inline(never)]
    fn examine(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        self.find_crossed(trial);
        if self.crossed.is_empty() {
            return Ok(());
        }
        // One evaluation clears most of them, as where a front moves over a grid.
        let mut crossed = std::mem::take(&mut self.crossed);
        self.evaluate_at_zero(trial, &crossed, 1.0);
        let is_alone = crossed.len() == 1;
        crossed.retain(|&state| {
            self.at_zero.x_dot[state].is_nan() && !is_alone || !self.releases(trial, state)
        });
        let result = crossed.iter().try_for_each(|&state| self.judge(trial, state, is_alone));
        self.crossed = crossed;
        self.is_over = self.sides.iter().all(|side| side.is_nan());
        result
    }

    /// Gives a side to each state that has left zero, and lists those that are on the other.
    fn find_crossed(&mut self, trial: &Trial) {
        self.crossed.clear();
        let n = self.sides.len();
        let (from, to) = (&trial.from.x[..n], &trial.to.x[..n]);
        let weights = &trial.system.norms.weights[..n];
        for (state, side) in self.sides.iter_mut().enumerate() {
            if *side * to[state] <= 0.0 {
                if *side == 0.0 && from[state].abs() * weights[state] > 1.0 {
                    let is_algebraic =
                        trial.system.consistency.null_space.algebraic.contains(&state);
                    *side = if is_algebraic { f64::NAN } else { from[state].signum() };
                }
                let is_far = to[state].abs() * weights[state] > SLIP;
                if *side * to[state] < 0.0 && (is_far || !self.has_slipped[state]) {
                    self.crossed.push(state);
                }
            }
        }
    }

    /// Asks about one state on its own: where it crosses, and at the end unless that has been done.
    fn judge(&mut self, trial: &mut Trial, state: usize, has_end: bool) -> Result<(), Trouble> {
        let (from, to) = (trial.from.x[state], trial.to.x[state]);
        let is_new = self.sides[state] * from > 0.0;
        let share = if is_new { from / (from - to) } else { 0.0 };
        self.has_slipped[state] = true;
        for share in [share, 1.0].into_iter().take(if has_end { 1 } else { 2 }) {
            self.evaluate_at_zero(trial, &[state], share);
            if self.releases(trial, state) {
                return Ok(());
            }
        }
        let norms = &trial.system.norms;
        if to.abs() * norms.weights[state] <= SLIP {
            return Ok(());
        } else if is_new && !trial.is_cornered() {
            return Err(Trouble::TooLong((APPROACH * share).max(LEAST_SHARE)));
        } else if to.abs() > ASTRAY * norms.tolerances.absolute_of(state) {
            warn(trial, state);
            self.sides[state] = f64::NAN;
        }
        Ok(())
    }

    /// Finds the rates a share of the way through the step, with these states at zero.
    fn evaluate_at_zero(&mut self, trial: &mut Trial, states: &[usize], share: f64) {
        let (from, to, at, system) =
            (&*trial.from, &*trial.to, &mut self.at_zero, &mut *trial.system);
        map(at.x.len(), &mut at.x, [&from.x, &to.x], |[a, b]| a + share * (b - a));
        states.iter().for_each(|&state| at.x[state] = 0.0);
        at.t = from.t + share * trial.h;
        let evaluator = &mut system.evaluator;
        if evaluator.is_explicit() {
            return evaluator.equations(evaluator.model, 0..1, at.t, &at.x, &[], &mut at.x_dot);
        }
        at.x_dot.copy_from_slice(&from.x_dot);
        let is_solved = system.derivative_aside(at).is_ok();
        // A constraint may have moved a state off zero again.
        for &state in states.iter().filter(|&&state| !is_solved || at.x[state] != 0.0) {
            at.x_dot[state] = f64::NAN;
        }
    }

    /// Stops watching a state if its rate at zero leads across, or says nothing.
    fn releases(&mut self, trial: &Trial, state: usize) -> bool {
        let pull = trial.h * self.at_zero.x_dot[state] * self.sides[state];
        let change = (trial.to.x[state] - trial.from.x[state]).abs();
        let noise = if trial.system.evaluator.is_explicit() { 0.0 } else { UNSOLVED * change };
        let leads_across = pull.is_nan() || pull < -noise;
        if leads_across {
            self.sides[state] = f64::NAN;
        }
        leads_across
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
