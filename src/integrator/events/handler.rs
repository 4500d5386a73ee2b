//! Acting on crossings: recording events, and cutting a step short.

use super::agenda::Agenda;
use super::conditions::Conditions;
use super::firing::{Firing, Interruption};
use super::jump::Timing;
use super::locator::Locator;
use super::omissions::Omissions;
use super::recurrence::Recurrence;
use super::rest::dying_states;
use super::signals::Signals;
use crate::archive::Archive;
use crate::integrator::clock::Clock;
use crate::integrator::solution::Occurrence;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Action, Description};
use crate::nonlinear::StepFailure;
use crate::parameters::InputError;

/// An interruption this soon after a restart has made no progress: as a share of the step, and of
/// the time so far.
const NO_PROGRESS: f64 = 1e-7;
const NO_TIME: f64 = 1e-12;

pub(crate) struct EventHandler {
    pub(super) locator: Locator,
    pub(super) agenda: Agenda,
    pub(super) conditions: Option<Conditions>,
    /// The delays of each jump at the present instant.
    pub(super) delays: Vec<Vec<f64>>,
    /// Whether the firings of the initial time have yet to take effect.
    pub(super) is_opening: bool,
    pub(super) recurrences: Vec<Recurrence>,
    /// The signals whose last reset did nothing to their own motion, as when it only sets a flag. Noise
    /// may fire such a one again and again, and nothing is lost.
    pub(super) inert: Vec<bool>,
    pub(super) omissions: Omissions,
    pub(super) stalls: usize,
    /// Interruptions in a row by a condition whose comparison crept off a zero that it rested on.
    pub(super) creeps: usize,
    /// Whether the branches of the present instant have had to allow for sliding.
    pub(super) is_in_contact: bool,
    pub(super) is_differentiated: bool,
}

impl EventHandler {
    /// `None` when there is nothing to watch.
    pub fn new(
        description: &Description,
        locates_switches: bool,
        is_differentiated: bool,
    ) -> Option<Box<Self>> {
        let switches = description.switches.clone().filter(|_| locates_switches);
        (switches.is_some() || !description.events.is_empty()).then(|| {
            let signals = Signals::new(description, switches);
            let recurrences = vec![Recurrence::default(); signals.len()];
            Box::new(Self {
                inert: vec![false; signals.events.len()],
                locator: Locator::new(signals),
                agenda: Agenda::default(),
                conditions: Conditions::new(&description.events),
                delays: Vec::new(),
                is_opening: false,
                recurrences,
                omissions: Omissions::new(description.events.len()),
                stalls: 0,
                creeps: 0,
                is_in_contact: false,
                is_differentiated,
            })
        })
    }

    pub fn signal_count(&self) -> usize {
        self.signals().len()
    }

    pub(super) fn signals(&self) -> &Signals {
        &self.locator.signals
    }

    /// Works out the times of the events that have them. Collective.
    pub fn schedule(&mut self, step_loop: &mut StepLoop) -> Result<(), InputError> {
        self.agenda = Agenda::new(&self.locator.signals.events, step_loop)?;
        Ok(())
    }

    pub fn has_times_or_conditions(&self) -> bool {
        self.agenda.has_entries() || self.conditions.is_some()
    }

    /// The next time that a step must land on.
    #[inline]
    pub fn next_time(&self, clock: &Clock) -> Option<f64> {
        self.agenda.next_time(clock)
    }

    /// Makes the initial point consistent, and notes which side each signal starts on.
    pub fn settle(
        &mut self,
        step_loop: &mut StepLoop,
        make_consistent: impl FnMut(&mut StepLoop) -> Result<(), StepFailure>,
    ) -> Result<(), StepFailure> {
        self.locator.signals.bands.fill(0.0);
        step_loop.system.evaluator.branches.clear();
        self.find_branches(step_loop, &[], make_consistent)?;
        self.locator.signals.pass(&self.locator.near.values);
        self.locator.forgive_rounding(step_loop);
        self.omissions.at_start(&mut self.locator.signals, step_loop);
        Ok(())
    }

    /// Scans the last step up to a fraction `end`, records its events, and returns the first
    /// crossing that cuts it short.
    pub fn scan(
        &mut self,
        step_loop: &mut StepLoop,
        end: f64,
        record: &mut Vec<Occurrence>,
    ) -> Option<Interruption> {
        self.locator.begin(step_loop.last.h);
        self.delays.clear();
        self.locator.signals.ignores_kinks |=
            step_loop.last.is_bridge && self.signals().switches.is_some();
        let mut cut = None;
        while cut.is_none() && self.locator.next_crossing(step_loop, end) {
            if self.is_at_end(step_loop, self.locator.root.fraction) {
                self.locator.take_in_past_end(step_loop);
            }
            cut = self.cross(step_loop, record);
        }
        if cut.is_none() && self.is_at_end(step_loop, end) {
            self.locator.stop_here();
            if self.locator.take_in_past_end(step_loop) {
                cut = self.cross(step_loop, record);
            }
        }
        if cut.is_none()
            && end == 1.0
            && self.is_differentiated
            && self.locator.take_in_edge(step_loop)
        {
            cut = self.cross(step_loop, record);
        }
        if cut.is_none()
            && self.agenda.has_entries()
            && self.agenda.due_at(&step_loop.clock, step_loop.last.time_at(end)).is_some()
        {
            self.locator.stop_here();
            cut = self.cross(step_loop, record);
        }
        self.omissions.after_scan(&mut self.locator.signals, step_loop);
        if cut.is_none() && self.signals().ignores_kinks {
            // The step held branches that it has left, so the next must start afresh.
            cut = Some(Interruption::at_end(step_loop, end));
        }
        if cut.is_none() && end == 1.0 && !self.dying(step_loop, step_loop.last.h).is_empty() {
            cut = Some(Interruption::at_end(step_loop, end));
        }
        let covered = cut.as_ref().map_or(end, |cut| cut.fraction);
        self.recurrences.iter_mut().for_each(|it| it.wait(covered * step_loop.last.h.abs()));
        let (t, clock) = (step_loop.last.time_at(covered), &step_loop.clock);
        let is_negligible = (t - step_loop.previous.t).abs() <= NO_TIME * (t - clock.start).abs();
        let is_stalled = cut.as_ref().is_some_and(|cut| {
            let mut watched = cut.firings.iter().map(|it| it.comparison.unwrap_or(it.signal));
            let never_left =
                watched.any(|i| self.signals().bands[i] > 0.0 && self.inert.get(i) != Some(&true));
            !cut.is_punctual && (covered < NO_PROGRESS || is_negligible || never_left)
        });
        self.stalls = if is_stalled { self.stalls + 1 } else { 0 };
        if cut.is_none() {
            self.locator.signals.release.after_whole_step();
        }
        cut
    }

    /// Whether there are events, and this fraction of the step is on the final time.
    fn is_at_end(&self, step_loop: &StepLoop, fraction: f64) -> bool {
        !self.signals().events.is_empty()
            && step_loop.clock.is_at_end(step_loop.last.time_at(fraction))
    }

    /// The states to put to rest at the current point. Implicit methods find the rest by themselves,
    /// and derivatives would meet an infinite slope at zero itself.
    pub(super) fn dying(&self, step_loop: &mut StepLoop, h: f64) -> Vec<usize> {
        let system = &mut step_loop.system;
        let is_exempt =
            step_loop.method.is_implicit || system.is_fixed_step || self.is_differentiated;
        if is_exempt || self.signals().switches.is_none() {
            return Vec::new();
        }
        dying_states(system, &step_loop.current, h)
    }

    /// Records what fires at the root, and returns it if it cuts the step short.
    fn cross(
        &mut self,
        step_loop: &mut StepLoop,
        record: &mut Vec<Occurrence>,
    ) -> Option<Interruption> {
        let crossed = self.locator.crossed_at_root(step_loop);
        let (clock, fraction) = (step_loop.clock, self.locator.root.fraction);
        step_loop.interpolate(fraction, &mut self.locator.state);
        let mut firings: Vec<_> = crossed.iter().map(|&signal| Firing::new(signal, None)).collect();
        if let Some(conditions) = &mut self.conditions {
            firings.extend(conditions.at_root(&self.locator, step_loop));
        }
        let Locator { signals, state, .. } = &mut self.locator;
        let due = self.agenda.take(step_loop, state.t, &mut firings);
        firings.sort_by_key(|firing| firing.signal);
        for &Firing { signal, .. } in &firings {
            if signals.events.get(signal).is_some_and(|event| !event.is_marker) {
                state.t = if clock.is_at_end(state.t) { clock.end } else { due.unwrap_or(state.t) };
                record.extend(signals.occurrence(signal, state, step_loop.system.layout().states));
                self.omissions.after_event(signals, signal, step_loop);
            }
        }
        if !firings.iter().any(|firing| signals.interrupts(firing.signal)) {
            if let Some(conditions) = &mut self.conditions {
                conditions.pass_root(&mut self.locator);
            }
            self.locator.pass_root(&crossed);
            return None;
        }
        let cut = Interruption::new(fraction, state.clone());
        self.note_jumps(step_loop, &crossed, fraction);
        for firing in
            firings.iter_mut().filter(|it| !self.signals().is_time_or_condition(it.signal))
        {
            firing.timing = self.signals().trigger(firing.signal).map(Timing::Of);
        }
        let cut = self.with_firings(cut, firings, step_loop);
        let is_punctual = due.is_some() || cut.is_binding && cut.state.t == clock.end;
        Some(Interruption { crossed, is_punctual, ..cut })
    }

    /// Completes an interruption from what fires at it.
    pub(super) fn with_firings(
        &self,
        mut cut: Interruption,
        firings: Vec<Firing>,
        step_loop: &StepLoop,
    ) -> Interruption {
        for &Firing { signal, .. } in &firings {
            if let Some(event) = self.signals().events.get(signal).filter(|it| !it.is_marker) {
                cut.rounding = step_loop.clock.rounding(cut.state.t);
                cut.stops |= event.action == Action::Stop;
                cut.is_binding |=
                    event.reset.is_some() && self.signals().is_time_or_condition(signal);
            }
        }
        Interruption { firings, is_binding: cut.is_binding && !cut.stops, ..cut }
    }

    /// An event that jumps has no zero to time it by. It follows the switch in its own expression or,
    /// at the very start of a step, the one that cut the step before.
    fn note_jumps(&mut self, step_loop: &mut StepLoop, crossed: &[usize], fraction: f64) {
        let jumped = self.locator.jumps_at_root(step_loop, crossed);
        let signals = &mut self.locator.signals;
        let is_switch = |signal: &usize| {
            !jumped.contains(signal) && signals.events.get(*signal).is_none_or(|it| it.is_marker)
        };
        let earlier = signals.cause_of_jump.filter(|_| fraction < NO_PROGRESS);
        signals.cause_of_jump = crossed.iter().copied().find(is_switch).or(earlier);
        signals.jumped = jumped;
    }

    /// What sets the time at which an interruption stops the run, if it does.
    pub fn stop_timing(&self, cut: &Interruption) -> Option<Timing> {
        let stops = |firing: &&Firing| {
            self.signals().events.get(firing.signal).is_some_and(|it| it.action == Action::Stop)
        };
        cut.firings.iter().find(stops)?.timing.clone()
    }

    /// Whether the firings of the initial time have yet to take effect. After loading such a state,
    /// they must be [found](Self::open) again.
    pub fn is_opening(&self) -> bool {
        self.is_opening
    }

    pub fn persist(&mut self, clock: &Clock, archive: &mut Archive) {
        self.locator.persist(archive);
        if self.has_times_or_conditions() {
            archive.essential("times and conditions", |archive| {
                archive.flag(&mut self.is_opening);
                self.agenda.persist(clock, archive);
                self.conditions.iter_mut().for_each(|conditions| conditions.persist(archive));
            });
            archive.advisory("creeps", |archive| archive.count(&mut self.creeps));
        }
        if archive.is_loading() {
            self.delays.clear();
        }
        self.omissions.persist(&mut self.locator.signals, archive);
        archive.advisory("inert resets", |archive| {
            self.inert.iter_mut().for_each(|it| archive.flag(it))
        });
        archive.advisory("recurrences", |archive| {
            self.recurrences.iter_mut().for_each(|recurrence| recurrence.persist(archive));
            archive.count(&mut self.stalls);
        });
    }
}
