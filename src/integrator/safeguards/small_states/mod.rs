//! Warning when the answer hangs on a state that lives near or below its absolute tolerance.
//!
//! Such a state may be wrong by its whole size. That is harmless if it decays for good, or is fed
//! by states that are resolved. It is not if it later grows from itself, if it drives a larger state,
//! or if the whole model is that small. Sizes here are in absolute tolerances.

mod rates;

use super::contract::{RunFacts, Safeguard, Trial};
use super::derivatives::Derivatives;
use super::schedule::CheckSchedule;
use crate::archive::Archive;
use crate::integrator::error::rounded;
use crate::system::System;
use rates::Rates;

/// A state is followed from when it is below the first size until it is above the second.
const SMALL: f64 = 10.0;
const RESOLVED: f64 = 1e3;

/// It is reported once it has grown from itself by this factor, to at least this size.
const GROWTH: f64 = 100.0;
const MATTERS: f64 = 300.0;

/// A state that never passes this size has fewer than two digits.
const FAINT: f64 = 100.0;

/// A model is in small units if no state passes this size, nor this share of the size at which the
/// relative tolerance takes over. Where values pass the last number the units are ordinary, and the
/// tolerance is loose by choice.
const SMALL_UNITS: f64 = 1e5;
const TAKEOVER: f64 = 0.1;
const ORDINARY: f64 = 1e-2;

/// The most warnings of growth, and the most states that one names.
const MOST_WARNINGS: usize = 2;
const MOST_NAMED: usize = 4;

/// The error, in tolerances, that a faint state must be able to cause in another to be reported.
const INFLUENCE: f64 = 1e3;

/// The steps between searches for a faint state, while none is followed.
const STRIDE: usize = 5;

/// The most steps between measurements of the rates while a state is followed.
const LONGEST_WAIT: usize = 20;

/// Steps grow freely where all that moves is small, so the rates are also measured this many times
/// in the span of the run.
const SAMPLES: f64 = 48.0;

/// What is known of one state.
#[derive(Debug, Clone, Copy, Default)]
struct Track {
    /// The least and the greatest value seen, and the last.
    low: f64,
    high: f64,
    last: f64,
    /// Whether it has left zero since it was last put there, and whether it is followed.
    is_alive: bool,
    is_followed: bool,
    /// Whether error took it to the side of zero that it is on.
    has_strayed: bool,
    /// Whether it is fed, and decays so fast that its rate need not be sampled between steps.
    is_slaved: bool,
    /// Whether its growth has been reported.
    has_grown: bool,
    /// Its size and its rate of growth when that was last measured; NaN for no rate.
    measured: f64,
    rate: f64,
    /// The logarithms of its growth since it was least, and of the size that the rates give it.
    growth: f64,
    level: f64,
    /// The state that it acts on most, and the change there for a unit change in itself.
    target: usize,
    gain: f64,
}

impl Track {
    fn peak(&self) -> f64 {
        self.high.max(-self.low)
    }

    fn is_alarming(&self) -> bool {
        self.is_followed
            && !self.has_grown
            && self.growth > GROWTH.ln()
            && self.level > MATTERS.ln()
    }

    /// Adds the growth over a time that ends with this rate and size. `None` is for a state whose
    /// size others decide.
    fn advance(&mut self, rate: Option<f64>, time: f64, size: f64) {
        let before = std::mem::replace(&mut self.rate, rate.unwrap_or(f64::NAN));
        let floor = size.max(f64::MIN_POSITIVE).ln();
        if rate.is_none() {
            (self.growth, self.level) = (0.0, floor);
        } else if !before.is_nan() {
            // A rate that is singular at one end, as that of √x, does not hold for half the time.
            let (least, most) = (before.min(self.rate), before.max(self.rate));
            let gained = 0.5 * time * (least + most.min(3.0 * least.abs()));
            (self.growth, self.level) =
                ((self.growth + gained).max(0.0), (self.level + gained).max(floor));
        }
        self.measured = size;
    }

    fn persist(&mut self, archive: &mut Archive) {
        let Self { low, high, last, measured, rate, growth, level, gain, .. } = self;
        [low, high, last, measured, rate, growth, level, gain]
            .into_iter()
            .for_each(|it| archive.number(it));
        let flags = [
            &mut self.is_alive,
            &mut self.is_followed,
            &mut self.has_strayed,
            &mut self.has_grown,
            &mut self.is_slaved,
        ];
        flags.into_iter().for_each(|flag| archive.flag(flag));
        archive.count(&mut self.target);
    }
}

fn absolute(system: &System, state: usize) -> f64 {
    let absolute = &system.norms.tolerances.absolute;
    absolute[state.min(absolute.len() - 1)]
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
            if !self.tracks.is_empty() && !ends.take(self.tracks.len()).any(is_faint) {
                if !std::mem::replace(&mut self.is_clear, true) {
                    self.tracks.iter_mut().for_each(|track| track.is_alive = true);
                }
                return;
            }
        }
        self.look(trial, share, is_last);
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
        let interval = trial.clock.length() / SAMPLES;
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
            if self.schedule.is_due(0.0, LONGEST_WAIT) || is_rising || is_late || is_last {
                self.measure(trial, share, interval);
            }
        }
        if is_last && !self.is_clear {
            self.conclude(trial);
        }
    }

    /// Tells whether any state is followed, and whether one of them is rising out of its tolerance.
    #[inline]
    fn note_sizes(&mut self, trial: &Trial, share: f64, is_long: bool) -> (bool, bool) {
        let (mut is_following, mut is_rising) = (false, false);
        let ends = trial.from.x.iter().zip(&trial.to.x);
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
            let is_small = from.abs().max(to.abs()) < SMALL * unit;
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
        for state in 0..trial.system.layout().states {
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
        for track in self.tracks.iter_mut().filter(|track| track.is_followed) {
            track.is_followed = track.measured <= RESOLVED;
            if !track.has_grown && track.rate * length * LONGEST_WAIT as f64 > 1.0 {
                self.schedule.alarm();
            }
        }
    }

    /// The state that moves and stays faintest, if the whole model is in small units.
    fn faintest_in_small_units(&self, system: &System) -> Option<usize> {
        let size = |state: usize| self.tracks[state].peak() / absolute(system, state);
        let tallest = (0..self.tracks.len()).map(size).fold(0.0, f64::max);
        let is_ordinary =
            tallest > FAINT && self.tracks.iter().any(|track| track.peak() > ORDINARY);
        let moving = (0..self.tracks.len())
            .filter(|&state| self.tracks[state].high > self.tracks[state].low);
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
    fn conclude(&mut self, trial: &mut Trial) {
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
            Some(small_units(state, self.tracks[state].peak()))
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
fn warn_of_growth(trial: &mut Trial, tracks: &mut [Track], t: f64) {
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
fn warn_of_gradients(trial: &mut Trial, (state, target): (usize, usize), t: f64) {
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
