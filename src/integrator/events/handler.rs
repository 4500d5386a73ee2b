//! Acting on crossings: recording events, and cutting a step short to restart after it.

use super::jump::{Jump, Trigger, apply_reset, delays, follow_delays, typical_delay};
use super::locator::Locator;
use super::omissions::Omissions;
use super::recurrence::{Recurrence, pile_up};
use super::rest::{dying_states, rest_at_zero};
use super::signals::Signals;
use crate::archive::Archive;
use crate::integrator::Diagnosis;
use crate::integrator::error::Failure;
use crate::integrator::solution::Occurrence;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Action, Description, Point};
use crate::nonlinear::StepFailure;
use crate::system::State;

/// An interruption this soon after a restart has made no progress: as a share of the step, and of
/// the time so far.
const NO_PROGRESS: f64 = 1e-7;
const NO_TIME: f64 = 1e-12;

/// Interruptions in a row without progress before kinks are stepped over, before states are put to
/// rest, and, beyond one for each signal, before the run is given up.
const STALLS_AT_KINKS: usize = 3;
const STALLS_BEFORE_REST: usize = 10;
const STALLS: usize = 30;

/// After a reset, the first step is at most this share of the time since the same reset before.
const RESTART_SHARE: f64 = 0.02;

/// Delays that agree this closely are one; differences of a Rust model are no more exact.
const SAME_DELAY: f64 = 1e-6;

/// A step that is cut short.
pub(crate) struct Interruption {
    pub fraction: f64,
    /// The solution there, before any reset.
    pub state: State,
    pub stops: bool,
    /// A time that is no more than this after it is on it, and so before its resets.
    pub rounding: f64,
    /// The signals that crossed.
    crossed: Vec<usize>,
}

impl Interruption {
    /// A step that overshot the final time.
    pub fn at_end(step_loop: &mut StepLoop, fraction: f64) -> Self {
        let mut state = State::default();
        step_loop.interpolate(fraction, &mut state);
        Self { fraction, state, stops: false, rounding: 0.0, crossed: Vec::new() }
    }
}

pub(crate) struct EventHandler {
    locator: Locator,
    recurrences: Vec<Recurrence>,
    omissions: Omissions,
    stalls: usize,
    is_differentiated: bool,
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
                locator: Locator::new(signals),
                recurrences,
                omissions: Omissions::new(description.events.len()),
                stalls: 0,
                is_differentiated,
            })
        })
    }

    pub fn signal_count(&self) -> usize {
        self.signals().len()
    }

    fn signals(&self) -> &Signals {
        &self.locator.signals
    }

    /// Holds each switch on the branch that the current point selects.
    pub fn select_branches(&self, step_loop: &mut StepLoop) {
        let Some(switches) = &self.signals().switches else { return };
        let (evaluator, at) = (&mut step_loop.system.evaluator, &step_loop.current);
        let mut branches = vec![0.0; switches.branch_count()];
        switches.select(
            &Point { branches: &[], ..evaluator.point(at.t, &at.x, &at.x_dot) },
            &mut branches,
        );
        evaluator.branches = branches;
    }

    /// Makes the initial point consistent, and notes which side each signal starts on.
    pub fn settle(
        &mut self,
        step_loop: &mut StepLoop,
        make_consistent: impl Fn(&mut StepLoop) -> Result<(), StepFailure>,
    ) -> Result<(), StepFailure> {
        self.locator.signals.bands.fill(0.0);
        self.find_branches(step_loop, make_consistent)?;
        self.locator.signals.pass(&self.locator.near.values);
        self.locator.forgive_rounding(step_loop);
        self.omissions.at_start(&mut self.locator.signals, step_loop);
        Ok(())
    }

    /// Makes the current point consistent. Algebraic states may then select other branches, which
    /// may in turn move them.
    fn find_branches(
        &mut self,
        step_loop: &mut StepLoop,
        make_consistent: impl Fn(&mut StepLoop) -> Result<(), StepFailure>,
    ) -> Result<(), StepFailure> {
        for _ in 0..10 {
            self.select_branches(step_loop);
            make_consistent(step_loop)?;
            let Locator { signals, near, .. } = &mut self.locator;
            signals.read(&mut step_loop.system, &step_loop.current, &mut near.values);
            if !(signals.events.len()..signals.len())
                .any(|i| signals.has_crossed(i, near.values[i]))
            {
                break;
            }
        }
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
            let never_left = cut.crossed.iter().any(|&i| self.signals().bands[i] > 0.0);
            covered < NO_PROGRESS || is_negligible || never_left
        });
        self.stalls = if is_stalled { self.stalls + 1 } else { 0 };
        cut
    }

    /// Whether there are events, and this fraction of the step is on the final time.
    fn is_at_end(&self, step_loop: &StepLoop, fraction: f64) -> bool {
        !self.signals().events.is_empty()
            && step_loop.clock.is_at_end(step_loop.last.time_at(fraction))
    }

    /// The states to put to rest at the current point. Implicit methods find the rest by themselves,
    /// and derivatives would meet an infinite slope at zero itself.
    fn dying(&self, step_loop: &mut StepLoop, h: f64) -> Vec<usize> {
        let system = &mut step_loop.system;
        let is_exempt =
            step_loop.method.is_implicit || system.is_fixed_step || self.is_differentiated;
        if is_exempt || self.signals().switches.is_none() {
            return Vec::new();
        }
        dying_states(system, &step_loop.current, h)
    }

    fn cross(
        &mut self,
        step_loop: &mut StepLoop,
        record: &mut Vec<Occurrence>,
    ) -> Option<Interruption> {
        let crossed = self.locator.crossed_at_root(step_loop);
        let Locator { signals, root, state, .. } = &mut self.locator;
        step_loop.interpolate(root.fraction, state);
        let (mut interrupts, mut stops, mut rounding) = (false, false, 0.0);
        for &signal in &crossed {
            if signals.events.get(signal).is_some_and(|event| !event.is_marker) {
                let clock = step_loop.clock;
                state.t = if clock.is_at_end(state.t) { clock.end } else { state.t };
                rounding = clock.rounding(state.t);
                record.push(Occurrence {
                    name: signals.events[signal].name.clone(),
                    t: state.t,
                    x: state.x[step_loop.system.layout().block(0)].to_vec(),
                });
                self.omissions.after_event(signals, signal, step_loop);
            }
            let event = signals.events.get(signal);
            stops |= event.is_some_and(|event| event.action == Action::Stop);
            interrupts |= stops || event.is_none_or(|event| event.reset.is_some());
        }
        if interrupts {
            let (fraction, state) = (root.fraction, state.clone());
            self.note_jumps(step_loop, &crossed, fraction);
            return Some(Interruption { fraction, state, stops, rounding, crossed });
        }
        self.locator.pass_root(&crossed);
        None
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

    /// The signal that sets the time of an interruption, if that time matters.
    pub fn trigger(&self, cut: &Interruption) -> Option<Trigger> {
        cut.crossed.iter().find_map(|&signal| self.signals().trigger(signal))
    }

    /// Applies an interruption's resets and switches, and restarts from it.
    pub fn resume(
        &mut self,
        step_loop: &mut StepLoop,
        cut: Interruption,
    ) -> Result<Vec<Jump>, Box<Failure>> {
        let h = step_loop.last.h;
        step_loop.current.assign(&cut.state);
        step_loop.restart_at(cut.fraction);
        // The interpolant's slope and algebraic states are less accurate than the equations' own.
        if step_loop.make_consistent().is_err() {
            step_loop.current.assign(&cut.state);
        }
        self.check_recurrence(step_loop, &cut, h)?;
        if self.stalls == STALLS_BEFORE_REST {
            rest_at_zero(step_loop);
        }
        let dying = self.dying(step_loop, h);
        self.set_bands(step_loop, &cut);
        dying.iter().for_each(|&state| step_loop.current.x[state] = 0.0);
        let (mut jumps, mut rest) = (Vec::new(), &cut.crossed[..]);
        loop {
            let together;
            (together, rest) = rest.split_at(self.count_together(step_loop, rest));
            let is_last = rest.is_empty();
            let jump = self.jump(step_loop, together, is_last, cut.state.t + cut.rounding);
            jumps.push(jump.map_err(|trouble| {
                let place = match self.signals().names(&cut.crossed) {
                    names if names.is_empty() => "the state reached".to_owned(),
                    names => format!("the state after {names}"),
                };
                Diagnosis(step_loop).of_start(trouble, &place)
            })?);
            if is_last {
                let was_reset = jumps.iter().any(|jump| !jump.resets.is_empty());
                self.note_omissions(step_loop, &cut, was_reset, h);
                self.choose_sides(step_loop, &cut, was_reset);
                return Ok(jumps);
            }
        }
    }

    /// How many of these signals, from the first, keep crossing together when an input changes. For
    /// derivatives each such group is a jump of its own, with its own delay.
    fn count_together(&self, step_loop: &mut StepLoop, crossed: &[usize]) -> usize {
        if !self.is_differentiated || crossed.len() < 2 {
            return crossed.len();
        }
        let mut first = None;
        let parts = |&signal: &usize| {
            let Some(trigger) = self.signals().trigger(signal) else { return false };
            let delay = typical_delay(&mut step_loop.system, &trigger, &step_loop.current);
            let first = *first.get_or_insert(delay);
            (delay - first).abs() > SAME_DELAY * delay.abs().max(first.abs())
        };
        crossed.iter().position(parts).unwrap_or(crossed.len())
    }

    /// Applies the resets and switches of some signals. The last jump at one time lets every switch
    /// find its branch.
    fn jump(
        &mut self,
        step_loop: &mut StepLoop,
        crossed: &[usize],
        is_last: bool,
        latest: f64,
    ) -> Result<Jump, StepFailure> {
        let (signals, StepLoop { system, current, .. }) = (self.signals(), &mut *step_loop);
        let trigger = crossed.iter().find_map(|&signal| signals.trigger(signal));
        let (before, branches_before) = (current.clone(), system.evaluator.branches.clone());
        let delays = delays(system, trigger.as_ref(), current);
        follow_delays(system, current, &delays, 1.0);
        let mut resets = Vec::new();
        for reset in crossed.iter().filter_map(|&signal| signals.events.get(signal)?.reset.clone())
        {
            resets.push((reset.clone(), current.x[system.layout().block(0)].to_vec()));
            apply_reset(system, &*reset, current, &delays);
        }
        if is_last {
            self.find_branches(step_loop, |step_loop| step_loop.make_consistent())?;
        } else {
            self.select_branches(step_loop);
            let all = &mut step_loop.system.evaluator.branches;
            let selected = std::mem::replace(all, branches_before.clone());
            for branch in crossed.iter().filter_map(|&signal| signals.branch(signal)) {
                all[branch] = selected[branch];
            }
            step_loop.make_consistent()?;
        }
        if delays.iter().any(|&delay| delay != 0.0) {
            follow_delays(&step_loop.system, &mut step_loop.current, &delays, -1.0);
            step_loop.make_consistent()?;
        }
        let (after, branches_after) =
            (step_loop.current.clone(), step_loop.system.evaluator.branches.clone());
        Ok(Jump { latest, trigger, before, branches_before, resets, after, branches_after })
    }

    /// Notes how far from zero the events that crossed are. In a DAE that includes what making the
    /// interpolated point consistent does to them. A guard that this takes back to its old side must
    /// go further next time.
    fn set_bands(&mut self, step_loop: &mut StepLoop, cut: &Interruption) {
        let Locator { signals, root, near, .. } = &mut self.locator;
        signals.read(&mut step_loop.system, &step_loop.current, &mut near.values);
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
        cut: &Interruption,
        was_reset: bool,
        h: f64,
    ) {
        let Locator { signals, root, near, .. } = &mut self.locator;
        if was_reset {
            let values = [&root.values[..], &near.values];
            return self.omissions.after_reset(signals, &cut.crossed, values, step_loop);
        }
        for event in (0..signals.events.len()).filter(|event| !cut.crossed.contains(event)) {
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
            if signals.bands[event] > 0.0 {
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
        for &signal in &cut.crossed {
            let signals = &self.locator.signals;
            let resets = signals.events.get(signal).is_some_and(|event| event.reset.is_some());
            let recurrence = &mut self.recurrences[signal];
            // A switch that stalls is left to the count of stalls, as it may yet come to rest.
            let may_rest = signals.guard(signal).is_some() && self.stalls > 0;
            accumulates |= recurrence.accumulates() && !signals.is_kink(signal) && !may_rest;
            accumulates |= resets
                && (signals.bands[signal] > 0.0
                    || recurrence.is_shrinking()
                        && !signals.jumped.contains(&signal)
                        && signals.heading(step_loop, signal) == signals.sides[signal]);
            if resets && recurrence.gap > 0.0 {
                gap = gap.min(recurrence.gap);
            }
        }
        step_loop.size.cap_guess(RESTART_SHARE * gap);
        self.locator.limit_spacing(RESTART_SHARE * gap);
        let only_kinks = cut.crossed.iter().all(|&signal| self.signals().is_kink(signal));
        self.locator.signals.ignores_kinks = only_kinks && self.stalls > STALLS_AT_KINKS;
        if accumulates || self.stalls > STALLS + self.signals().len() {
            return Err(pile_up(self.signals(), step_loop, &cut.crossed, h, gap));
        }
        Ok(())
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        self.locator.persist(archive);
        self.omissions.persist(&mut self.locator.signals, archive);
        archive.advisory("recurrences", |archive| {
            self.recurrences.iter_mut().for_each(|recurrence| recurrence.persist(archive));
            archive.count(&mut self.stalls);
        });
    }
}
