//! Noticing when interruptions pile up at one time.

use std::collections::BTreeMap;

use super::signals::Signals;
use crate::archive::Archive;
use crate::integrator::error::{Cause, Failure, rounded};
use crate::integrator::step_loop::StepLoop;

/// Gaps that shrink steadily to this share of the first are taken to have a limit.
const COLLAPSE: f64 = 1e-6;
const LEAST_SHRINKING_GAPS: usize = 3;

/// How often the resets at one time may turn one condition true.
pub(super) const LONGEST_CHAIN: usize = 100;

/// The most events of a chain that a message names.
const MOST_NAMED: usize = 8;

/// The gaps between the interruptions by one signal.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Recurrence {
    /// The time since it last interrupted the run, if it ever did.
    since: Option<f64>,
    /// The last gap, the first of the shrinking series that ends with it, and that series' length.
    pub gap: f64,
    first_gap: f64,
    shrinking: usize,
}

impl Recurrence {
    pub fn wait(&mut self, time: f64) {
        self.since = self.since.map(|since| since + time);
    }

    /// Notes an interruption, and tells whether they are accumulating.
    pub fn accumulates(&mut self) -> bool {
        let Some(gap) = self.since.replace(0.0) else { return false };
        if gap < self.gap {
            self.shrinking += 1;
        } else if gap > 2.0 * self.gap {
            (self.first_gap, self.shrinking) = (gap, 0);
        }
        self.gap = gap;
        self.shrinking >= LEAST_SHRINKING_GAPS && gap < COLLAPSE * self.first_gap
    }

    pub fn is_shrinking(&self) -> bool {
        self.shrinking > 0
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        let mut since = self.since.unwrap_or(-1.0);
        archive.number(&mut since);
        self.since = (since >= 0.0).then_some(since);
        archive.number(&mut self.gap);
        archive.number(&mut self.first_gap);
        archive.count(&mut self.shrinking);
    }
}

/// The failure of a chain of conditions, given how often each has fired.
pub(super) fn endless_chain(
    signals: &Signals,
    step_loop: &StepLoop,
    counts: &BTreeMap<usize, usize>,
) -> Box<Failure> {
    let repeating = counts.iter().filter(|&(_, &count)| count > 2);
    let all: Vec<_> = repeating.map(|(&signal, _)| signals.name(signal)).collect();
    let named: Vec<_> = all.iter().take(MOST_NAMED).map(|name| format!("`{name}`")).collect();
    let mut names = named.join(", ");
    if all.len() > MOST_NAMED {
        names += &format!(" and {} more", all.len() - MOST_NAMED);
    }
    let t = step_loop.current.t;
    let message = format!(
        "a chain of events does not end at t = {}\n  each `Set` of {names} turns a condition true \
         again, past the limit of {LONGEST_CHAIN} firings of one event at one time\n  try: a gap \
         between the thresholds of opposite conditions, or a `Set` that moves clear of its own; to \
         hold a state at a bound, make its rate zero there",
        step_loop.clock.show(t)
    );
    let culprit = all.first().map(ToString::to_string);
    Failure::new(Cause::EventsAccumulate, t, 0.0, message).blaming(culprit)
}

/// The failure of a run that cannot pass these signals, the last time `gap` apart.
pub(super) fn pile_up(
    signals: &Signals,
    step_loop: &StepLoop,
    crossed: &[usize],
    h: f64,
    gap: f64,
) -> Box<Failure> {
    let (t, names) = (step_loop.current.t, signals.names(crossed));
    let (time, first) = (step_loop.clock.show(t), crossed.first().copied());
    let (cause, message) = if first.is_some_and(|signal| signals.guard(signal).is_none()) {
        let apart = if gap.is_finite() {
            format!("only {} apart", rounded(gap, 2))
        } else {
            "at once".to_owned()
        };
        let message = format!(
            "events accumulate at t = {time}\n  {names} recurs {apart}, so time cannot pass this point\n  \
             try: an event that stops the run, or a reset that brings the motion to rest, once it is small"
        );
        (Cause::EventsAccumulate, message)
    } else {
        let message = format!(
            "the solution chatters at t = {time}\n  it crosses the switch {names} ever faster, and no \
             sliding motion along it was found\n  try: a smooth switch such as tanh(x/width), or hysteresis \
             by events"
        );
        (Cause::Chattering, message)
    };
    Failure::new(cause, t, h, message).blaming(first.map(|signal| signals.name(signal).to_owned()))
}
