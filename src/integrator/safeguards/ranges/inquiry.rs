//! Deciding whether operations that sweep too far in a step can matter.
//!
//! A suspect is cleared if its true range is narrower than its bound, if it is a removable
//! singularity, or if its argument moves by no more than noise. The rest are cleared
//! together if, over their whole ranges, no equation changes by enough to cost a tolerance.

use super::attempt::Attempt;
use super::path::Path;
use super::poles::{Crossings, PoleFinder};
use super::span::{bounds, load, unseen};
use crate::model::{Enclosure, Interval, Point, Risk, Spread};
use crate::system::State;

/// The most turning points and poles that are searched for in one attempt. Further suspects keep
/// their bounds.
const MOST_SEARCHES: usize = 16;

/// The least and the most of its length that a step keeps when it is cut.
const LEAST_SHARE: f64 = 1e-3;
const MOST_SHARE: f64 = 0.7;

/// An argument that moves by this share of its tolerance may be following mere noise.
const NOISE: f64 = 1e-3;

/// A pole this near, in units of its denominator's tolerance, has been reached.
const REACHED: f64 = 1e-6;

#[derive(Default)]
pub(super) struct Inquiry {
    /// Whether derivatives are wanted, which a term can drive even where it is multiplied by zero.
    is_differentiated: bool,
    suspects: Vec<(usize, Interval)>,
    /// The suspects that change sign at a true pole, each with an equation that is infinite there.
    poles: Vec<(usize, usize)>,
    pub crossings: Crossings,
    finder: PoleFinder,
    /// The expressions over the suspects' ranges, and over the tolerances of rates and of states.
    swept: Enclosure,
    by_rates: Enclosure,
    by_states: Enclosure,
    has_by_states: bool,
    lifted: [Vec<f64>; 2],
}

impl Inquiry {
    pub fn new(is_differentiated: bool) -> Self {
        Self { is_differentiated, ..Self::default() }
    }

    /// The share of an attempt to try instead, unless it may stand.
    #[inline(never)]
    pub fn share_to_keep(&mut self, path: &mut Path, attempt: &Attempt) -> Option<f64> {
        self.has_by_states = false;
        self.find_suspects(path, attempt);
        if self.suspects.is_empty() || !self.have_effect(path, attempt) {
            return None;
        }
        self.bound_by_states(path, attempt);
        let is_cornered = attempt.is_cornered;
        let (before, uncertain) = (self.suspects.len(), &self.by_states.arguments);
        self.suspects.retain(|&(k, range)| match self.poles.iter().find(|pole| pole.0 == k) {
            Some(&(_, row)) => {
                let (start, tolerance) = (path.start[k][0], uncertain[k].width());
                let is_reached = is_cornered || start.abs() <= REACHED * tolerance;
                if is_reached {
                    self.crossings.note(
                        k,
                        row,
                        tolerance.max(start.abs()).copysign(start),
                        attempt.from.t,
                    );
                }
                !is_reached
            }
            None => !is_cornered && range.width() > NOISE * uncertain[k].width(),
        });
        let is_cleared = self.suspects.is_empty()
            || self.suspects.len() < before && !self.have_effect(path, attempt);
        (!is_cleared)
            .then(|| path.resolved_share(attempt, &self.suspects).clamp(LEAST_SHARE, MOST_SHARE))
    }

    fn find_suspects(&mut self, path: &mut Path, attempt: &Attempt) {
        let (strictness, mut searches) = (attempt.strictness, 0..MOST_SEARCHES);
        self.suspects.clear();
        self.poles.clear();
        for k in 0..path.risks.len() {
            let (risk, start, end) = (path.risks[k], path.start[k], path.end[k]);
            let mut range = bounds(start, end, attempt.h);
            let is_wide = |range| load(risk, unseen(risk, range, end[0]), strictness) > 1.0;
            if !is_wide(range) {
                continue;
            }
            if matches!(risk, Risk::Pole(_)) && start[0] * end[0].signum() < 0.0 {
                let row = match searches.next() {
                    Some(_) => self.finder.infinite_row(path, attempt, k),
                    None => Some(0),
                };
                let Some(row) = row else { continue };
                self.poles.push((k, row));
            } else if range != Interval::between(start[0], end[0]) && searches.next().is_some() {
                range = path.range(attempt, k);
            }
            if is_wide(range) {
                self.suspects.push((k, range));
            }
        }
    }

    /// The other factors of a term may vanish at one end of the step, so both are tried.
    fn have_effect(&mut self, path: &Path, attempt: &Attempt) -> bool {
        if !attempt.is_explicit {
            let (weights, of_rates) = (attempt.weights, 0.5 / attempt.h.abs());
            let spread = Spread { weights, of_rates, ..Spread::default() };
            path.operations.enclose(&attempt.point(attempt.to), &spread, &mut self.by_rates);
        }
        [attempt.to, attempt.from].into_iter().any(|end| {
            self.have_effect_at(path, attempt, &attempt.point(end))
                || self.is_differentiated && self.have_effect_off_zero(path, attempt, end)
        })
    }

    /// With ones in place of the states and parameters that are zero.
    fn have_effect_off_zero(&mut self, path: &Path, attempt: &Attempt, end: &State) -> bool {
        let (at, mut lifted) = (attempt.point(end), std::mem::take(&mut self.lifted));
        for (copy, values) in lifted.iter_mut().zip([at.x, at.p]) {
            copy.clear();
            copy.extend(values.iter().map(|&value| if value == 0.0 { 1.0 } else { value }));
        }
        let [x, p] = &lifted;
        let matters =
            (x != at.x || p != at.p) && self.have_effect_at(path, attempt, &Point { x, p, ..at });
        self.lifted = lifted;
        matters
    }

    fn have_effect_at(&mut self, path: &Path, attempt: &Attempt, at: &Point) -> bool {
        let spread = Spread { arguments: &self.suspects, ..Spread::default() };
        path.operations.enclose(at, &spread, &mut self.swept);
        (0..self.swept.rows.len()).any(|row| {
            let change = self.swept.rows[row].width();
            change != 0.0 && (change.is_nan() || change > self.harmless_change(path, attempt, row))
        })
    }

    /// The change in an equation or an integrand that, held for the whole step, costs one tolerance.
    fn harmless_change(&mut self, path: &Path, attempt: &Attempt, row: usize) -> f64 {
        let of_entry = |entry: usize| (attempt.h * attempt.weights[entry]).abs().recip();
        let place = path.operations.place_of(row);
        match place.checked_sub(attempt.states) {
            Some(integral) => {
                attempt.integrals.clone().nth(integral).map_or(f64::INFINITY, of_entry)
            }
            None if attempt.is_explicit => of_entry(place),
            None if self.by_rates.rows[row].width() > 0.0 => self.by_rates.rows[row].width(),
            None => {
                self.bound_by_states(path, attempt);
                Some(self.by_states.rows[row].width()).filter(|it| it.is_finite()).unwrap_or(0.0)
            }
        }
    }

    /// Bounds the expressions at the start of the step, over one tolerance of each state.
    fn bound_by_states(&mut self, path: &Path, attempt: &Attempt) {
        if !std::mem::replace(&mut self.has_by_states, true) {
            let (weights, rounding) = (attempt.weights, f64::EPSILON);
            let spread = Spread { weights, of_states: 0.5, rounding, ..Spread::default() };
            path.operations.enclose(&attempt.point(attempt.from), &spread, &mut self.by_states);
        }
    }
}
