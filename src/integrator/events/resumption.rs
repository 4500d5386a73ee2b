//! Going on from an interruption: the sides and bands of its signals, and whether time can still pass.

use super::firing::{Firing, Interruption};
use super::handler::EventHandler;
use super::instant::Instant;
use super::jump::{Jump, rate};
use super::locator::Locator;
use super::recurrence::pile_up;
use super::signals::Signals;
use crate::integrator::error::Failure;
use crate::integrator::solution::Occurrence;
use crate::integrator::step_loop::StepLoop;
use crate::model::Occasion;

/// Interruptions in a row without progress before kinks are stepped over and, beyond one for each
/// signal, before the run is given up.
const STALLS_AT_KINKS: usize = 3;
const STALLS: usize = 30;

/// After a reset, the first step is at most this share of the time since the same reset before.
const RESTART_SHARE: f64 = 0.02;

/// A reset that changes the rate of its own signal by less than this share leaves it alone.
const INERT: f64 = 0.1;

impl EventHandler {
    /// Applies an interruption's resets and switches, and restarts from it. The conditions that this
    /// turns true fire too; if one of them stops the run, that is the interruption returned.
    pub fn resume(
        &mut self,
        step_loop: &mut StepLoop,
        cut: Interruption,
        record: &mut Vec<Occurrence>,
    ) -> Result<(Vec<Jump>, Option<Interruption>), Box<Failure>> {
        let h = step_loop.last.h;
        self.is_opening = false;
        step_loop.current.assign(&cut.state);
        step_loop.restart_at(cut.fraction);
        if cut.is_punctual {
            step_loop.set_time(cut.state.t);
        }
        // The interpolant's slope and algebraic states are less accurate than the equations' own.
        if step_loop.make_consistent().is_err() {
            step_loop.current.assign(&cut.state);
        }
        self.check_recurrence(step_loop, &cut, h)?;
        let dying = self.dying(step_loop, h);
        self.locator.read_current(step_loop);
        if let Some(conditions) = &mut self.conditions {
            conditions.before_jumps(&self.locator.signals, &self.locator.near.values);
        }
        // Without a step, what was on its zero still is.
        if h != 0.0 {
            self.set_bands(step_loop, &cut);
        }
        dying.iter().for_each(|&state| step_loop.current.x[state] = 0.0);
        let before = self.motions_of_resets(step_loop, &cut);
        let Instant { jumps, acted, stop } = self.act(step_loop, &cut, record, h)?;
        for ((signal, before), (_, after)) in
            before.into_iter().zip(self.motions_of_resets(step_loop, &cut))
        {
            self.inert[signal] = (after - before).abs() <= INERT * before.abs();
        }
        let was_reset = jumps.iter().any(|jump| !jump.resets.is_empty());
        self.note_omissions(step_loop, &acted, was_reset, h);
        self.choose_sides(step_loop, &cut, was_reset);
        self.allow_for_sliding(step_loop);
        if let Some(conditions) = &mut self.conditions {
            match stop {
                Some(_) => self.locator.stop_here(),
                None => conditions.end_instant(&mut self.locator.signals),
            }
        }
        Ok((jumps, stop))
    }

    /// The signal that fired each reset, and its rate at the current point.
    fn motions_of_resets(&self, step_loop: &mut StepLoop, cut: &Interruption) -> Vec<(usize, f64)> {
        let events = &self.signals().events;
        let resets = cut
            .firings
            .iter()
            .filter(|it| events.get(it.signal).is_some_and(|it| it.reset.is_some()));
        let watched = resets.map(|it| it.comparison.unwrap_or(it.signal));
        let watched = watched.filter(|&i| !self.signals().is_time_or_condition(i));
        watched
            .map(|i| (i, rate(&mut step_loop.system, &*events[i].when, &step_loop.current)))
            .collect()
    }

    /// Notes how far from zero the events that crossed are. In a DAE that includes what making the
    /// interpolated point consistent does to them. A guard that this takes back to its old side must
    /// go further next time. `near` holds the values at the current point.
    fn set_bands(&mut self, step_loop: &mut StepLoop, cut: &Interruption) {
        let Locator { signals, root, near, .. } = &mut self.locator;
        signals.bands.fill(0.0);
        for &i in cut.crossed.iter().filter(|i| !signals.jumped.contains(i)) {
            if signals.guard(i).is_none() || near.values[i] >= 0.0 {
                let distance = root.values[i].abs().max(near.values[i].abs());
                signals.bands[i] = (2.0 * distance).max(f64::MIN_POSITIVE);
            }
        }
        if step_loop.system.consistency.is_algebraic {
            let mut on_zero = cut.crossed.clone();
            on_zero.retain(|signal| !self.signals().jumped.contains(signal));
            self.locator.allow_for_iteration(step_loop, &on_zero);
        }
    }

    /// Looks at what a reset, or a switch by way of an algebraic state, has done to the events that
    /// did not cross.
    fn note_omissions(
        &mut self,
        step_loop: &mut StepLoop,
        acted: &[usize],
        was_reset: bool,
        h: f64,
    ) {
        let Locator { signals, root, near, .. } = &mut self.locator;
        if was_reset {
            let values = [&root.values[..], &near.values];
            return self.omissions.after_reset(signals, acted, values, step_loop);
        }
        for event in (0..signals.events.len()).filter(|event| !acted.contains(event)) {
            let values = [&self.locator.root, &self.locator.near].map(|it| it.values[event]);
            self.locator.note_jump(step_loop, event, (values, [1.0; 2]), h);
        }
    }

    /// An event that still sits on its zero is on the side that it is heading for. One that a switch
    /// has carried across, by way of an algebraic state, keeps its side so that the next step finds
    /// it; a reset's jump is no crossing.
    fn choose_sides(&mut self, step_loop: &mut StepLoop, cut: &Interruption, was_reset: bool) {
        let Locator { signals, near, .. } = &mut self.locator;
        let is_carried = |&i: &usize| {
            !was_reset && !cut.crossed.contains(&i) && signals.has_crossed(i, near.values[i])
        };
        let carried: Vec<_> =
            (0..signals.events.len()).filter(is_carried).map(|i| (i, signals.sides[i])).collect();
        signals.pass(&near.values);
        carried.into_iter().for_each(|(event, side)| signals.sides[event] = side);
        for event in 0..signals.events.len() {
            if signals.bands[event] > 0.0 && !signals.is_comparison(event) {
                signals.sides[event] = signals.heading(step_loop, event);
            }
        }
    }

    /// Fails if interruptions pile up. A reset has also reached its limit when its event never left
    /// its zero, or crosses against its own slope: the motion is then smaller than the error.
    fn check_recurrence(
        &mut self,
        step_loop: &mut StepLoop,
        cut: &Interruption,
        h: f64,
    ) -> Result<(), Box<Failure>> {
        let (mut accumulates, mut gap) = (false, f64::INFINITY);
        let mut recurring = Vec::new();
        for &Firing { signal, comparison, .. } in &cut.firings {
            let signals = &self.locator.signals;
            let event = signals.events.get(signal);
            // However close the times of a list may come, there is an end to them.
            if event.is_some_and(|event| matches!(event.occasion, Occasion::Time(_))) {
                continue;
            }
            recurring.push(signal);
            let resets = event.is_some_and(|event| event.reset.is_some());
            let recurrence = &mut self.recurrences[signal];
            // A switch that stalls is left to the count of stalls, as it may yet come to rest.
            let may_rest = signals.guard(signal).is_some() && self.stalls > 0;
            accumulates |= recurrence.accumulates() && !signals.is_kink(signal) && !may_rest;
            let mut is_against_slope = |i: usize| {
                signals.sides[i] != 0.0 && signals.heading(step_loop, i) == signals.sides[i]
            };
            let is_inert = self.inert.get(comparison.unwrap_or(signal)) == Some(&true);
            accumulates |= resets
                && !is_inert
                && match comparison {
                    Some(i) => {
                        let never_left = signals.bands[i] > 0.0 && recurrence.gap > 0.0;
                        (never_left || recurrence.is_shrinking()) && is_against_slope(i)
                    }
                    None if signals.is_time_or_condition(signal) => false,
                    None => {
                        signals.bands[signal] > 0.0
                            || recurrence.is_shrinking()
                                && !signals.jumped.contains(&signal)
                                && is_against_slope(signal)
                    }
                };
            if resets && recurrence.gap > 0.0 {
                gap = gap.min(recurrence.gap);
            }
        }
        step_loop.size.cap_guess(RESTART_SHARE * gap);
        self.locator.limit_spacing(RESTART_SHARE * gap);
        let only_kinks = cut.firings.iter().all(|it| self.signals().is_kink(it.signal));
        self.locator.signals.ignores_kinks = only_kinks && self.stalls > STALLS_AT_KINKS;
        let Signals { sides, bands, .. } = self.signals();
        let mut comparisons = cut.firings.iter().filter_map(|firing| firing.comparison);
        let has_crept = comparisons.any(|i| sides[i] == 0.0 && bands[i] > 0.0);
        self.creeps = if has_crept { self.creeps + 1 } else { 0 };
        let is_stuck = accumulates || self.stalls.max(self.creeps) > STALLS + self.signals().len();
        let signals = &mut self.locator.signals;
        let guards: Vec<_> = recurring.iter().filter_map(|&signal| signals.guard(signal)).collect();
        let switches = signals.switches.as_deref();
        if switches.is_some_and(|all| signals.release.after_cut(all, &guards, is_stuck, step_loop))
        {
            (self.stalls, signals.ignores_kinks) = (0, false);
        } else if is_stuck {
            return Err(pile_up(self.signals(), step_loop, &recurring, h, gap));
        }
        Ok(())
    }
}
