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
///
/// ```
/// use std::ops::ControlFlow;
/// use tempora::{Cause, Error, IntegratorBuilder, Ode, ParameterList, StepReport};
///
/// let model = Ode::new([1.0], |_t, x, dx| dx[0] = 50.0 * x[0]);
/// let guard = |step: &StepReport| match step.x[0] > 100.0 {
///     true => ControlFlow::Break(()),
///     false => ControlFlow::Continue(()),
/// };
/// let builder = IntegratorBuilder::new(&ParameterList::new())?;
/// let Err(Error::Failed(failure)) = builder.setup(&model).observer(guard).solve() else { panic!() };
/// assert_eq!(failure.cause, Cause::Cancelled);
/// assert!(failure.partial.x.last().unwrap()[0] > 100.0);
/// # Ok::<(), Error>(())
/// ```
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
