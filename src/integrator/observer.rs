//! Watching a run as it goes.

use std::ops::ControlFlow;

use super::solution::Occurrence;
use crate::statistics::Statistics;
use crate::stepper::Method;

/// A step that has just been accepted.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct StepReport<'a> {
    /// The time reached.
    pub t: f64,
    /// The state there.
    pub x: &'a [f64],
    /// Its derivative.
    pub x_dot: &'a [f64],
    /// The step's signed length.
    pub h: f64,
    /// Its estimated error in units of the tolerances; 0 under fixed steps.
    pub error: f64,
    /// The method that took it.
    pub method: Method,
    /// The share of the run's span that is done.
    pub progress: f64,
    /// Whether this is a step of an adjoint's backward run; `x` is then the adjoint state.
    pub is_backward_pass: bool,
    /// The work so far.
    pub statistics: Statistics,
}

/// Is told of each step and event, and can cancel the run. A closure on a [`StepReport`] is one.
pub trait Observer: Send {
    /// Called after each accepted step. `Break` ends the run with
    /// [`Cause::Cancelled`](crate::Cause::Cancelled), on every rank.
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()>;

    /// Called for each event, before the step in which it lies is reported.
    fn at_event(&mut self, _event: &Occurrence) {}
}

impl<F: FnMut(&StepReport) -> ControlFlow<()> + Send> Observer for F {
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()> {
        self(step)
    }
}
