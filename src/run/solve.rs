//! Solving for all that a deck asks.

use super::job::Job;
use super::rows::Sink;
use super::{single, verify};
use crate::integrator::{Error, Solution};

/// The rows go to `sink`, or else into the solution.
pub(crate) fn solve(job: Job, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
    if job.deck.integrator.verifies {
        verify::solve(job, sink)
    } else {
        single::solve_once(job, sink)
    }
}
