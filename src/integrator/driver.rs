//! The integrator: steps, with everything that happens between them.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::diagnosis::Diagnosis;
use super::error::{Cause, Failure};
use super::events::{EventHandler, Interruption, Jump, Timing, follow_delays};
use super::excursions::Excursions;
use super::limits::RunLimits;
use super::observer::{Observer, StepReport};
use super::responses::Tally;
use super::solution::{MethodUse, Occurrence, Solution, Status};
use super::step_loop::StepLoop;
use super::step_size::Reading;
use crate::archive::Archive;
use crate::interpolation::TrailingBuffer;
use crate::linear::vector::add_scaled;
use crate::model::Function;
use crate::parallel::Pool;
use crate::statistics::Statistics;
use crate::system::{State, Totals};

/// Advances one model through time. An [`IntegratorBuilder`](crate::IntegratorBuilder) creates it.
///
/// It keeps its place, so each call continues from the last. Under MPI every call is collective.
///
/// ```
/// use tempora::{IntegratorBuilder, Ode, ParameterList};
///
/// let growth = Ode::new([1.0], |_t, x, dx| dx[0] = x[0]);
/// let mut integrator = IntegratorBuilder::new(&ParameterList::new())?.create(&growth)?;
/// while !integrator.is_finished() {
///     let t = integrator.step()?;
///     assert!((integrator.x()[0] - t.exp()).abs() < 1e-5);
/// }
/// integrator.set_final_time(2.0)?;
/// assert!((integrator.advance_to(2.0)?.x[0] - 2_f64.exp()).abs() < 1e-5);
/// # Ok::<(), tempora::Error>(())
/// ```
pub struct Integrator<'m> {
    pub(crate) step_loop: StepLoop<'m>,
    pub(super) event_handler: Option<Box<EventHandler>>,
    /// Where the last step was cut short. It takes effect when the next step begins, so that the
    /// step can be read until then.
    pub(super) cut: Option<Interruption>,
    /// Whether the run has stopped or finished without a step, which the next advance is to report
    /// in place of taking one.
    pub(super) owes_report: bool,
    /// Whether it has ended so after a reset, at a time that it had reached before.
    pub(super) has_ended_after_reset: bool,
    pub(crate) occurrences: Vec<Occurrence>,
    /// How many of the last occurrences the observers have not been told of.
    pub(super) unannounced: usize,
    pub(super) excursions: Option<Box<Excursions>>,
    pub(super) tally: Tally,
    pub(super) limits: RunLimits,
    /// Times that no step may cross, with the next last.
    pub(crate) stops: Vec<f64>,
    pub(super) lands: bool,
    pub(super) buffer: Option<TrailingBuffer>,
    pub(crate) observers: Vec<Box<dyn Observer + 'm>>,
    /// Whether any rank has an observer, and whether one has asked to cancel.
    pub(crate) is_observed: bool,
    pub(super) is_cancelled: bool,
    pub(crate) is_backward_pass: bool,
    pub(super) methods: Vec<(&'static str, usize)>,
    pub(crate) pool: Pool,
    pub(super) sample: State,
    /// For the derivatives of a steady start that was relaxed from the given state.
    pub(crate) totals: Option<Box<Totals>>,
    /// For those of a start that was projected onto constraints, with the state that was given.
    pub(crate) first_projection: Option<(Arc<dyn Function>, Vec<f64>)>,
}

impl Integrator<'_> {
    /// The furthest point reached, with its sensitivities and integrals.
    #[inline]
    pub(crate) fn reached(&self) -> &State {
        self.cut.as_ref().map_or(&self.step_loop.current, |cut| &cut.state)
    }

    /// How many events, markers and guards are watched, if any.
    pub(crate) fn signal_count(&self) -> Option<usize> {
        self.event_handler.as_ref().map(|handler| handler.signal_count())
    }

    pub(crate) fn has_buffer(&self) -> bool {
        self.buffer.is_some()
    }

    /// The share of the last step that stands.
    pub(crate) fn covered(&self) -> f64 {
        self.cut.as_ref().map_or(1.0, |cut| cut.fraction)
    }

    /// Whether an event, a switch or the final time has cut the last step short.
    pub(crate) fn is_cut_short(&self) -> bool {
        self.cut.is_some()
    }

    /// Whether the integrator stands at an event that stops the run. Advancing again goes past it.
    #[inline]
    pub fn is_stopped(&self) -> bool {
        self.cut.as_ref().is_some_and(|cut| cut.stops)
    }

    /// Whether the final time has been reached. If an event with times or a condition resets the
    /// state there, that takes one more [`step`](Self::step).
    #[inline]
    pub fn is_finished(&self) -> bool {
        self.is_at_final_time() && !self.cut.as_ref().is_some_and(|cut| cut.is_binding)
    }

    /// Whether the point reached is the end of the run, and lies after a reset at its own time.
    pub(crate) fn has_ended_after_reset(&self) -> bool {
        self.has_ended_after_reset
    }

    /// Whether what waits at the point reached may end the run without another step.
    pub(crate) fn may_end_in_place(&self) -> bool {
        let has_any = self.event_handler.as_ref().is_some_and(|it| it.has_times_or_conditions());
        has_any && self.cut.is_some() && !self.is_stopped() && !self.is_finished()
    }

    #[inline]
    pub(super) fn is_at_final_time(&self) -> bool {
        let clock = &self.step_loop.clock;
        match &self.cut {
            Some(cut) => !clock.precedes(cut.state.t, clock.end),
            None => clock.until(clock.end) <= 0.0,
        }
    }

    /// Fires the events of the initial time. Their resets wait, as those that cut a step short do.
    pub(super) fn open(&mut self) {
        let Some(event_handler) = &mut self.event_handler else { return };
        let recorded = self.occurrences.len();
        self.cut = event_handler.open(&mut self.step_loop, &mut self.occurrences);
        self.unannounced = self.occurrences.len() - recorded;
        self.owes_report = self.is_stopped();
    }

    /// Applies the event or switch that cut the last step short, if one did. That may end the run.
    #[inline]
    pub(crate) fn resume(&mut self) -> Result<Vec<Jump>, Box<Failure>> {
        if self.cut.is_none() || self.owes_report {
            Ok(Vec::new())
        } else {
            self.resume_after_cut()
        }
    }

    fn resume_after_cut(&mut self) -> Result<Vec<Jump>, Box<Failure>> {
        let jumps = match (self.cut.take(), &mut self.event_handler) {
            (Some(cut), Some(event_handler)) => {
                let (clock, recorded) = (self.step_loop.clock, self.occurrences.len());
                let (is_binding, latest) = (cut.is_binding, cut.state.t + cut.rounding);
                while self
                    .stops
                    .pop_if(|&mut it| cut.is_punctual && !clock.precedes(latest, it))
                    .is_some()
                {}
                let jumps;
                (jumps, self.cut) =
                    event_handler.resume(&mut self.step_loop, cut, &mut self.occurrences)?;
                self.unannounced += self.occurrences.len() - recorded;
                self.owes_report = self.is_stopped() || is_binding && self.is_finished();
                self.has_ended_after_reset = self.owes_report;
                jumps
            }
            (Some(cut), None) => {
                self.step_loop.current = cut.state;
                self.step_loop.restart_at(cut.fraction);
                Vec::new()
            }
            (None, _) => Vec::new(),
        };
        self.keep_in_buffer();
        Ok(jumps)
    }

    /// Takes one step, which may be cut short, unless events end the run where it stands. The run
    /// must not be finished.
    #[inline]
    pub(crate) fn advance(&mut self, reading: Reading) -> Result<(), Box<Failure>> {
        self.resume()?;
        if self.owes_report {
            self.report_ending();
            return Ok(());
        } else if std::mem::take(&mut self.is_cancelled) {
            return Err(self.cancellation());
        }
        self.limits.check(&self.step_loop)?;
        let is_watched = self.event_handler.is_some() || self.buffer.is_some() || !self.lands;
        let reading = if is_watched || self.tally.next_time().is_some() {
            Reading::Anywhere
        } else {
            reading
        };
        let stop = self.next_stop();
        if let Err(breakdown) = self.step_loop.step(stop, reading) {
            return Err(Diagnosis(&mut self.step_loop).of_breakdown(breakdown));
        }
        self.count_step();
        if is_watched {
            self.watch_step()?;
        }
        let covered = self.covered();
        if let Some(excursions) = &mut self.excursions {
            excursions.check(&mut self.step_loop, covered, is_watched)?;
        }
        self.step_loop.after_events(covered, self.is_at_final_time() || self.is_stopped());
        self.tally_data();
        if self.is_observed {
            self.notify();
        }
        Ok(())
    }

    #[cold]
    fn report_ending(&mut self) {
        self.owes_report = false;
        self.step_loop.at_sudden_end();
        self.announce();
    }

    /// Adds a time that no step may cross.
    pub(crate) fn keep_within(&mut self, t: f64) {
        let later = self.stops.partition_point(|&stop| self.step_loop.clock.precedes(t, stop));
        self.stops.insert(later, t);
        self.lands = true;
    }

    #[inline]
    fn next_stop(&mut self) -> f64 {
        let clock = &self.step_loop.clock;
        while self.stops.pop_if(|&mut stop| clock.until(stop) <= 0.0).is_some() {}
        let end = if self.lands { clock.end } else { clock.direction * f64::INFINITY };
        let earlier =
            |stop: Option<f64>, end| stop.filter(|&it| clock.precedes(it, end)).unwrap_or(end);
        let due = self.event_handler.as_ref().and_then(|handler| handler.next_time(clock));
        earlier(due, earlier(self.stops.last().copied(), end))
    }

    #[inline]
    fn count_step(&mut self) {
        let name = self.step_loop.method.name;
        match self
            .methods
            .iter_mut()
            .find(|(known, _)| std::ptr::eq(*known, name) || *known == name)
        {
            Some((_, steps)) => *steps += 1,
            None => self.methods.push((name, 1)),
        }
    }

    /// Looks for what cuts the step short: an event, a switch or the final time.
    fn watch_step(&mut self) -> Result<(), Box<Failure>> {
        let step_loop = &mut self.step_loop;
        let (final_time, h) = (step_loop.clock.end, step_loop.last.h);
        let end = if step_loop.clock.until(final_time) < 0.0 {
            step_loop.last.fraction_at(final_time)
        } else {
            1.0
        };
        if let Some(event_handler) = &mut self.event_handler {
            let recorded = self.occurrences.len();
            self.cut = event_handler.scan(step_loop, end, &mut self.occurrences);
            self.unannounced += self.occurrences.len() - recorded;
            self.has_ended_after_reset = false;
            Diagnosis(step_loop).fatal_failure(h).map_or(Ok(()), Err)?;
        }
        if self.cut.is_none() && step_loop.clock.until(final_time) < 0.0 {
            self.cut.insert(Interruption::at_end(step_loop, end)).state.t = final_time;
        }
        self.keep_in_buffer();
        Ok(())
    }

    pub(super) fn keep_in_buffer(&mut self) {
        if let Some(buffer) = &mut self.buffer {
            buffer.push(self.cut.as_ref().map_or(&self.step_loop.current, |cut| &cut.state));
        }
    }

    /// Adds the terms of sums whose times have been reached.
    #[inline]
    pub(super) fn tally_data(&mut self) {
        while let Some(t) = self.tally.next_time().filter(|&t| self.has_reached(t)) {
            let mut sample = std::mem::take(&mut self.sample);
            self.read(t, &mut sample);
            self.tally.add_next(&mut self.step_loop.system, &sample);
            self.sample = sample;
        }
    }

    #[inline]
    pub(crate) fn has_reached(&self, t: f64) -> bool {
        let clock = &self.step_loop.clock;
        match &self.cut {
            Some(cut) => !clock.precedes(cut.state.t + cut.rounding, t),
            None => clock.until(t) <= 0.0,
        }
    }

    /// The latest time that counts as reached.
    pub(crate) fn latest_time(&self) -> f64 {
        self.time() + self.cut.as_ref().map_or(0.0, |cut| cut.rounding)
    }

    /// Whether the point reached is the solution at this time.
    pub(crate) fn stands_at(&self, t: f64) -> bool {
        let StepLoop { clock, current, last, .. } = &self.step_loop;
        match &self.cut {
            Some(cut) => {
                (t - cut.state.t).abs() <= (cut.state.t + cut.rounding - cut.state.t).abs()
            }
            None => t == current.t && clock.until(t) == 0.0 || last.h == 0.0,
        }
    }

    /// Writes the whole vector at a time within the last step.
    pub(crate) fn read(&mut self, t: f64, out: &mut State) {
        if self.stands_at(t) {
            out.assign(self.reached());
        } else {
            self.step_loop.interpolate(self.step_loop.last.fraction_at(t), out);
        }
        out.t = t;
        self.step_loop.system.keep_inside(out);
    }

    /// Tells the observers of the events that they have not heard of.
    pub(crate) fn announce(&mut self) {
        let known = self.occurrences.len().saturating_sub(std::mem::take(&mut self.unannounced));
        for observer in &mut self.observers {
            self.occurrences[known..].iter().for_each(|event| observer.at_event(event));
        }
    }

    fn notify(&mut self) {
        self.announce();
        let (step_loop, statistics) = (&self.step_loop, self.statistics());
        let (at, n) = (
            self.cut.as_ref().map_or(&step_loop.current, |cut| &cut.state),
            step_loop.system.layout().states,
        );
        let report = StepReport {
            t: at.t,
            x: &at.x[..n],
            x_dot: &at.x_dot[..n],
            h: step_loop.last.h,
            error: step_loop.last.error,
            method: step_loop.method,
            progress: (at.t - step_loop.clock.start).abs() / step_loop.clock.length(),
            is_backward_pass: self.is_backward_pass,
            statistics,
        };
        let mut cancels = false;
        for observer in &mut self.observers {
            cancels |= observer.after_step(&report) == ControlFlow::Break(());
        }
        self.is_cancelled = step_loop.system.norms.ranks.any(cancels);
    }

    #[cold]
    fn cancellation(&self) -> Box<Failure> {
        let t = self.reached().t;
        let message = format!("the run was cancelled at t = {}", self.step_loop.clock.show(t));
        Failure::new(Cause::Cancelled, t, self.step_loop.last.h, message)
    }

    /// The work done so far.
    pub fn statistics(&self) -> Statistics {
        self.step_loop.system.all_statistics()
    }

    /// What set the time of the stop, if the run has stopped.
    pub(crate) fn stop_timing(&self) -> Option<Timing> {
        self.event_handler.as_ref()?.stop_timing(self.cut.as_ref()?)
    }

    /// Each response's name, and its value followed by its forward gradient, if the run ended at
    /// `end`, a time within the last step.
    pub(crate) fn response_totals(&mut self, end: f64) -> Vec<(String, Vec<f64>)> {
        if self.tally.is_empty() {
            return Vec::new();
        }
        let mut at = State::default();
        self.read(end, &mut at);
        let timing = self.stop_timing().filter(|_| end == self.reached().t);
        let system = &mut self.step_loop.system;
        let delays = match &self.event_handler {
            Some(event_handler) => event_handler.delays(system, timing.as_ref(), &at),
            None => vec![0.0; system.layout().blocks - 1],
        };
        follow_delays(system, &mut at, &delays, 1.0);
        let mut totals = self.tally.totals(system, &at, &delays);
        let shifts: Vec<_> = system.evaluator.seeds.iter().map(|seed| seed.final_time).collect();
        if shifts.iter().any(|&shift| shift != 0.0) {
            for ((_, total), rate) in totals.iter_mut().zip(self.final_rates()) {
                add_scaled(&mut total[1..], rate, &shifts);
            }
        }
        totals
    }

    /// The derivative of each response by the final time, once the run is over.
    pub(crate) fn final_rates(&mut self) -> Vec<f64> {
        let (mut at, is_stopped) = (State::default(), self.is_stopped());
        self.read(self.time(), &mut at);
        // A method's own slopes of algebraic states are rough.
        let (system, mut completed) = (&mut self.step_loop.system, at.clone());
        let is_complete = system.make_consistent(&mut completed).is_ok();
        let rates = self.tally.rates(system, if is_complete { &completed } else { &at });
        if is_stopped { vec![0.0; rates.len()] } else { rates }
    }

    /// Goes over steps that an earlier sitting took. They meet no limit, and are not reported again.
    pub(crate) fn retrace<R>(&mut self, steps: impl FnOnce(&mut Self) -> R) -> R {
        let limits = std::mem::replace(&mut self.limits, RunLimits::new(None, None));
        let kept = (self.occurrences.clone(), self.methods.clone(), self.is_observed);
        self.is_observed = false;
        let result = steps(self);
        (self.occurrences, self.methods, self.is_observed) = kept;
        (self.limits, self.unannounced) = (limits.renewed(), 0);
        result
    }

    /// Writes the events so far and the account of the work to a solution.
    pub(crate) fn report(&self, solution: &mut Solution) {
        solution.status = if self.is_stopped() { Status::Stopped } else { Status::Finished };
        solution.events.clone_from(&self.occurrences);
        solution.statistics = self.statistics();
        solution.methods = self
            .methods
            .iter()
            .map(|&(name, steps)| MethodUse { name: name.into(), steps })
            .collect();
        solution.warnings = self.warnings();
        let acted = self
            .step_loop
            .safeguards
            .counts()
            .chain([("bridges", self.step_loop.bridges.count)])
            .filter(|&(_, count)| count > 0);
        solution.safeguards = acted.map(|(name, count)| (name.to_owned(), count)).collect();
        solution.linear_solver =
            self.step_loop.system.linearization.matrix().map(|matrix| matrix.name().into());
    }

    /// Saves or loads all that later steps depend on. It is called between steps, after
    /// [`resume`](Self::resume) or at the initial time. The record of events and methods so far is not part of it.
    pub(crate) fn persist(&mut self, archive: &mut Archive) {
        if archive.is_loading() {
            (self.cut, self.unannounced) = (None, 0);
            (self.owes_report, self.has_ended_after_reset) = (false, false);
        }
        self.step_loop.persist(archive);
        if let Some(event_handler) = &mut self.event_handler {
            let clock = &self.step_loop.clock;
            archive.essential("events", |archive| event_handler.persist(clock, archive));
            if archive.is_loading() && event_handler.is_opening() {
                self.open();
            }
        }
        archive.essential("responses", |archive| self.tally.persist(archive));
        archive.essential("stops", |archive| archive.vector(&mut self.stops));
        if let Some(buffer) = &mut self.buffer {
            let len = self.step_loop.system.size();
            archive.essential("buffer", |archive| buffer.persist(archive, len));
        }
    }
}
