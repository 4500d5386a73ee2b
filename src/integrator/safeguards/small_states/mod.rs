//! Warning when the answer hangs on a state that lives near or below its absolute tolerance.
//!
//! Such a state may be wrong by its whole size. That is harmless if it decays for good, or is fed
//! by states that are resolved. It is not if it later grows from itself, if it drives a larger state,
//! or if the whole model is that small. Sizes here are in absolute tolerances.

mod rates;
mod track;
mod verdict;

use super::contract::{RunFacts, Safeguard, Trial};
use super::derivatives::Derivatives;
use super::schedule::CheckSchedule;
use crate::archive::Archive;
use crate::system::System;
use rates::Rates;
use track::Track;
use verdict::{warn_of_gradients, warn_of_growth};

/// A state is followed from when it is below the first size until it is above the second.
const SMALL: f64 = 10.0;
const RESOLVED: f64 = 1e3;

/// It is reported once it has grown from itself by this factor, to at least this size.
const GROWTH: f64 = 100.0;
const MATTERS: f64 = 300.0;

/// A state that never passes this size has fewer than two digits.
const FAINT: f64 = 100.0;

/// A change by this share of a state, or in this share of the run's time, is mere rounding.
const ROUNDING: f64 = 1e-9;

/// The most warnings of growth.
const MOST_WARNINGS: usize = 2;

/// The error, in tolerances, that a faint state must be able to cause in another to be reported.
const INFLUENCE: f64 = 1e3;

/// The steps between searches for a faint state, while none is followed.
const STRIDE: usize = 5;

/// The most steps between measurements of the rates while a state is followed.
const LONGEST_WAIT: usize = 20;

/// Steps grow freely where all that moves is small, so the rates are also measured this many times
/// in the span of the run.
const SAMPLES: f64 = 48.0;

/// Among more states than this some are always passing zero, and a measurement costs several steps.
/// Only those within their tolerance are then followed, and they are measured less often.
const CROWD: usize = 300;
const CROWD_SAMPLES: f64 = 8.0;

fn absolute(system: &System, state: usize) -> f64 {
    system.norms.tolerances.absolute_of(state)
}

#[derive(Default)]
pub(super) struct SmallStates {
    /// One for each state, or none in a model that is too large.
    tracks: Vec<Track>,
    /// In such a model, the greatest size on this rank, and its state.
    tallest: (f64, usize),
    /// The steps to go until the next search, and whether a search is all that a step may need.
    wait: usize,
    is_idle: bool,
    /// Whether a search has found no faint state, so that none is faint throughout.
    is_clear: bool,
    /// The time since the rates were measured, while a state is followed.
    waited: f64,
    warnings: usize,
    is_differentiated: bool,
    is_started: bool,
    has_jumped: bool,
    schedule: CheckSchedule,
    rates: Option<Box<Rates>>,
}

impl Safeguard for SmallStates {
    const NAME: &'static str = "small states";

    fn new(run: &RunFacts) -> Option<Self> {
        let system = run.system;
        let is_tested = !system.is_fixed_step && system.norms.tolerances.rule.is_none();
        let count = if Derivatives::are_affordable(system) { system.layout().states } else { 0 };
        (!run.is_backward_pass && is_tested).then(|| Self {
            tracks: vec![Track::default(); count],
            is_differentiated: run.is_differentiated,
            ..Self::default()
        })
    }

    #[inline]
    fn after_events(&mut self, trial: &mut Trial, share: f64, is_last: bool) {
        if self.is_idle {
            if self.wait > 0 && !is_last && SAMPLES * trial.h.abs() < trial.clock.length() {
                self.wait -= 1;
                return;
            }
            self.wait = STRIDE - 1;
            let ends = trial.from.x.iter().zip(&trial.to.x).zip(&trial.system.norms.weights);
            let is_faint = |((from, to), weight): ((&f64, &f64), &f64)| {
                from.abs().max(to.abs()) * weight < FAINT
            };
            if !self.tracks.is_empty()
                && !ends.take(trial.system.evaluator.free_states()).any(is_faint)
            {
                if !std::mem::replace(&mut self.is_clear, true) {
                    self.tracks.iter_mut().for_each(|track| track.is_alive = true);
                }
                return;
            }
        }
        self.look(trial, share, is_last);
    }

    fn at_sudden_end(&mut self, trial: &mut Trial) {
        if self.is_started && !self.is_clear && trial.clock.until(trial.clock.end) > 0.0 {
            self.conclude(trial);
        }
    }

    fn restart(&mut self) {
        (self.is_idle, self.has_jumped) = (false, true);
    }

    fn persist(&mut self, archive: &mut Archive) {
        self.tracks.iter_mut().for_each(|track| track.persist(archive));
        archive.number(&mut self.tallest.0);
        archive.count(&mut self.tallest.1);
        archive.count(&mut self.wait);
        archive.flag(&mut self.is_idle);
        archive.flag(&mut self.is_clear);
        archive.number(&mut self.waited);
        archive.count(&mut self.warnings);
        archive.flag(&mut self.is_started);
        archive.flag(&mut self.has_jumped);
        self.schedule.persist(archive);
    }
}

impl SmallStates {
    /// Notes the sizes at the end of what stands of the step, and measures the rates if that is due.
    #[inline(never)]
    fn look(&mut self, trial: &mut Trial, share: f64, is_last: bool) {
        let is_crowd = self.is_crowd();
        let interval = trial.clock.length() / if is_crowd { CROWD_SAMPLES } else { SAMPLES };
        let (mut is_following, mut is_rising) = (false, false);
        if !self.tracks.is_empty() {
            (is_following, is_rising) = self.note_sizes(trial, share, trial.h.abs() >= interval);
        } else if self.tallest.0 < FAINT {
            self.note_tallest(trial);
        }
        (self.is_started, self.has_jumped) = (true, false);
        (self.wait, self.is_idle) = (STRIDE - 1, !is_following);
        self.waited = if is_following { self.waited + share * trial.h.abs() } else { 0.0 };
        if is_following && self.warnings < MOST_WARNINGS {
            let is_free = self.tracks.iter().any(|track| track.is_followed && !track.is_slaved);
            let interval = if is_free { interval } else { f64::INFINITY };
            let is_late = self.waited > interval * if share < 1.0 { 0.1 } else { 1.0 };
            let is_rising = is_rising && !is_crowd;
            if self.schedule.is_due(0.0, LONGEST_WAIT) || is_rising || is_late || is_last {
                self.measure(trial, share, interval);
            }
        }
        if is_last && !self.is_clear {
            self.conclude(trial);
        }
    }

    fn is_crowd(&self) -> bool {
        self.tracks.len() > CROWD
    }

    /// Tells whether any state is followed, and whether one of them is rising out of its tolerance.
    #[inline]
    fn note_sizes(&mut self, trial: &Trial, share: f64, is_long: bool) -> (bool, bool) {
        let (mut is_following, mut is_rising) = (false, false);
        let small = if self.is_crowd() { 1.0 } else { SMALL };
        let ends = trial.from.x.iter().zip(&trial.to.x).take(trial.system.evaluator.free_states());
        for (state, (track, (&from, &to))) in self.tracks.iter_mut().zip(ends).enumerate() {
            let to = from + share * (to - from);
            if !self.is_started {
                (track.low, track.high, track.last, track.is_alive) =
                    (from, from, from, from != 0.0);
            }
            let (last, unit) =
                (std::mem::replace(&mut track.last, to), absolute(trial.system, state));
            if self.has_jumped {
                (track.rate, track.is_slaved) = (f64::NAN, false);
                if from == 0.0 && last != 0.0 {
                    (track.is_alive, track.is_followed) = (false, false);
                }
            }
            // A state that is only passing through zero, or has just been fed from it, is not small.
            let is_small = from.abs().max(to.abs()) < small * unit;
            if last * to < 0.0 {
                track.has_strayed =
                    (is_small || track.is_followed) && to * (track.high + track.low) < 0.0;
            }
            if is_small && !track.is_followed && (track.is_alive || is_long && to != 0.0) {
                let size = from.abs() / unit;
                let level = size.max(f64::MIN_POSITIVE).ln();
                *track = Track {
                    is_followed: true,
                    is_slaved: false,
                    measured: size,
                    rate: f64::NAN,
                    growth: 0.0,
                    level,
                    ..*track
                };
            }
            (track.low, track.high) = (track.low.min(to), track.high.max(to));
            track.is_alive |= to != 0.0;
            is_following |= track.is_followed;
            is_rising |=
                track.is_followed && to.abs() > unit * (3.0 * track.measured).clamp(1.0, RESOLVED);
        }
        (is_following, is_rising)
    }

    fn note_tallest(&mut self, trial: &Trial) {
        for state in 0..trial.system.evaluator.free_states() {
            let size = trial.from.x[state].abs().max(trial.to.x[state].abs())
                / absolute(trial.system, state);
            if size > self.tallest.0 {
                self.tallest = (size, state);
            }
        }
    }

    /// Integrates the rates of growth up to the end of what stands of the step.
    #[cold]
    fn measure(&mut self, trial: &mut Trial, share: f64, interval: f64) {
        let length = share * trial.h.abs();
        let earlier = (std::mem::take(&mut self.waited) - length).max(0.0);
        if self.rates.is_none() {
            self.rates = Rates::new(trial.system).map(Box::new);
        }
        let Some(rates) = &mut self.rates else { return };
        let pieces = (length / interval).ceil().clamp(1.0, SAMPLES);
        // A sample at the start serves states that have no rate yet, and a step that is divided.
        let is_new = |track: &Track| track.is_followed && track.rate.is_nan();
        let first = usize::from(!(self.tracks.iter().any(is_new) || pieces > 1.0 && earlier > 0.0));
        for piece in first..=pieces as usize {
            let time = f64::from(piece > 0) * length / pieces + f64::from(piece == first) * earlier;
            rates.sample(trial, &mut self.tracks, share * piece as f64 / pieces, time);
            if let (true, 0, Some(pair)) = (self.is_differentiated, self.warnings, rates.decisive) {
                self.warnings += 1;
                warn_of_gradients(trial, pair, rates.time());
            }
            if self.warnings < MOST_WARNINGS && self.tracks.iter().any(Track::is_alarming) {
                self.warnings += 1;
                warn_of_growth(trial, &mut self.tracks, rates.time());
            }
        }
        let is_crowd = self.is_crowd();
        for track in self.tracks.iter_mut().filter(|track| track.is_followed) {
            let is_carried = is_crowd && track.rate.is_nan();
            track.is_followed = track.measured <= if is_carried { 1.0 } else { RESOLVED };
            if !track.has_grown && track.rate * length * LONGEST_WAIT as f64 > 1.0 {
                self.schedule.alarm();
            }
        }
    }
}
