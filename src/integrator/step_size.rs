//! The one owner of the next step's size.

use super::clock::Clock;
use crate::archive::Archive;
use crate::control::{Attempt, IntegrationControl, Pace, StepControl};
use crate::stepper::{Advice, Method};

/// Attempts in a row that may fail, unless a step control says otherwise. Each shortens the step
/// severalfold, so this ends a hopeless start and nothing else.
pub(super) const FAILURES: usize = 100;

/// A step may be stretched by this much to reach a time that it must end on.
const STRETCH: f64 = 1.05;

/// The most of its length that a step keeps after failing the error test.
const AFTER_REJECTION: f64 = 0.9;

/// `min` and `max` for a bound that is not NaN, in one instruction. Each step waits on a chain of these.
#[inline(always)]
fn at_most(value: f64, bound: f64) -> f64 {
    if value < bound { value } else { bound }
}

#[inline(always)]
fn at_least(value: f64, bound: f64) -> f64 {
    if value > bound { value } else { bound }
}

/// How the caller will read the next step.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Reading {
    /// At its end alone.
    End,
    /// At whatever output times it covers. `third` is the one two after `next`, if any.
    Outputs { next: f64, third: Option<f64> },
    /// Anywhere.
    Anywhere,
}

/// A step to attempt.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub length: f64,
    /// The signed step, the time at its end, and whether that is exact.
    pub h: f64,
    pub t: f64,
    pub lands: bool,
    pub needs_interpolant: bool,
}

impl Plan {
    #[inline]
    pub fn of_length(clock: &Clock, length: f64, needs_interpolant: bool) -> Self {
        let h = clock.direction * length;
        Self { length, h, t: clock.after(h).now, lands: false, needs_interpolant }
    }

    /// Steppers form t + h themselves, and a model may be undefined one rounding past a stop.
    #[inline]
    pub fn landing(clock: &Clock, target: f64, needs_interpolant: bool) -> Self {
        let length = clock.until(target);
        let mut h = clock.direction * length;
        for _ in 0..4 {
            if clock.precedes(target, clock.now + h) {
                h *= 1.0 - f64::EPSILON;
            }
        }
        Self { length, h, t: target, lands: true, needs_interpolant }
    }
}

pub(super) struct StepBounds {
    pub initial: Option<f64>,
    pub least: f64,
    pub most: f64,
    /// The attempts in a row that may fail.
    pub failures: usize,
    /// The shortest step, as a share of the time since the last restart.
    pub resolution: f64,
}

pub(crate) struct StepSize {
    control: Box<dyn StepControl>,
    pacing: Box<dyn IntegrationControl>,
    /// What `pacing` asks of the next step.
    pace: Pace,
    bounds: StepBounds,
    /// The steps accepted since the initial time.
    taken: usize,
    /// The length to try next, or 0 to guess one that is at most `guess_cap`.
    next: f64,
    guess_cap: f64,
    /// What a stop or an event left of the current fixed step.
    fixed_rest: f64,
}

impl StepSize {
    pub(super) fn new(
        control: Box<dyn StepControl>,
        pacing: Box<dyn IntegrationControl>,
        bounds: StepBounds,
    ) -> Self {
        let (pace, guess_cap) = (pacing.pace(), f64::INFINITY);
        Self { control, pacing, pace, bounds, taken: 0, next: 0.0, guess_cap, fixed_rest: 0.0 }
    }

    pub fn controls(&mut self) -> (&mut dyn StepControl, &mut dyn IntegrationControl) {
        (&mut *self.control, &mut *self.pacing)
    }

    pub(super) fn taken(&self) -> usize {
        self.taken
    }

    /// The shortest step that the deck allows.
    pub(super) fn least(&self) -> f64 {
        self.bounds.least
    }

    /// Whether the deck lets a step shrink as far as it must.
    pub(super) fn is_unbounded(&self) -> bool {
        self.bounds.least == 0.0 && self.bounds.failures >= FAILURES
    }

    /// The shortest step that may be taken now.
    #[inline]
    pub(super) fn shortest(&self, clock: &Clock) -> f64 {
        // On the way to t = 0, time is resolved ever more finely.
        let scale = at_most(clock.since_restart, clock.now.abs());
        at_least(self.bounds.resolution * scale, at_least(self.bounds.least, 1e-290))
    }

    /// Replaces the bound on variable steps.
    pub fn cap(&mut self, longest: f64, clock: &Clock) {
        self.bounds.most = longest.max(self.shortest(clock));
    }

    /// Bounds the first step after a restart.
    pub(super) fn cap_guess(&mut self, longest: f64) {
        self.guess_cap = longest;
    }

    #[inline]
    pub(super) fn needs_guess(&self) -> bool {
        self.next == 0.0
    }

    /// Takes the deck's first step, or else an estimate.
    #[cold]
    pub(super) fn guess(&mut self, estimate: impl FnOnce() -> f64) {
        let given = self.bounds.initial.filter(|_| self.taken == 0);
        self.next = given.unwrap_or_else(|| {
            estimate().min(std::mem::replace(&mut self.guess_cap, f64::INFINITY))
        });
    }

    /// The length of a fixed step, or the bound on a variable one.
    #[inline]
    fn paced(&self) -> f64 {
        match self.pace {
            Pace::Fixed(step) => step,
            Pace::AtMost(cap) => at_most(cap, self.bounds.most),
        }
    }

    /// About how long the next variable step would be, were there no safeguards.
    #[inline]
    pub(super) fn proposal(&self, clock: &Clock, stop: f64) -> f64 {
        at_most(self.next, at_most(clock.until(stop), self.paced()))
    }

    /// `limit` is the safeguards', and `lands` tells whether the method prefers to end on outputs.
    #[inline]
    pub(super) fn plan_variable(
        &mut self,
        clock: &Clock,
        limit: Option<f64>,
        stop: f64,
        reading: Reading,
        lands: bool,
    ) -> Plan {
        let cap = self.paced();
        self.next = at_most(at_least(limit.unwrap_or(self.next), self.shortest(clock)), cap);
        let length = self.next;
        let (mut target, mut needs_interpolant) = (stop, !matches!(reading, Reading::End));
        if let (Reading::Outputs { next, third }, true) = (reading, lands) {
            // Outputs that crowd into one step are cheaper to interpolate.
            needs_interpolant = third.is_some_and(|third| clock.until(third) < length);
            if !needs_interpolant && clock.precedes(next, stop) {
                target = next;
            }
        }
        let room = clock.until(target);
        if room <= at_most(STRETCH * length, cap * (1.0 + 1e-9)) {
            return Plan::landing(clock, target, needs_interpolant);
        }
        // Two equal steps cost no more than a long one and a sliver, and are more accurate.
        let halves = lands && room < 2.0 * length;
        Plan::of_length(clock, if halves { 0.5 * room } else { length }, needs_interpolant)
    }

    pub(super) fn plan_fixed(&self, clock: &Clock, stop: f64) -> Plan {
        let length = self.fixed_length();
        if clock.until(stop) <= length + self.slack(clock) {
            Plan::landing(clock, stop, true)
        } else {
            Plan::of_length(clock, length, true)
        }
    }

    fn fixed_length(&self) -> f64 {
        if self.fixed_rest > 0.0 { self.fixed_rest } else { self.paced() }
    }

    /// The rounding in a fixed step, and in the times that it is compared with.
    fn slack(&self, clock: &Clock) -> f64 {
        let step = self.paced();
        let scale = clock.now.abs().max(clock.start.abs()) + step;
        (1e-9 * step + 4.0 * f64::EPSILON * scale).min(0.1 * step)
    }

    fn leave_of_fixed_step(&mut self, clock: &Clock, rest: f64) {
        let matters = matches!(self.pace, Pace::Fixed(_)) && rest > self.slack(clock);
        self.fixed_rest = if matters { rest } else { 0.0 };
    }

    /// The error test.
    #[inline]
    pub(super) fn accepts(&mut self, attempt: &Attempt) -> bool {
        self.control.accepts(attempt)
    }

    #[inline]
    pub(super) fn after_error_test(
        &mut self,
        attempt: &Attempt,
        stands: bool,
        advice: Advice,
        lands: bool,
    ) {
        let mut ratio = at_most(self.control.ratio(attempt, stands, advice.ratio), advice.at_most);
        if !stands {
            ratio = ratio.min(AFTER_REJECTION);
        } else if ratio > 1.0 && ratio < advice.hold_below {
            ratio = 1.0;
        }
        // A step cut short to land says nothing against the longer one planned, except for a
        // multistep method, whose history it has changed.
        let is_cut = stands && ratio >= 1.0 && attempt.h < self.next && lands;
        self.next = at_least(attempt.h * ratio, if is_cut { self.next } else { 0.0 });
    }

    /// After an attempt of this length that gave no result. `share` overrules the control.
    pub(super) fn after_failure(&mut self, length: f64, share: Option<f64>) {
        self.next = length * share.unwrap_or_else(|| self.control.ratio_after_failure());
    }

    /// Has the same length tried again.
    pub(super) fn repeat(&mut self, length: f64) {
        self.next = length;
    }

    /// Whether a shorter step may follow so many failures, the last of this length.
    pub(super) fn may_retry(&mut self, clock: &Clock, failed: f64, attempts: usize) -> bool {
        if matches!(self.pace, Pace::Fixed(_)) {
            let is_shortened = self.pacing.shorten_after_failure();
            (self.fixed_rest, self.pace) = (0.0, self.pacing.pace());
            return is_shortened;
        }
        self.next = self.next.max(self.bounds.least);
        attempts <= self.bounds.failures && failed > self.shortest(clock)
    }

    #[inline]
    pub(super) fn after_step(&mut self, clock: &Clock, length: f64) {
        self.taken += 1;
        if matches!(self.pace, Pace::Fixed(_)) {
            self.leave_of_fixed_step(clock, self.fixed_length() - length);
        }
        if self.fixed_rest == 0.0 {
            self.pacing.advance();
        }
        self.pace = self.pacing.pace();
    }

    /// A multistep method starts at order 1, where the last length means nothing.
    pub(super) fn after_change_of_method(&mut self, method: &Method) {
        self.control.restart();
        self.next = if method.order == 1 { 0.0 } else { self.next };
    }

    /// Returns the part of the last step that an event has cut off, so that fixed steps keep their grid.
    pub(super) fn give_back(&mut self, clock: &Clock, length: f64) {
        self.leave_of_fixed_step(clock, self.fixed_rest + length);
    }

    pub(super) fn restart(&mut self) {
        self.control.restart();
        self.next = 0.0;
    }

    pub(super) fn persist(&mut self, archive: &mut Archive) {
        archive.essential("steps", |archive| {
            archive.count(&mut self.taken);
            archive.number(&mut self.fixed_rest);
        });
        archive.essential("step control", |archive| self.control.persist(archive));
        archive.essential("integration control", |archive| self.pacing.persist(archive));
        archive.advisory("next step", |archive| {
            archive.number(&mut self.next);
            archive.number(&mut self.guess_cap);
        });
        self.pace = self.pacing.pace();
    }
}
