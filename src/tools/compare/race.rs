//! Timed solves, within a budget.

use std::time::Instant;

use super::candidates::Candidate;
use super::contender::Trial;
use crate::builder::IntegratorBuilder;
use crate::integrator::{Cause, Error, Integrator};
use crate::parameters::ParameterList;
use crate::tools::reference::Reference;
use crate::tools::subject::{Subject, WALL_TIME, headline};

/// A method is dropped when it takes this many times as long as the fastest at the same tolerance,
/// and longer than a busy machine or compiling its derivatives could explain.
const HOPELESS_RATIO: f64 = 30.0;
const LEAST_PATIENCE: f64 = 0.25;

/// A quick solve is repeated for this long, and its least time counts.
const TIMING_SECONDS: f64 = 0.01;

pub(super) struct Race<'a, 'm> {
    pub subject: &'a Subject<'m>,
    pub reference: &'a Reference,
    pub times: &'a [f64],
    pub begun: Instant,
    pub seconds: f64,
}

impl Race<'_, '_> {
    /// Tries each candidate that is still in the race at this tolerance.
    pub fn round(&self, candidates: &mut [Candidate], tolerance: f64) -> Result<(), Error> {
        let mut fastest = f64::INFINITY;
        for Candidate { list, record } in candidates {
            if record.dropped.is_some() {
                continue;
            }
            let left = self.seconds - self.begun.elapsed().as_secs_f64();
            let patience = (HOPELESS_RATIO * fastest).max(LEAST_PATIENCE);
            let result = (left > 0.0).then(|| self.trial(list, tolerance, patience.min(left)));
            self.subject.check_cancellation()?;
            let reason = match result {
                Some(Ok(trial)) => {
                    fastest = fastest.min(trial.seconds);
                    record.trials.push(trial);
                    continue;
                }
                Some(Err(Error::Failed(failure))) if failure.cause != Cause::Limit => {
                    headline(&failure.into())
                }
                Some(Err(mistake @ Error::Input(_))) => headline(&mistake),
                _ if left < patience => "the comparison ran out of time".to_owned(),
                _ => format!("over {HOPELESS_RATIO} times as slow as the fastest"),
            };
            record.dropped = Some(format!("at tolerance {tolerance:.0e}, {reason}"));
        }
        Ok(())
    }

    fn trial(&self, list: &ParameterList, tolerance: f64, patience: f64) -> Result<Trial, Error> {
        let mut limited = list.clone();
        limited.set(WALL_TIME, patience);
        let limited = IntegratorBuilder::new(&limited)?;
        let mut trial = self.solve(tolerance, || self.subject.start(&limited, tolerance, None))?;
        // Without the limit, no step reads the clock.
        let (builder, begun) = (IntegratorBuilder::new(list)?, Instant::now());
        while trial.seconds < LEAST_PATIENCE && begun.elapsed().as_secs_f64() < TIMING_SECONDS {
            let again =
                self.solve(tolerance, || self.subject.start_unwatched(&builder, tolerance, None))?;
            trial.seconds = trial.seconds.min(again.seconds);
        }
        Ok(trial)
    }

    fn solve<'m>(
        &self,
        tolerance: f64,
        start: impl FnOnce() -> Result<Integrator<'m>, Error>,
    ) -> Result<Trial, Error> {
        let begun = Instant::now();
        let mut integrator = start()?;
        let points = integrator.forward_points(self.times)?;
        let (seconds, work) = (begun.elapsed().as_secs_f64(), integrator.statistics());
        // A run that an event has stopped too early has missed the solution altogether.
        let error = if integrator.is_stopped() { 1.0 } else { self.reference.error_of(&points) };
        let (steps, model_evaluations) = (work.steps, work.model_evaluations);
        Ok(Trial { tolerance, error, seconds, steps, model_evaluations })
    }
}
