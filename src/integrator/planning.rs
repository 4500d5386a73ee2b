//! The length of the next attempt, and where it lands.

use super::clock::Clock;
use super::first_step;
use super::marcher::{Marcher, Plan, Reading};
use crate::control::Pace;

/// A step may be stretched by this much to reach a time that it must end on.
const STRETCH: f64 = 1.05;

impl Marcher<'_> {
    #[inline]
    pub(super) fn shortest_step(&self) -> f64 {
        // On the way to t = 0, time is resolved ever more finely.
        let scale = self.clock.since_restart.min(self.clock.now.abs());
        self.bounds.least.max(self.bounds.resolution * scale).max(1e-290)
    }

    /// Replaces the bound on variable steps.
    pub fn cap_steps(&mut self, longest: f64) {
        self.bounds.most = longest.max(self.shortest_step());
    }

    /// The rounding in a fixed step, and in the times that it is compared with.
    pub(super) fn slack(&self, step: f64) -> f64 {
        let scale = self.clock.now.abs().max(self.clock.start.abs()) + step;
        (1e-9 * step + 4.0 * f64::EPSILON * scale).min(0.1 * step)
    }

    pub(super) fn plan_fixed(&self, step: f64, stop: f64) -> Plan {
        let length = if self.fixed_rest > 0.0 { self.fixed_rest } else { step };
        let room = self.clock.until(stop);
        let lands = room <= length + self.slack(step);
        Plan {
            length: if lands { room } else { length },
            lands_on: lands.then_some(stop),
            needs_interpolant: true,
        }
    }

    #[inline]
    pub(super) fn pace_after(&mut self, pace: Pace, taken: f64) {
        if let Pace::Fixed(step) = pace {
            let rest = if self.fixed_rest > 0.0 { self.fixed_rest } else { step } - taken;
            self.fixed_rest = if rest > self.slack(step) { rest } else { 0.0 };
        }
        if self.fixed_rest == 0.0 {
            self.pacing.advance();
        }
    }

    #[inline]
    pub(super) fn plan_variable(&mut self, cap: f64, stop: f64, reading: Reading) -> Plan {
        if self.next_h == 0.0 {
            self.next_h = self.first_step(stop);
        }
        if let Some(lookout) = &mut self.lookout {
            let (clock, evaluator) = (&self.clock, &self.system.evaluator);
            let reach = clock.direction * self.next_h.min(cap).min(clock.until(stop));
            let is_multistep = self.method.interpolates_past_steps;
            let safe = lookout.safe_step(evaluator, &self.current, reach, is_multistep);
            self.next_h = if safe == reach { self.next_h } else { safe.abs() };
        }
        self.next_h = self.next_h.max(self.shortest_step()).min(cap);
        let (length, clock) = (self.next_h, &self.clock);
        let (mut target, mut needs_interpolant) = (stop, !matches!(reading, Reading::End));
        if let (Reading::Outputs { next, third }, true) = (reading, self.method.prefers_landing) {
            // Outputs that crowd into one step are cheaper to interpolate.
            needs_interpolant = third.is_some_and(|third| clock.until(third) < length);
            if !needs_interpolant && clock.precedes(next, stop) {
                target = next;
            }
        }
        let room = clock.until(target);
        if room <= (STRETCH * length).min(cap * (1.0 + 1e-9)) {
            return Plan { length: room, lands_on: Some(target), needs_interpolant };
        }
        // Two equal steps cost no more than a long one and a sliver, and are more accurate.
        let halves = self.method.prefers_landing && room < 2.0 * length;
        Plan { length: if halves { 0.5 * room } else { length }, lands_on: None, needs_interpolant }
    }

    #[cold]
    fn first_step(&mut self, stop: f64) -> f64 {
        let is_start = self.system.statistics.steps == 0;
        self.bounds.initial.filter(|_| is_start).unwrap_or_else(|| {
            let (clock, order) = (&self.clock, self.method.estimate_order.unwrap_or(1));
            let room = clock.direction * clock.until(stop).min(clock.length());
            let Self { system, current, previous, .. } = self;
            let h = first_step::estimate(system, current, previous, order, room, clock.length());
            h.min(std::mem::replace(&mut self.restart_cap, f64::INFINITY))
        })
    }

    /// The signed step and the clock after it. Steppers form t + h themselves, and a model may be
    /// undefined one rounding past a stop.
    #[inline]
    pub(super) fn aim(&self, plan: Plan) -> (f64, Clock) {
        let (clock, mut h) = (self.clock, self.clock.direction * plan.length);
        let Some(target) = plan.lands_on else { return (h, clock.after(h)) };
        for _ in 0..4 {
            if clock.precedes(target, clock.now + h) {
                h *= 1.0 - f64::EPSILON;
            }
        }
        (h, clock.at(target))
    }
}
