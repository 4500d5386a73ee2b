//! Finding the conditions that turn true.
//!
//! The locator follows the comparisons like any other signal. Wherever one crosses or the state
//! jumps, each condition is worked out from their [stances](Stance): on the instant, and just after.

use std::sync::Arc;

use super::firing::Firing;
use super::jump::{Jump, Timing, Trigger};
use super::locator::Locator;
use super::signals::{Signals, side};
use super::stance::{Motion, Stance, drifts, motions};
use crate::archive::Archive;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Condition, Event, Occasion};

struct Entry {
    event: usize,
    interrupts: bool,
    condition: Arc<Condition>,
    /// Whether it held when it was last worked out.
    held: bool,
}

pub(super) struct Conditions {
    entries: Vec<Entry>,
    comparisons: Vec<usize>,
    /// By signal. While an instant lasts they stand in for the signals' own sides and bands.
    stances: Vec<Stance>,
    is_at_instant: bool,
    /// By signal: the last value seen in the instant, and the last jump that changed its sign.
    moves: Vec<(f64, Option<usize>)>,
    gates: Vec<Option<bool>>,
}

impl Conditions {
    /// `None` if no event has one.
    pub fn new(events: &[Event]) -> Option<Self> {
        let (mut entries, mut comparisons) = (Vec::new(), Vec::new());
        for (index, event) in events.iter().enumerate() {
            match &event.occasion {
                Occasion::Condition(condition) => entries.push(Entry {
                    event: index,
                    interrupts: event.interrupts(),
                    condition: condition.clone(),
                    held: false,
                }),
                Occasion::Comparison(_) => comparisons.push(index),
                Occasion::Crossing | Occasion::Time(_) => {}
            }
        }
        (!entries.is_empty()).then(|| Self {
            entries,
            comparisons,
            stances: vec![Stance::default(); events.len()],
            is_at_instant: false,
            moves: vec![(f64::NAN, None); events.len()],
            gates: Vec::new(),
        })
    }

    /// Begins the instant at which the run starts. Nothing held before it.
    pub fn rewind(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.held = false);
        self.stances.fill(Stance::on_side(f64::NAN, 0.0));
        self.is_at_instant = true;
    }

    /// Whether a condition holds with each comparison on this side of its stance.
    fn holds(&mut self, entry: usize, side: impl Fn(&Stance) -> f64) -> bool {
        self.entries[entry].condition.holds(|it| side(&self.stances[it]), &mut self.gates)
    }

    /// Whether a condition that holds just after the instant has turned true since it was last
    /// worked out.
    fn is_new(&mut self, entry: usize) -> bool {
        !(self.entries[entry].held && self.holds(entry, Stance::between))
    }

    /// Begins an instant at the locator's root, and gives the conditions that motion has turned
    /// true there. Collective.
    pub fn at_root(&mut self, locator: &Locator, step_loop: &mut StepLoop) -> Vec<Firing> {
        let Locator { signals, root, state, .. } = locator;
        let motions = motions(signals, step_loop, state, step_loop.last.h);
        let is_at_end = step_loop.clock.is_at_end(state.t);
        for &i in &self.comparisons {
            let (value, from, Motion { heading, noise }) =
                (root.values[i], signals.sides[i], motions[i]);
            let has_crossed = signals.has_crossed(i, value);
            self.stances[i] = if has_crossed && locator.is_smooth_at_root(i, noise) {
                let after = if value == 0.0 || is_at_end { heading } else { side(value) };
                Stance::on_zero(value, noise, after, from != 0.0)
            } else if !has_crossed && (from == 0.0 || signals.bands[i] > 0.0) {
                Stance::on_side(from, signals.bands[i])
            } else if value.abs() <= noise {
                Stance::on_zero(value, noise, heading, from != 0.0)
            } else {
                Stance::on_side(side(value), 0.0)
            };
        }
        self.is_at_instant = true;
        let (mut firings, mut outcomes, mut acts_after) = (Vec::new(), Vec::new(), false);
        for entry in 0..self.entries.len() {
            let (on, after) = (self.holds(entry, |it| it.on), self.holds(entry, |it| it.after));
            let fires = on && !self.entries[entry].held || after && self.is_new(entry);
            if fires {
                acts_after |= !on && self.entries[entry].interrupts;
                firings.push(self.firing_at_root(entry, locator, &motions));
            }
            outcomes.push((on, after || fires));
        }
        // An event that acts just after the instant has taken every comparison past it.
        for (entry, (on, later)) in self.entries.iter_mut().zip(outcomes) {
            entry.held = later || on && !acts_after;
        }
        self.stances.iter_mut().for_each(|stance| stance.has_arrived = false);
        if acts_after {
            self.leave_zeros();
        }
        firings
    }

    /// A condition's time is that of the comparison that turned it or, if that jumped, of its marker.
    fn firing_at_root(&mut self, entry: usize, locator: &Locator, motions: &[Motion]) -> Firing {
        let (Entry { event, interrupts, condition, .. }, stances) =
            (&self.entries[entry], &self.stances);
        let Locator { signals, root, .. } = locator;
        let changed = condition.comparisons().filter(|&i| {
            stances[i].on.total_cmp(&signals.sides[i]).is_ne() || stances[i].after != stances[i].on
        });
        let changed: Vec<_> = changed.collect();
        let is_decisive = |&i: &usize| {
            let mut holds_without = |side: fn(&Stance) -> f64| {
                let sides = |it| if it == i { signals.sides[i] } else { side(&stances[it]) };
                condition.holds(sides, &mut self.gates)
            };
            !holds_without(|it| it.on) && !holds_without(|it| it.after)
        };
        let cause = changed.iter().copied().find(is_decisive).or(changed.first().copied());
        let Some(cause) = cause.filter(|_| *interrupts) else { return Firing::new(*event, None) };
        let is_smooth = signals.has_crossed(cause, root.values[cause])
            && locator.is_smooth_at_root(cause, motions[cause].noise);
        let markers = match &signals.events[cause].occasion {
            Occasion::Comparison(markers) if !is_smooth => &markers[..],
            _ => &[],
        };
        let crosses = markers.iter().find(|&&i| signals.has_crossed(i, root.values[i]));
        let marker = crosses.or_else(|| markers.iter().find(|&&i| signals.bands[i] > 0.0));
        let trigger = Trigger::Event(signals.events[*marker.unwrap_or(&cause)].when.clone());
        let comparison = is_smooth.then_some(cause);
        Firing { signal: *event, timing: Some(Timing::Of(trigger)), comparison }
    }

    fn leave_zeros(&mut self) {
        self.stances.iter_mut().for_each(|it| *it = Stance::on_side(it.after, it.band));
    }

    /// Ends an instant at which nothing jumps.
    pub fn pass_root(&mut self, locator: &mut Locator) {
        for entry in 0..self.entries.len() {
            self.entries[entry].held = self.holds(entry, |it| it.after);
        }
        for &i in &self.comparisons {
            let (stance, from) = (&mut self.stances[i], locator.signals.sides[i]);
            if stance.band > 0.0 && stance.after * from < 0.0 {
                stance.band = stance.band.max(locator.rounding_in_piece(i));
            }
        }
        self.end_instant(&mut locator.signals);
    }

    /// Readies for jumps from a point with these values. A DAE's differ from the interpolant's.
    pub fn before_jumps(&mut self, signals: &Signals, values: &[f64]) {
        for &i in &self.comparisons {
            let stance = &mut self.stances[i];
            if !self.is_at_instant {
                *stance = Stance::on_side(signals.sides[i], signals.bands[i]);
            } else if stance.band > 0.0 && stance.after != signals.sides[i] {
                stance.band = stance.band.max(2.0 * values[i].abs());
            }
            self.moves[i] = (values[i], None);
        }
        self.is_at_instant = true;
    }

    /// Notes the comparisons whose signs the jump with this number has changed.
    pub fn note_moves(&mut self, values: &[f64], jump: usize) {
        for &i in &self.comparisons {
            let (before, by) = self.moves[i];
            let is_noise = (values[i] - before).abs() <= self.stances[i].band;
            let has_moved = side(values[i]) != side(before) && !is_noise;
            self.moves[i] = (values[i], if has_moved { Some(jump) } else { by });
        }
    }

    /// Finds the stances at the current point, which has these values and follows these jumps and
    /// a step `h`. Collective.
    pub fn after_jumps(
        &mut self,
        Locator { signals, near, .. }: &Locator,
        step_loop: &mut StepLoop,
        jumps: &[Jump],
        h: f64,
    ) {
        let motions = motions(signals, step_loop, &step_loop.current.clone(), h);
        let goes_on = |i: usize, stance: &Stance| {
            near.values[i].abs() <= stance.band && stance.after * motions[i].heading > 0.0
        };
        let may_be_put_back = jumps.iter().any(|jump| !jump.resets.is_empty())
            && self.comparisons.iter().any(|&i| goes_on(i, &self.stances[i]));
        let drifts = may_be_put_back.then(|| drifts(signals, step_loop, jumps));
        for &i in &self.comparisons {
            let stance = &mut self.stances[i];
            let is_put_back = goes_on(i, stance)
                && drifts.as_ref().is_some_and(|drifts| drifts[i] * stance.after <= 0.0);
            *stance = stance.after_jump(near.values[i], motions[i], is_put_back);
        }
    }

    /// Adds the conditions that have turned true on the instant. `timing` is given the last jump
    /// that is known to have turned each.
    pub fn fire_on_instant(
        &mut self,
        firings: &mut Vec<Firing>,
        timing: &dyn Fn(Option<usize>) -> Timing,
    ) {
        for entry in 0..self.entries.len() {
            let (held, on) = (self.entries[entry].held, self.holds(entry, |it| it.on));
            if on && !held {
                firings.push(self.firing_after_jump(entry, timing));
            }
            self.entries[entry].held =
                on || held && self.holds(entry, |it| it.after) && !self.is_new(entry);
        }
    }

    /// Lets the comparisons leave their zeros, and adds the conditions that this turns true.
    pub fn fire_just_after(
        &mut self,
        firings: &mut Vec<Firing>,
        timing: &dyn Fn(Option<usize>) -> Timing,
    ) {
        for entry in 0..self.entries.len() {
            let after = self.holds(entry, |it| it.after);
            if after && !self.entries[entry].held {
                firings.push(self.firing_after_jump(entry, timing));
            }
            self.entries[entry].held = after;
        }
        self.leave_zeros();
    }

    fn firing_after_jump(&self, entry: usize, timing: &dyn Fn(Option<usize>) -> Timing) -> Firing {
        let Entry { event, interrupts, condition, .. } = &self.entries[entry];
        let jump = condition.comparisons().filter_map(|i| self.moves[i].1).max();
        Firing::new(*event, interrupts.then(|| timing(jump)))
    }

    /// Hands the comparisons back to the locator.
    pub fn end_instant(&mut self, signals: &mut Signals) {
        for &i in &self.comparisons {
            (signals.sides[i], signals.bands[i]) = (self.stances[i].after, self.stances[i].band);
        }
        self.is_at_instant = false;
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.entries.iter_mut().for_each(|entry| archive.flag(&mut entry.held));
        self.is_at_instant &= !archive.is_loading();
    }
}
