//! All that happens at one time: resets and switches, and then the conditions that they turn true,
//! round after round.

use std::collections::BTreeMap;

use super::firing::{Firing, Interruption};
use super::handler::EventHandler;
use super::jump::{Jump, Timing, apply_reset, delays, follow_delays, typical_delay};
use super::locator::Locator;
use super::recurrence::{LONGEST_CHAIN, endless_chain};
use super::timetable::timed;
use crate::integrator::Diagnosis;
use crate::integrator::bridge::infinite_rate;
use crate::integrator::error::{Cause, Failure};
use crate::integrator::manifold::Landing;
use crate::integrator::solution::Occurrence;
use crate::integrator::step_loop::StepLoop;
use crate::system::{State, System};

/// Delays that agree this closely are one; differences of a Rust model are no more exact.
const SAME_DELAY: f64 = 1e-6;

/// What stands for the step before the initial time, as a share of the run.
const FIRST_STEP: f64 = 1e-6;

/// What has happened at an instant.
#[derive(Default)]
pub(super) struct Instant {
    pub jumps: Vec<Jump>,
    /// The signals that have acted.
    pub acted: Vec<usize>,
    /// The conditions that wait, if one of them stops the run.
    pub stop: Option<Interruption>,
}

impl EventHandler {
    /// Records the times and the conditions that fire at the initial time, and returns them if
    /// they reset the state or stop the run. Collective.
    pub fn open(
        &mut self,
        step_loop: &mut StepLoop,
        record: &mut Vec<Occurrence>,
    ) -> Option<Interruption> {
        if !self.has_times_or_conditions() {
            return None;
        }
        let mut firings = Vec::new();
        self.agenda.rewind(&step_loop.clock);
        self.agenda.take(step_loop, step_loop.clock.start, &mut firings);
        self.locator.read_current(step_loop);
        self.locator.stop_here();
        if let Some(conditions) = &mut self.conditions {
            conditions.rewind();
            let h = FIRST_STEP * step_loop.clock.length();
            conditions.after_jumps(&self.locator, step_loop, &[], h);
        }
        let fixed = Timing::Of(timed(Vec::new(), &step_loop.system.norms.ranks));
        let cut = self.fire_in_place(step_loop, record, firings, &|_| fixed.clone());
        if let (None, Some(conditions)) = (&cut, &mut self.conditions) {
            conditions.end_instant(&mut self.locator.signals);
        }
        self.is_opening = cut.is_some();
        cut
    }

    /// Records these firings and the conditions that have turned true at the current point, and
    /// returns them if they reset the state or stop the run.
    fn fire_in_place(
        &mut self,
        step_loop: &mut StepLoop,
        record: &mut Vec<Occurrence>,
        mut firings: Vec<Firing>,
        timing: &dyn Fn(Option<usize>) -> Timing,
    ) -> Option<Interruption> {
        let signals = &self.locator.signals;
        let interrupt = |firings: &[Firing]| firings.iter().any(|it| signals.interrupts(it.signal));
        if let Some(conditions) = &mut self.conditions {
            conditions.fire_on_instant(&mut firings, timing);
            if !interrupt(&firings) {
                conditions.fire_just_after(&mut firings, timing);
            }
        }
        firings.sort_by_key(|firing| firing.signal);
        let n = step_loop.system.layout().states;
        record.extend(
            firings.iter().filter_map(|it| signals.occurrence(it.signal, &step_loop.current, n)),
        );
        interrupt(&firings).then(|| {
            let cut = Interruption::new(1.0, step_loop.current.clone());
            self.with_firings(cut, firings, step_loop)
        })
    }

    /// Applies an interruption's firings to the current point, and those that follow from them.
    /// `h` is the step before.
    pub(super) fn act(
        &mut self,
        step_loop: &mut StepLoop,
        cut: &Interruption,
        record: &mut Vec<Occurrence>,
        h: f64,
    ) -> Result<Instant, Box<Failure>> {
        let h = if h == 0.0 { FIRST_STEP * step_loop.clock.length() } else { h };
        let (mut instant, mut counts) = (Instant::default(), BTreeMap::new());
        let (mut next, latest) = (None, cut.state.t + cut.rounding);
        loop {
            let (firings, earlier) = (&next.as_ref().unwrap_or(cut).firings, instant.jumps.len());
            instant.acted.extend(firings.iter().map(|firing| firing.signal));
            self.apply(step_loop, firings, latest, &mut instant.jumps)?;
            let Some(conditions) = &mut self.conditions else { return Ok(instant) };
            let round = &instant.jumps[earlier..];
            conditions.after_jumps(&self.locator, step_loop, round, h);
            let idle = round.iter().rev().position(|jump| !jump.resets.is_empty()).unwrap_or(0);
            let last = self.delays.len() - 1 - idle;
            let timing = |jump: Option<usize>| Timing::After(jump.unwrap_or(last));
            match self.fire_in_place(step_loop, record, Vec::new(), &timing) {
                Some(more) if !more.stops => {
                    more.firings.iter().for_each(|it| *counts.entry(it.signal).or_insert(0) += 1);
                    if more.firings.iter().any(|it| counts[&it.signal] > LONGEST_CHAIN) {
                        return Err(endless_chain(self.signals(), step_loop, &counts));
                    }
                    next = Some(more);
                }
                stop => return Ok(Instant { stop, ..instant }),
            }
        }
    }

    /// Applies firings that are simultaneous.
    fn apply(
        &mut self,
        step_loop: &mut StepLoop,
        firings: &[Firing],
        latest: f64,
        jumps: &mut Vec<Jump>,
    ) -> Result<(), Box<Failure>> {
        let mut rest = firings;
        loop {
            let together;
            (together, rest) = rest.split_at(self.count_together(step_loop, rest));
            jumps.push(self.jump(step_loop, together, rest.is_empty(), latest)?);
            if let Some(conditions) = self.conditions.as_mut().filter(|_| self.is_differentiated) {
                self.locator.read_current(step_loop);
                conditions.note_moves(&self.locator.near.values, self.delays.len() - 1);
            }
            if rest.is_empty() {
                return Ok(());
            }
        }
    }

    /// How many of these firings, from the first, stay together when an input changes. For
    /// derivatives each such group is a jump of its own, with its own delay.
    fn count_together(&self, step_loop: &mut StepLoop, firings: &[Firing]) -> usize {
        if !self.is_differentiated || firings.len() < 2 {
            return firings.len();
        }
        let (mut first, mut leader) = (None, None);
        let parts = |firing: &Firing| match &firing.timing {
            None => false,
            &Some(Timing::After(jump)) => *leader.get_or_insert(jump) != jump,
            Some(Timing::Of(trigger)) => {
                let delay = typical_delay(&mut step_loop.system, trigger, &step_loop.current);
                let first = *first.get_or_insert(delay);
                (delay - first).abs() > SAME_DELAY * delay.abs().max(first.abs())
            }
        };
        firings.iter().position(parts).unwrap_or(firings.len())
    }

    /// How far a time of the present instant moves for each sensitivity.
    pub fn delays(&self, system: &mut System, timing: Option<&Timing>, at: &State) -> Vec<f64> {
        match timing {
            Some(&Timing::After(jump)) => self.delays[jump].clone(),
            Some(Timing::Of(trigger)) => delays(system, Some(trigger), at),
            None => delays(system, None, at),
        }
    }

    /// Applies the resets and switches of some firings. The last jump of a round lets every switch
    /// find its branch.
    fn jump(
        &mut self,
        step_loop: &mut StepLoop,
        firings: &[Firing],
        is_last: bool,
        latest: f64,
    ) -> Result<Jump, Box<Failure>> {
        let Locator { signals, .. } = &self.locator;
        let unmoved = if is_last { Vec::new() } else { self.selected_branches(step_loop) };
        let StepLoop { system, current, .. } = &mut *step_loop;
        let timing = firings.iter().find_map(|firing| firing.timing.clone());
        // Only derivatives and conditions look back at a jump, and a large state is dear to copy.
        let is_kept = self.is_differentiated || self.conditions.is_some();
        let kept = |state: &State| if is_kept { state.clone() } else { State::default() };
        let (before, branches_before) = (kept(current), system.evaluator.branches.clone());
        let delays = self.delays(system, timing.as_ref(), current);
        follow_delays(system, current, &delays, 1.0);
        let mut resets = Vec::new();
        for reset in firings.iter().filter_map(|it| signals.events.get(it.signal)?.reset.clone()) {
            resets.push((reset.clone(), current.x[system.layout().block(0)].to_vec()));
            apply_reset(system, &*reset, current, &delays);
        }
        let mut landing = Landing::new(step_loop);
        let mut complete = |step_loop: &mut StepLoop| match &mut landing {
            Some(landing) => landing.complete(step_loop, &delays),
            None => step_loop.make_consistent(),
        };
        let fired: Vec<_> = firings.iter().map(|firing| firing.signal).collect();
        let mut settled = if is_last {
            self.find_branches(step_loop, &fired, complete)
        } else {
            let (selected, mut natural) =
                (self.selected_branches(step_loop), branches_before.clone());
            natural.truncate(selected.len());
            let moved = (0..selected.len()).filter(|&branch| selected[branch] != unmoved[branch]);
            for branch in fired.iter().filter_map(|&it| signals.branch(it)).chain(moved) {
                natural[branch] = selected[branch];
            }
            self.take_branches(step_loop, natural, &fired, &mut complete)
        };
        if let Some(landing) = &landing {
            landing.check_jump(step_loop, &self.state_after(firings), !resets.is_empty())?;
        }
        let is_timed = self.is_differentiated && timing.is_some() && settled.is_ok();
        let singularity = is_timed.then(|| self.singularity(step_loop, firings)).flatten();
        if let Some(message) = singularity.clone().filter(|_| delays.iter().any(|&it| it != 0.0)) {
            return Err(Failure::new(Cause::NotFinite, step_loop.current.t, 0.0, message));
        }
        if settled.is_ok() && delays.iter().any(|&delay| delay != 0.0) {
            follow_delays(&step_loop.system, &mut step_loop.current, &delays, -1.0);
            settled = step_loop.make_consistent();
        }
        settled.map_err(|it| Diagnosis(step_loop).of_start(it, &self.state_after(firings)))?;
        let projection = landing.and_then(Landing::into_reset);
        self.delays.push(delays);
        let (after, branches_after) =
            (kept(&step_loop.current), step_loop.system.evaluator.branches.clone());
        Ok(Jump {
            latest,
            timing,
            before,
            branches_before,
            resets,
            projection,
            singularity,
            after,
            branches_after,
        })
    }

    fn singularity(&self, step_loop: &mut StepLoop, firings: &[Firing]) -> Option<String> {
        let StepLoop { system, clock, current, .. } = step_loop;
        let state = infinite_rate(system, clock, current)?;
        let signals: Vec<_> = firings.iter().map(|firing| firing.signal).collect();
        Some(format!(
            "a derivative cannot be carried past {} at t = {}\n  the time of that depends on an input, and \
             the rate of `{}` is infinite just after it\n  try: a small offset in the term that is infinite \
             there, as in `(t - t0 + 1e-6)^(b - 1)`, or leave that input out of `With Respect To`",
            self.signals().names(&signals),
            clock.show(current.t),
            system.evaluator.model.description().state_name(state),
        ))
    }

    /// What the point is called in a message, after these firings.
    fn state_after(&self, firings: &[Firing]) -> String {
        let signals: Vec<_> = firings.iter().map(|firing| firing.signal).collect();
        match self.signals().names(&signals) {
            names if names.is_empty() => "the state reached".to_owned(),
            names => format!("the state after {names}"),
        }
    }
}
