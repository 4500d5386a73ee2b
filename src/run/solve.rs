//! Solving for all that a deck asks.

use super::job::Job;
use super::rows::Sink;
use super::{second_try, verify};
use crate::integrator::{Error, Solution};

/// The rows go to `sink`, or else into the solution.
pub(crate) fn solve(job: Job, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
    if job.deck.integrator.verifies {
        verify::solve(job, sink)
    } else {
        second_try::solve(job, sink)
    }
}
