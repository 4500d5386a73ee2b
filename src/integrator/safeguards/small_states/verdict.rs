//! Which small states to blame, and the warnings that name them.

use super::{FAINT, GROWTH, INFLUENCE, ROUNDING, SMALL, SmallStates, Track, absolute, rates};
use crate::integrator::error::rounded;
use crate::integrator::safeguards::contract::Trial;
use crate::system::System;

/// A model is in small units if no state passes this size, nor this share of the size at which the
/// relative tolerance takes over. Where values pass the last number the units are ordinary, and the
/// tolerance is loose by choice.
const SMALL_UNITS: f64 = 1e5;
const TAKEOVER: f64 = 0.1;
const ORDINARY: f64 = 1e-2;

/// The most states that a warning names.
const MOST_NAMED: usize = 4;

impl SmallStates {
    /// The state that moves and stays faintest, if the whole model is in small units.
    fn faintest_in_small_units(&self, system: &System) -> Option<usize> {
        let size = |state: usize| self.tracks[state].peak() / absolute(system, state);
        let tallest = (0..self.tracks.len()).map(size).fold(0.0, f64::max);
        let is_ordinary =
            tallest > FAINT && self.tracks.iter().any(|track| track.peak() > ORDINARY);
        let moving = (0..self.tracks.len()).filter(|&state| self.tracks[state].has_moved());
        // Of the faint states the largest is named: the least may be nothing but rounding.
        let faint = moving
            .filter(|&state| size(state) < FAINT)
            .max_by(|&a, &b| size(a).total_cmp(&size(b)));
        faint.filter(|&state| {
            is_small_scale(system, tallest) && !is_ordinary && size(state) > 1e-6 * tallest
        })
    }

    /// The faint state that can cause the largest error in another, if that is large.
    fn most_influential(&self, system: &System) -> Option<usize> {
        let influence = |state: usize| {
            let (track, unit) = (&self.tracks[state], absolute(system, state));
            let error = f64::from(track.peak() < FAINT * unit) * unit.min(track.high - track.low);
            (state, error * track.gain / rates::tolerance(system, &self.tracks, track.target))
        };
        let acting = (0..self.tracks.len()).filter(|&state| self.tracks[state].gain > 0.0);
        let most = acting.map(influence).max_by(|a, b| a.1.total_cmp(&b.1));
        most.filter(|&(_, influence)| influence > INFLUENCE).map(|(state, _)| state)
    }

    /// Judges the sizes that the states have had over the whole run. Collective.
    pub(super) fn conclude(&mut self, trial: &mut Trial) {
        let (system, description) = (&*trial.system, trial.system.evaluator.model.description());
        let opening = |state: usize, peak: f64| {
            let (name, unit) = (description.state_name(state), rounded(absolute(system, state), 2));
            format!(
                "`{name}` never exceeds {}, against an absolute tolerance of {unit}",
                rounded(peak, 2)
            )
        };
        let cure = |peak: f64| {
            format!("try an `Absolute Tolerance` of {} or less", rounded(1e-6 * peak, 1))
        };
        let small_units = |state: usize, peak: f64| {
            let doubt = "and no state is large enough for the relative tolerance to apply";
            format!(
                "{}, {doubt}, so the answer may be far off; {}",
                opening(state, peak),
                cure(peak)
            )
        };
        let message = if self.tracks.is_empty() {
            let ((size, state), ranks) = (self.tallest, &system.norms.ranks);
            let tallest = ranks.max(size);
            let is_tallest = size == tallest && state < system.layout().states;
            let own = || is_tallest.then(|| small_units(state, size * absolute(system, state)));
            let is_faint = tallest > 0.0 && tallest < FAINT && is_small_scale(system, tallest);
            is_faint.then(|| ranks.first_message(own())).flatten()
        } else if let Some(state) = self.faintest_in_small_units(system) {
            // An event may stop the run just as a state leaves zero.
            let (peak, slope) = (self.tracks[state].peak(), trial.to.x_dot[state].abs());
            (peak > ROUNDING * slope * trial.clock.length()).then(|| small_units(state, peak))
        } else {
            self.most_influential(system).map(|state| {
                let (track, peak) = (&self.tracks[state], self.tracks[state].peak());
                let target = description.state_name(track.target.min(self.tracks.len() - 1));
                format!(
                    "{}, yet it drives `{target}`, which may be far off; {}",
                    opening(state, peak),
                    cure(peak)
                )
            })
        };
        // An earlier warning has already asked for a smaller tolerance.
        if let Some(message) = message.filter(|_| self.warnings == 0) {
            trial.has_acted = true;
            trial.warnings.once("small states", || message);
        }
    }

    /// A state whose lack of control may have led a run to fail at `x`.
    pub fn suspect(&self, system: &System, x: &[f64]) -> Option<usize> {
        let size = |state: usize| x[state].abs() / absolute(system, state);
        let is_astray = |&state: &usize| {
            let track = &self.tracks[state];
            track.has_grown
                || track.has_strayed && track.last * x[state] > 0.0 && size(state) > SMALL
        };
        let astray =
            (0..self.tracks.len()).filter(is_astray).max_by(|&a, &b| size(a).total_cmp(&size(b)));
        let faint =
            || self.faintest_in_small_units(system).or_else(|| self.most_influential(system));
        astray.or_else(|| faint().filter(|_| !self.is_clear))
    }
}

fn is_small_scale(system: &System, tallest: f64) -> bool {
    tallest < SMALL_UNITS && tallest * system.norms.tolerances.relative < TAKEOVER
}

/// Names the states that have grown, and those that are growing with them.
#[cold]
pub(super) fn warn_of_growth(trial: &mut Trial, tracks: &mut [Track], t: f64) {
    let is_growing =
        |track: &Track| track.is_followed && !track.has_grown && track.growth > GROWTH.ln();
    let mut states: Vec<_> =
        (0..tracks.len()).filter(|&state| is_growing(&tracks[state])).collect();
    states.sort_by(|&a, &b| tracks[b].level.total_cmp(&tracks[a].level));
    states.iter().for_each(|&state| tracks[state].has_grown = true);
    let description = trial.system.evaluator.model.description();
    let named =
        states.iter().take(MOST_NAMED).map(|&state| format!("`{}`", description.state_name(state)));
    let mut names = named.collect::<Vec<_>>().join(", ");
    if states.len() > MOST_NAMED {
        names += &format!(" and {} more", states.len() - MOST_NAMED);
    }
    trial.has_acted = true;
    trial.warnings.once(&format!("growth of {names}"), || {
        format!(
            "by t = {} the equations make {names} grow from near or below the absolute tolerance of \
             {}, where errors are not controlled, so the answer may be far off; try an `Absolute \
             Tolerance` far below the smallest value reached, such as 1e-100, or integrate the logarithm",
            trial.clock.show(t),
            rounded(absolute(trial.system, states[0]), 2),
        )
    });
}

/// Equations that hold a fed state in balance give its value well, but not its derivatives.
#[cold]
pub(super) fn warn_of_gradients(trial: &mut Trial, (state, target): (usize, usize), t: f64) {
    let description = trial.system.evaluator.model.description();
    let [name, target] = [state, target].map(|state| description.state_name(state));
    trial.has_acted = true;
    trial.warnings.once("gradients through small states", || {
        format!(
            "at t = {} `{name}` is below its absolute tolerance of {}, yet it drives `{target}`, so \
             the gradients may be far off; try an `Absolute Tolerance` far below the smallest \
             values of `{name}`",
            trial.clock.show(t),
            rounded(absolute(trial.system, state), 2),
        )
    });
}
