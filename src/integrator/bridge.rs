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

/// The shortest, in roundings of the time, where the equations depend on that.
const SHORTEST: f64 = 4096.0;

/// The error that it may make, in tolerances, and that the shortest may make.
const ALLOWED: f64 = 0.02;
const ALLOWED_AT_LAST: f64 = 300.0;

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
    /// Whether the current point has its slopes from just beyond, so that no stepper may start from it.
    pub is_due: bool,
}

impl Bridges {
    /// Counts one more, and tells whether it may be looked for.
    pub fn admit(&mut self, clock: &Clock) -> bool {
        let is_apart = (clock.elapsed() - self.last).abs() > APART * clock.length();
        (self.in_a_row, self.last) =
            (if is_apart { 1 } else { self.in_a_row + 1 }, clock.elapsed());
        self.in_a_row <= MOST_IN_A_ROW
    }
}

/// The shortest step that the equations can tell from none.
pub(super) fn resolution(system: &System, clock: &Clock) -> f64 {
    let t = clock.mirror.map_or(clock.now.abs(), |origin| origin.abs().max(clock.now.abs()));
    if system.evaluator.model.description().autonomous { 0.0 } else { SHORTEST * f64::EPSILON * t }
}

pub(super) struct Bridge<'a, 'm> {
    system: &'a mut System<'m>,
    clock: Clock,
    from: &'a State,
    weights: Vec<f64>,
    /// Whether `from` solves the equations, so that its algebraic states must go on from there.
    is_consistent: bool,
}

impl<'a, 'm> Bridge<'a, 'm> {
    /// The signed length of a bridge that does not cross `stop`, and its far end. Collective.
    pub fn find(
        system: &'a mut System<'m>,
        (clock, stop): (Clock, f64),
        from: &'a State,
        is_consistent: bool,
    ) -> Option<(f64, State)> {
        system.norms.reweigh(&from.x);
        system.become_careful();
        let (held, weights) = (system.evaluator.branches.clone(), system.norms.weights.clone());
        // The singular point is often a kink too, as that of q|q| is.
        if let Some(switches) = &system.evaluator.model.description().switches {
            let kinks = (0..switches.guard_count())
                .filter(|&it| switches.is_continuous(it) && !held.is_empty());
            kinks.for_each(|guard| system.evaluator.branches[switches.branch_of(guard)] = f64::NAN);
        }
        let mut bridge = Self { system, clock, from, weights, is_consistent };
        let found = bridge.search(stop);
        bridge.system.evaluator.branches = held;
        bridge.system.norms.reweigh(&from.x);
        bridge.system.linearization.renewal.discard();
        found
    }

    fn search(&mut self, stop: f64) -> Option<(f64, State)> {
        let (room, shortest) = (self.clock.until(stop), resolution(self.system, &self.clock));
        let mut length = (LONGEST * self.clock.length()).max(shortest).min(room);
        for tries in 0..TRIES {
            let (h, is_last) = (self.clock.direction * length, length <= shortest);
            let found = if length == room { self.arrive(h, is_last) } else { None };
            if let Some(far) = found.or_else(|| self.cross(h, is_last)) {
                return Some((h, far));
            } else if is_last || self.system.evaluator.is_doomed(&self.system.norms.ranks) {
                break;
            }
            length = (length / if tries < 12 { SHORTER } else { 1e12 }).max(shortest);
        }
        None
    }

    /// A stop may be the singular instant itself. So near to it, the slope at the start will do.
    fn arrive(&mut self, h: f64, is_last: bool) -> Option<State> {
        let allowed = if is_last { ALLOWED_AT_LAST } else { ALLOWED };
        let mut changes =
            self.differential().map(|i| (h * self.from.x_dot[i] * self.weights[i]).abs());
        let is_near = self.is_consistent && changes.all(|change| change <= allowed);
        let mut far = self.from.clone();
        self.advance(&mut far, h);
        (!self.system.norms.ranks.any(!is_near)).then_some(far)
    }

    fn cross(&mut self, h: f64, is_last: bool) -> Option<State> {
        let mut far = self.far_end(h, is_last)?;
        let near = self.far_end(h / SHORTER, is_last)?;
        let nearer =
            if is_last { Some(self.far_end(h / SHORTER / SHORTER, is_last)?) } else { None };
        self.advance(&mut far, h);
        let mut is_sound = true;
        for i in 0..far.x.len() {
            if self.is_algebraic(i) {
                let [near, far] =
                    [&near, &far].map(|it| (it.x[i] - self.from.x[i]).abs() * self.weights[i]);
                let is_state = i < self.system.layout().states;
                is_sound &= !(self.is_consistent && is_state) || near <= VANISHING * far + 10.0;
                continue;
            }
            let [short, long] = [&near, &far].map(|it| h * it.x_dot[i] * self.weights[i]);
            let error = (short - long).abs();
            let vanishes = (short / SHORTER).abs() <= VANISHING * long.abs().max(1e-3 * ALLOWED);
            if error <= ALLOWED && vanishes {
                continue;
            }
            // Time is resolved no further. A rate c·s^(β − 1) adds up to its last value times s/β.
            let power =
                |near: &State, far: &State| 1.0 + (far.x_dot[i] / near.x_dot[i]).log(SHORTER);
            let (outer, inner) =
                (power(&near, &far), nearer.as_ref().map_or(f64::NAN, |it| power(it, &near)));
            if vanishes && (long / outer - long / inner).abs() <= ALLOWED_AT_LAST && inner > 0.0 {
                far.x[i] = self.from.x[i] + h * far.x_dot[i] / outer;
            } else {
                is_sound &= is_last && error <= ALLOWED_AT_LAST && vanishes;
            }
        }
        (!self.system.norms.ranks.any(!is_sound)).then_some(far)
    }

    fn is_algebraic(&self, entry: usize) -> bool {
        let (layout, algebraic) =
            (self.system.layout(), &self.system.consistency.null_space.algebraic);
        entry < layout.all_integrals().start
            && algebraic.binary_search(&(entry % layout.states)).is_ok()
    }

    fn differential(&self) -> impl Iterator<Item = usize> {
        (0..self.from.x.len()).filter(|&i| !self.is_algebraic(i))
    }

    /// Moves the differential states from the start along a point's own slopes. One whose slope is
    /// infinite at the start goes a little way at least.
    fn advance(&self, to: &mut State, h: f64) {
        for i in self.differential() {
            let (mut change, first) = (h * to.x_dot[i], h * self.from.x_dot[i]);
            let least = if first.is_infinite() { 0.1 * ALLOWED / self.weights[i] } else { 0.0 };
            if !change.is_finite() || change.abs() < least {
                change = if least > 0.0 { least.copysign(first) } else { 0.0 };
            }
            to.x[i] = self.from.x[i] + change;
        }
    }

    /// The end of an implicit Euler step, if a few plain iterations find it.
    fn far_end(&mut self, h: f64, is_last: bool) -> Option<State> {
        let mut to = State { t: self.clock.after(h).now, ..self.from.clone() };
        // Where a slope is lost, an iteration gets away from zero better than from noise around it.
        for i in (0..to.x.len()).filter(|&i| self.is_algebraic(i)) {
            to.x[i] *= f64::from(to.x[i].abs() * self.weights[i] > ALLOWED);
        }
        let mut is_found = false;
        for _ in 0..ITERATIONS {
            self.advance(&mut to, h);
            let before = to.clone();
            let is_solved = self.system.make_consistent(&mut to).is_ok();
            if !is_solved && !self.system.evaluator.is_explicit() {
                return None;
            }
            let allowed = if is_last { ALLOWED_AT_LAST } else { ALLOWED };
            let mut changes =
                self.differential().map(|i| h * (to.x_dot[i] - before.x_dot[i]) * self.weights[i]);
            is_found =
                !self.system.norms.ranks.any(!(is_solved && changes.all(|it| it.abs() <= allowed)));
        }
        is_found.then_some(to)
    }
}

/// A differential state whose rate falls from infinity as time goes on from a point. Collective.
pub(super) fn infinite_rate(system: &mut System, clock: &Clock, at: &State) -> Option<usize> {
    let first = resolution(system, clock).max(1e-15 * clock.length());
    if system.evaluator.model.description().autonomous
        || !system.evaluator.model.description().is_typed
    {
        return None;
    }
    let mut rates = Vec::new();
    for time in [first, SHORTER * first, SHORTER * SHORTER * first] {
        let mut later = State { t: at.t + clock.direction * time, ..at.clone() };
        system.derivative_aside(&mut later).ok()?;
        let falls = |i: usize| {
            rates.last().is_none_or(|last: &Vec<f64>| last[i].abs() > 1.05 * later.x_dot[i].abs())
        };
        if !system.norms.ranks.any((0..system.layout().states).any(falls)) {
            return None;
        }
        rates.push(later.x_dot);
    }
    let is_differential = |i: &usize| !system.consistency.null_space.algebraic.contains(i);
    let falls = |&i: &usize| {
        rates.windows(2).all(|it| (1.05..SHORTER * SHORTER).contains(&(it[0][i] / it[1][i])))
    };
    let state = (0..system.layout().states).filter(is_differential).find(falls);
    system.norms.ranks.any(state.is_some()).then(|| state.unwrap_or(0))
}
