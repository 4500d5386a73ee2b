//! Passing an instant at which the equations are singular and the solution is not.
//!
//! A rate may be 0/0 or infinite there, or an algebraic state may have an infinite slope, as q has
//! where q|q| = Δp changes sign. No polynomial follows that. So one implicit Euler step, short enough
//! for the differential states alone, bridges it, and the stepper starts afresh beyond.

use super::clock::Clock;
use crate::system::{State, System};

/// The longest bridge, as a share of the run, and the factor between the lengths that are tried.
const LONGEST: f64 = 1e-6;
const SHORTER: f64 = 8.0;
const TRIES: usize = 30;

/// The error that it may make, in tolerances.
const ALLOWED: f64 = 0.02;

/// What a bridge changes must fall at least so when it is shortened, or the solution jumps.
const VANISHING: f64 = 0.9;

const ITERATIONS: usize = 3;

/// More bridges than this, each within that share of the run from the last, lead nowhere.
const MOST_IN_A_ROW: usize = 20;
const APART: f64 = 1e-4;

/// The bridges of the last short while.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Bridges {
    pub in_a_row: usize,
    pub last: f64,
    pub count: usize,
}

impl Bridges {
    /// Counts one more, and tells whether it may be taken.
    pub fn admit(&mut self, clock: &Clock) -> bool {
        let is_apart = (clock.elapsed() - self.last).abs() > APART * clock.length();
        (self.in_a_row, self.last) =
            (if is_apart { 1 } else { self.in_a_row + 1 }, clock.elapsed());
        self.in_a_row <= MOST_IN_A_ROW
    }
}

pub(super) struct Bridge<'a, 'm> {
    pub system: &'a mut System<'m>,
    pub clock: Clock,
    pub from: &'a State,
    /// Whether `from` solves the equations, so that its algebraic states must go on from there.
    pub is_consistent: bool,
}

impl Bridge<'_, '_> {
    /// The signed length of a bridge that does not cross `stop`, and its far end. Collective.
    pub fn find(&mut self, stop: f64) -> Option<(f64, State)> {
        self.system.become_careful();
        let room = self.clock.until(stop);
        let mut length = (LONGEST * self.clock.length()).min(room);
        let weights = self.system.norms.weights.clone();
        for tries in 0..TRIES {
            let h = self.clock.direction * length;
            // A stop may be the singular instant itself.
            let far = self.far_end(h, &weights);
            let far =
                far.or_else(|| (length == room).then(|| self.far_end(0.5 * h, &weights)).flatten());
            if let Some((mut far, doubt)) = far
                && let Some((near, _)) = self.far_end(h / SHORTER, &weights)
                && doubt <= ALLOWED
                && self.is_sound(h, [&near, &far], &weights)
            {
                self.advance(&mut far, h, &weights);
                return Some((h, far));
            }
            length /= if tries < 12 { SHORTER } else { 1e12 };
            let is_resolved =
                self.clock.after(self.clock.direction * length / SHORTER).now != self.clock.now;
            if self.system.evaluator.is_doomed(&self.system.norms.ranks)
                || !is_resolved && !self.system.evaluator.model.description().autonomous
            {
                break;
            }
        }
        None
    }

    fn is_algebraic(&self, entry: usize) -> bool {
        let (layout, algebraic) =
            (self.system.layout(), &self.system.consistency.null_space.algebraic);
        entry < layout.all_integrals().start
            && algebraic.binary_search(&(entry % layout.states)).is_ok()
    }

    /// Moves the differential states from the start along a point's own slopes. One that is infinite
    /// takes its state a little way off.
    fn advance(&self, to: &mut State, h: f64, weights: &[f64]) {
        for i in (0..to.x.len()).filter(|&i| !self.is_algebraic(i)) {
            let change = h * to.x_dot[i];
            let change = if change.is_infinite() {
                (0.1 * ALLOWED / weights[i]).copysign(change)
            } else {
                change
            };
            to.x[i] = self.from.x[i] + if change.is_nan() { 0.0 } else { change };
        }
    }

    /// The end of an implicit Euler step, and in tolerances, what its last iteration changed.
    fn far_end(&mut self, h: f64, weights: &[f64]) -> Option<(State, f64)> {
        let mut to = State { t: self.clock.after(h).now, ..self.from.clone() };
        let (mut doubt, mut is_solved) = (f64::INFINITY, false);
        for _ in 0..ITERATIONS {
            self.advance(&mut to, h, weights);
            let before = to.clone();
            is_solved = self.system.make_consistent(&mut to).is_ok();
            if !is_solved && !self.system.evaluator.is_explicit() {
                to = before.clone();
            }
            let changes = (0..to.x.len()).filter(|&i| !self.is_algebraic(i));
            let changes = changes.map(|i| (h * (to.x_dot[i] - before.x_dot[i]) * weights[i]).abs());
            doubt = self
                .system
                .norms
                .ranks
                .max(changes.fold(0.0, |most, it| if it <= most { most } else { it }));
        }
        is_solved.then_some((to, doubt))
    }

    /// Whether two bridges, one shorter, agree within the tolerances and tend to no jump.
    fn is_sound(&self, h: f64, [near, far]: [&State; 2], weights: &[f64]) -> bool {
        let is_sound = |i: usize| {
            if self.is_algebraic(i) {
                let [near, far] =
                    [near, far].map(|it| (it.x[i] - self.from.x[i]).abs() * weights[i]);
                return !self.is_consistent
                    || i >= self.system.layout().states
                    || near <= VANISHING * far + 10.0;
            }
            let [short, long] = [near, far].map(|it| h * it.x_dot[i] * weights[i]);
            let error = (short - long).abs();
            error <= 1e-6 * ALLOWED
                || error <= ALLOWED
                    && (short / SHORTER).abs() <= VANISHING * long.abs().max(1e-3 * ALLOWED)
        };
        !self.system.norms.ranks.any(!(0..far.x.len()).all(is_sound))
    }
}
