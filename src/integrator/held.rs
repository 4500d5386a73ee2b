//! Keeping from callers the last states, which stand for parameters that events set.

use std::ops::ControlFlow;

use super::driver::Integrator;
use super::error::Error;
use super::observer::{Observer, StepReport};
use super::solution::Occurrence;
use crate::system::State;

impl Integrator<'_> {
    /// The number of states that a caller sees.
    #[inline]
    pub(super) fn shown_size(&self) -> usize {
        self.step_loop.system.evaluator.model.description().shown_size()
    }

    /// Shortens the states of the events that have occurred since the last call.
    pub(crate) fn hide_held_in_events(&mut self) {
        let n = self.shown_size();
        let recent = self.occurrences.iter_mut().rev().take_while(|event| event.x.len() > n);
        recent.for_each(|event| event.x.truncate(n));
    }

    /// Shortens every state in the outcome of a call that has taken steps.
    pub(super) fn hide_held(&mut self, outcome: Result<&mut [State], &mut Error>) {
        self.hide_held_in_events();
        let n = self.shown_size();
        match outcome {
            Ok(points) => points.iter_mut().for_each(|point| point.truncate(n)),
            Err(Error::Failed(failure)) => {
                let events = failure.partial.events.iter_mut().map(|event| &mut event.x);
                failure.partial.x.iter_mut().chain(events).for_each(|x| x.truncate(n));
            }
            Err(Error::Input(_)) => {}
        }
    }
}

/// An observer that is told of only so many states.
pub(crate) struct Shielded<'m> {
    pub observer: Box<dyn Observer + 'm>,
    pub states: usize,
}

impl Observer for Shielded<'_> {
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()> {
        let (x, x_dot) = (&step.x[..self.states], &step.x_dot[..self.states]);
        self.observer.after_step(&StepReport { x, x_dot, ..*step })
    }

    fn at_event(&mut self, event: &Occurrence) {
        let mut event = event.clone();
        event.x.truncate(self.states);
        self.observer.at_event(&event);
    }
}
