//! The one loop that takes an integrator to its end, with its rows.

use std::io;

use super::reporter::Reporter;
use super::restart::RestartFiles;
use super::rows::{Row, Sink};
use super::schedule::Schedule;
use crate::archive::Archive;
use crate::integrator::{Cause, Columns, Diagnosis, Error, Failure, Integrator, Reading, Solution};
use crate::system::State;

/// What a kind of run does beside stepping and writing rows.
pub(super) trait Course: Send {
    /// Gives the sink the rows up to the starting point.
    fn begin(&mut self, run: &mut ForwardRun, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        run.write_rows(sink)
    }

    /// Whether there is a step to take.
    fn goes_on(&mut self, run: &mut ForwardRun) -> bool {
        !run.is_over()
    }

    /// Takes a step, and gives the sink its rows.
    fn step(&mut self, run: &mut ForwardRun, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        self.advance(run)?;
        run.write_rows(sink)
    }

    fn advance(&mut self, run: &mut ForwardRun) -> Result<(), Box<Failure>> {
        run.integrator.advance(run.reading())
    }

    /// Applies what cut the last step short, so that the run can be saved.
    fn settle(&mut self, run: &mut ForwardRun) -> Result<(), Box<Failure>> {
        run.integrator.resume().map(drop)
    }

    /// Saves or loads what it keeps.
    fn persist(&mut self, _archive: &mut Archive) {}

    /// Rebuilds, after loading, what it did not save. `None` if that cannot be done.
    fn recover(&mut self, _run: &mut ForwardRun, _is_over: bool) -> Option<()> {
        Some(())
    }

    /// Whether work follows the last step, so that a run is worth saving there.
    fn has_sequel(&self) -> bool {
        false
    }

    /// Learns that the last step has been taken.
    fn end(&mut self, _run: &mut ForwardRun) -> Result<(), Box<Failure>> {
        Ok(())
    }

    /// Adds to the account of the run.
    fn report(&self, _solution: &mut Solution) {}
}

/// A run that does nothing else.
pub(super) struct Plain;

impl Course for Plain {}

pub(super) struct ForwardRun<'a, 'm> {
    pub integrator: Integrator<'m>,
    schedule: Schedule<'a>,
    /// How many sensitivities the rows carry.
    sensitivities: usize,
    /// The rows written, and the time of the last; NaN before the first.
    rows: usize,
    /// Those that the schedule does not list, among those that it does.
    unlisted: usize,
    last_time: f64,
    sample: State,
    pub reporter: Option<Box<Reporter>>,
}

impl<'a, 'm> ForwardRun<'a, 'm> {
    pub fn new(
        integrator: Integrator<'m>,
        schedule: Schedule<'a>,
        sensitivities: usize,
        columns: &Columns,
    ) -> Self {
        Self {
            integrator,
            schedule,
            sensitivities,
            rows: 0,
            unlisted: 0,
            last_time: f64::NAN,
            sample: State::default(),
            reporter: Reporter::new(columns),
        }
    }

    /// [`finish`](Self::finish), from a restart file and saving to one, if there are such.
    pub fn finish_saving(
        &mut self,
        solution: Solution,
        sink: Option<&mut dyn Sink>,
        course: &mut impl Course,
        files: Option<RestartFiles>,
    ) -> Result<Solution, Error> {
        Ok(match files {
            Some(files) => {
                let mut saving = files.restore(self, course)?;
                self.finish(solution, sink, &mut saving)?
            }
            None => self.finish(solution, sink, course)?,
        })
    }

    /// Integrates to the end, and completes the solution. The rows go to `sink`, or else into it.
    pub fn finish(
        &mut self,
        mut solution: Solution,
        sink: Option<&mut dyn Sink>,
        course: &mut impl Course,
    ) -> Result<Solution, Box<Failure>> {
        let result = self.integrator.pool.clone().run(|| {
            let sink = sink.unwrap_or(&mut solution);
            course.begin(self, sink)?;
            while course.goes_on(self) {
                course.step(self, sink)?;
                self.narrow_events();
            }
            course.end(self)
        });
        let result = result.and_then(|()| self.total_responses(&mut solution));
        self.narrow_events();
        self.integrator.report(&mut solution);
        course.report(&mut solution);
        match result {
            Ok(()) => Ok(solution),
            Err(failure) => Err(failure.after(solution)),
        }
    }

    fn total_responses(&mut self, solution: &mut Solution) -> Result<(), Box<Failure>> {
        let (t, inputs) = (self.integrator.time(), solution.sensitivities.len());
        for (name, totals) in self.integrator.response_totals(t) {
            if totals.iter().any(|total| !total.is_finite()) {
                let what = if totals[0].is_finite() { "gradient" } else { "value" };
                let message = format!("the {what} of the response `{name}` is NaN or infinite");
                let undefined = || Failure::new(Cause::NotFinite, t, 0.0, message).blaming(name);
                return Err(Diagnosis(&mut self.integrator.step_loop)
                    .fatal_failure(0.0)
                    .unwrap_or_else(undefined));
            }
            if inputs > 0 {
                solution.gradients.insert(name.clone(), totals[1..=inputs].to_vec());
            }
            solution.responses.insert(name, totals[0]);
        }
        Ok(())
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.integrator.is_finished() || self.integrator.is_stopped()
    }

    /// The time of a row to come, if it is known.
    #[inline]
    fn scheduled(&self, ahead: usize) -> Option<f64> {
        self.schedule.time(self.rows - self.unlisted + ahead)
    }

    /// How the rows will read the next step.
    #[inline]
    pub fn reading(&self) -> Reading {
        let third = self.scheduled(2);
        self.scheduled(0).map_or(Reading::End, |next| Reading::Outputs { next, third })
    }

    /// The numbers in the sensitivities of a row of this many states.
    pub fn sensitivity_length(&self, states: usize) -> usize {
        self.sensitivities * states
    }

    /// Leaves only the reported states in the events so far.
    #[inline]
    pub fn narrow_events(&mut self) {
        if let Some(reporter) = &mut self.reporter {
            reporter.narrow(&mut self.integrator.occurrences);
        }
    }

    /// Writes the rows up to the time reached.
    #[inline]
    pub fn write_rows(&mut self, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        while let Some(t) = self.scheduled(0).filter(|&t| self.integrator.has_reached(t)) {
            self.write(t, sink)?;
        }
        let reports_end = match self.schedule {
            Schedule::EveryStep => true,
            Schedule::StepsOf(_) => self.integrator.is_cut_short() || self.is_over(),
            _ => self.integrator.is_stopped(),
        };
        let t = self.integrator.time();
        // A time that only rounds to the final one is left to the step that reaches it.
        let is_early = t == self.integrator.step_loop.clock.end
            && !(self.is_over() || self.integrator.is_cut_short());
        let is_new = t != self.last_time && !self.has_row_on_event()
            || self.integrator.is_stopped() && self.integrator.has_ended_after_reset();
        if reports_end && is_new && !is_early {
            self.write(t, sink)?;
            self.unlisted += usize::from(matches!(self.schedule, Schedule::StepsOf(_)));
        }
        Ok(())
    }

    /// Whether the last row is an output that only rounding keeps off the event just reached.
    fn has_row_on_event(&self) -> bool {
        !matches!(self.schedule, Schedule::EveryStep)
            && self.integrator.stands_at(self.last_time)
            && self.rows > 0
    }

    fn write(&mut self, t: f64, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        let layout = self.integrator.step_loop.system.layout();
        let is_at_end = self.integrator.stands_at(t) || self.scheduled(0).is_none();
        if !is_at_end {
            self.integrator.read(t, &mut self.sample);
        }
        let at = if is_at_end { self.integrator.reached() } else { &self.sample };
        let (x, sensitivities) =
            (&at.x[layout.block(0)], &at.x[layout.span(1..1 + self.sensitivities)]);
        let mut row = Row { t, x, quantities: &[], sensitivities };
        if let Some(reporter) = &mut self.reporter {
            let step_loop = &self.integrator.step_loop;
            let (parameters, ranks) =
                (&step_loop.system.evaluator.parameters, &step_loop.system.norms.ranks);
            row = reporter.row(row, parameters, ranks).map_err(|reason| {
                let time = step_loop.clock.show(t);
                let message = format!("the quantities at t = {time} cannot be found: {reason}");
                Failure::new(Cause::Model, t, step_loop.last.h, message)
            })?;
        }
        let written = sink.take(&row);
        self.heed_sink(t, written)?;
        (self.rows, self.last_time) = (self.rows + 1, t);
        Ok(())
    }

    /// Ends the run on every rank if the row at `t` was refused on any.
    #[inline]
    pub fn heed_sink(&self, t: f64, taken: io::Result<()>) -> Result<(), Box<Failure>> {
        let step_loop = &self.integrator.step_loop;
        let (ranks, error) = (&step_loop.system.norms.ranks, taken.err());
        let Some(reason) = ranks.first_message(error.as_ref().map(ToString::to_string)) else {
            return Ok(());
        };
        let time = step_loop.clock.show(t);
        let (cause, message) =
            if ranks.any(error.is_some_and(|error| error.kind() == io::ErrorKind::Interrupted)) {
                (Cause::Cancelled, format!("the run was cancelled at t = {time}"))
            } else {
                (Cause::Output, format!("the run ended at t = {time}: {reason}"))
            };
        Err(Failure::new(cause, t, step_loop.last.h, message))
    }

    /// Saves or loads the run between steps, as [`Integrator::persist`] does.
    pub fn persist(&mut self, archive: &mut Archive) {
        self.integrator.persist(archive);
        archive.essential("rows", |archive| {
            archive.count(&mut self.rows);
            archive.number(&mut self.last_time);
        });
    }
}
