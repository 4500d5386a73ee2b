//! The forward run, step by step, with its rows.

use std::io;

use super::rows::{Row, Sink};
use super::schedule::Schedule;
use crate::archive::Archive;
use crate::integrator::{Cause, Failure, Integrator, Reading};
use crate::system::State;

pub(super) struct ForwardRun<'a, 'm> {
    pub integrator: Integrator<'m>,
    schedule: Schedule<'a>,
    /// How many sensitivities the rows carry.
    sensitivities: usize,
    /// The rows written, and the time of the last; NaN before the first.
    rows: usize,
    last_time: f64,
    sample: State,
}

impl<'a, 'm> ForwardRun<'a, 'm> {
    pub fn new(integrator: Integrator<'m>, schedule: Schedule<'a>, sensitivities: usize) -> Self {
        Self {
            integrator,
            schedule,
            sensitivities,
            rows: 0,
            last_time: f64::NAN,
            sample: State::default(),
        }
    }

    #[inline]
    pub fn is_over(&self) -> bool {
        self.integrator.is_finished() || self.integrator.is_stopped()
    }

    /// How the rows will read the next step.
    #[inline]
    pub fn reading(&self) -> Reading {
        let third = self.schedule.time(self.rows + 2);
        self.schedule.time(self.rows).map_or(Reading::End, |next| Reading::Outputs { next, third })
    }

    /// The numbers in a row: the time, the states and their sensitivities.
    pub fn row_length(&self) -> usize {
        1 + (1 + self.sensitivities) * self.integrator.x().len()
    }

    /// Writes the rows up to the time reached.
    #[inline]
    pub fn write_rows(&mut self, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        while let Some(t) =
            self.schedule.time(self.rows).filter(|&t| self.integrator.has_reached(t))
        {
            self.write(t, sink)?;
        }
        let reports_end =
            matches!(self.schedule, Schedule::EveryStep) || self.integrator.is_stopped();
        let t = self.integrator.time();
        // A time that only rounds to the final one is left to the step that reaches it.
        let is_early = t == self.integrator.marcher.clock.end && !self.is_over();
        if reports_end && t != self.last_time && !is_early {
            self.write(t, sink)?;
        }
        Ok(())
    }

    fn write(&mut self, t: f64, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        let layout = self.integrator.marcher.system.layout();
        let is_at_end = self.integrator.stands_at(t) || self.schedule.time(self.rows).is_none();
        if !is_at_end {
            self.integrator.read(t, &mut self.sample);
        }
        let at = if is_at_end { self.integrator.reached() } else { &self.sample };
        let blocks = 1 + self.sensitivities;
        let written = sink.take(&Row {
            t,
            x: &at.x[layout.block(0)],
            sensitivities: &at.x[layout.span(1..blocks)],
        });
        self.heed_sink(t, written)?;
        (self.rows, self.last_time) = (self.rows + 1, t);
        Ok(())
    }

    /// Ends the run on every rank if the row at `t` was refused on any.
    #[inline]
    pub fn heed_sink(&self, t: f64, taken: io::Result<()>) -> Result<(), Box<Failure>> {
        let marcher = &self.integrator.marcher;
        let (ranks, error) = (&marcher.system.norms.ranks, taken.err());
        let Some(reason) = ranks.first_message(error.as_ref().map(ToString::to_string)) else {
            return Ok(());
        };
        let time = marcher.clock.show(t);
        let (cause, message) =
            if ranks.any(error.is_some_and(|error| error.kind() == io::ErrorKind::Interrupted)) {
                (Cause::Cancelled, format!("the run was cancelled at t = {time}"))
            } else {
                (Cause::Output, format!("the run ended at t = {time}: {reason}"))
            };
        Err(Failure::new(cause, t, marcher.last_h, message))
    }

    /// Saves or loads the run between steps, as [`Integrator::persist`] does.
    pub fn persist(&mut self, archive: &mut Archive) {
        self.integrator.persist(archive);
        archive.count(&mut self.rows);
        archive.number(&mut self.last_time);
    }
}
