//! The arguments of the risky operations along a step.

use std::sync::Arc;

use super::attempt::Attempt;
use super::span::{bounds, load, load_between, turns, unseen};
use crate::interpolation::Hermite;
use crate::model::{Interval, Risk, RiskyOperations};
use crate::stepper::Step;
use crate::system::State;

/// Enough halvings to find a feature a billionth of the step wide.
const HALVINGS: usize = 30;

/// A turning point is found once the tangents around it add no more than this to the load.
const FOUND: f64 = 0.1;

/// A cubic falls short of a crest, by up to this share of its rise. An exponential makes much of that.
const DOUBT: f64 = 0.5;

/// A shorter step aims at this load, since its path will differ a little.
const AIM: f64 = 0.8;

/// Each argument, and its rate of change.
type Samples = Vec<[f64; 2]>;

pub(super) struct Path {
    pub operations: Arc<dyn RiskyOperations>,
    pub risks: Vec<Risk>,
    pub start: Samples,
    pub end: Samples,
    pub inner: Samples,
    pub point: State,
}

impl Path {
    pub fn new(operations: Arc<dyn RiskyOperations>, risks: Vec<Risk>) -> Self {
        let [start, end] = std::array::from_fn(|_| vec![[0.0; 2]; risks.len()]);
        Self { operations, risks, start, end, inner: Vec::new(), point: State::default() }
    }

    pub fn begin_at(&mut self, attempt: &Attempt) {
        self.operations.sample(&attempt.point(attempt.from), &mut self.start);
    }

    /// Samples the end of an attempt, and returns the greatest load that its ends allow.
    #[inline]
    pub fn survey(&mut self, attempt: &Attempt) -> f64 {
        self.operations.sample(&attempt.point(attempt.to), &mut self.end);
        let (strictness, ends) = (attempt.strictness, self.start.iter().zip(&self.end));
        ends.zip(&self.risks).fold(0.0, |most, ((&start, &end), &risk)| {
            let load = load_between(risk, start, end, attempt.h, strictness);
            if load > most { load } else { most }
        })
    }

    #[inline]
    pub fn advance(&mut self) {
        std::mem::swap(&mut self.start, &mut self.end);
    }

    /// Fills `inner` at any point.
    pub fn sample_at(&mut self, attempt: &Attempt, at: &State) {
        self.inner.resize(self.risks.len(), [0.0; 2]);
        self.operations.sample(&attempt.point(at), &mut self.inner);
    }

    /// Fills `inner` a fraction of the way along the Hermite cubic, which every stepper has.
    fn sample_inside(&mut self, attempt: &Attempt, fraction: f64) {
        let mut at = std::mem::take(&mut self.point);
        at.assign(attempt.from);
        at.t += fraction * attempt.h;
        Step { from: attempt.from, to: attempt.to, h: attempt.h }.interpolate_with(
            &Hermite {},
            fraction,
            &mut at,
        );
        self.sample_at(attempt, &at);
        self.point = at;
    }

    /// The range of one argument over the attempt, found by closing in on its turning point.
    pub fn range(&mut self, attempt: &Attempt, k: usize) -> Interval {
        let (mut left, mut right, mut from, mut width) = (self.start[k], self.end[k], 0.0, 1.0);
        let (risk, ends) = (self.risks[k], Interval::between(left[0], right[0]));
        let (mut seen, mut possible) = (ends, bounds(left, right, attempt.h));
        let end = right[0];
        let load = |range| load(risk, unseen(risk, range, end), attempt.strictness);
        for _ in 0..HALVINGS {
            if load(possible) <= load(seen).max(0.0) + FOUND {
                break;
            }
            width *= 0.5;
            self.sample_inside(attempt, from + width);
            let middle = self.inner[k];
            if turns(left, middle, width * attempt.h) {
                right = middle;
            } else {
                (left, from) = (middle, from + width);
            }
            seen = seen.including(middle[0]);
            possible = seen.hull(bounds(left, right, width * attempt.h));
        }
        let doubt = if matches!(risk, Risk::Exponential { .. }) { DOUBT } else { 0.0 };
        possible
            .including(seen.high + doubt * (seen.high - ends.high))
            .including(seen.low + doubt * (seen.low - ends.low))
    }

    /// The share of the attempt over which all these operations keep within their allowances.
    pub fn resolved_share(&mut self, attempt: &Attempt, suspects: &[(usize, Interval)]) -> f64 {
        let (mut short, mut long) = (0.0, 1.0);
        for _ in 0..HALVINGS {
            let share = 0.5 * (short + long);
            self.sample_inside(attempt, share);
            // A fall toward a root's zero counts here, or the search could end in the second of two dips.
            let load_of = |&(k, _): &(usize, Interval)| {
                let range = bounds(self.start[k], self.inner[k], share * attempt.h);
                load(self.risks[k], range, attempt.strictness)
            };
            match suspects.iter().map(load_of).fold(0.0, f64::max) {
                load if load > AIM => long = share,
                load if load > 0.5 * AIM => return share,
                _ => short = share,
            }
        }
        short
    }
}
