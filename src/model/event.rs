//! Events, and the switches inside piecewise equations.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::function::{Function, Point};
use super::occasion::Occasion;

/// Which changes of sign count, along the direction of integration.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Crossing {
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
    /// Either way.
    #[default]
    Both,
}

/// What happens at an event.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum Action {
    /// Note it and go on.
    #[default]
    Record,
    /// End the run.
    Stop,
}

/// A change of sign to locate. Being zero at the initial time is not an event.
///
/// ```
/// use tempora::{Action, Event, IntegratorBuilder, Ode, ParameterList, Point, Status};
///
/// let half = Event::new("half", |at: &Point, out: &mut [f64]| out[0] = at.x[0] - 0.5);
/// let decay = Ode::new([1.0], |_t, x, dx| dx[0] = -x[0])
///     .describe(|model| model.with_event(half.action(Action::Stop)));
/// let solution = IntegratorBuilder::new(&ParameterList::new())?.solve(&decay)?;
/// assert_eq!(solution.status, Status::Stopped);
/// assert!((solution.events[0].t - 2_f64.ln()).abs() < 1e-6);
/// # Ok::<(), tempora::Error>(())
/// ```
#[derive(Clone)]
pub struct Event {
    pub(crate) name: String,
    pub(crate) when: Arc<dyn Function>,
    pub(crate) occasion: Occasion,
    pub(crate) crossing: Crossing,
    pub(crate) action: Action,
    pub(crate) reset: Option<Arc<dyn Function>>,
    /// A marker is never reported. It changes sign at a switch inside another event's expression,
    /// which may be flat on both sides, and so tells the search where to look.
    pub(crate) is_marker: bool,
    /// The expression as it was typed, for messages.
    pub(crate) text: Option<Arc<str>>,
}

impl Event {
    /// An event that is recorded whenever the one value of `when` changes sign.
    pub fn new(name: impl Into<String>, when: impl Function + 'static) -> Self {
        Self {
            name: name.into(),
            when: Arc::new(when),
            occasion: Occasion::Crossing,
            crossing: Crossing::Both,
            action: Action::Record,
            reset: None,
            is_marker: false,
            text: None,
        }
    }

    /// An event whose value comes from a function that is lent to the run, and so may borrow.
    pub(crate) fn lent(name: String) -> Self {
        Self::new(name, |_: &Point, value: &mut [f64]| value.fill(f64::NAN))
    }

    /// Whether it resets the state or stops the run.
    pub(crate) fn interrupts(&self) -> bool {
        self.reset.is_some() || self.action == Action::Stop
    }

    /// Counts only these changes of sign.
    #[must_use]
    pub fn crossing(self, crossing: Crossing) -> Self {
        Self { crossing, ..self }
    }

    /// Sets what happens at the event.
    #[must_use]
    pub fn action(self, action: Action) -> Self {
        Self { action, ..self }
    }

    /// Replaces the state at the event: `reset` writes every entry of the new one.
    #[must_use]
    pub fn reset(self, reset: impl Function + 'static) -> Self {
        Self { reset: Some(Arc::new(reset)), ..self }
    }
}

/// What a switch depends on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations make it"))]
pub(crate) enum Reach {
    /// No array of states.
    Scalars,
    /// One element of each such array.
    Element,
    /// Several elements of one, as a flux limiter does.
    Neighbours,
}

/// The places where a model's equations or integrands change formula.
///
/// The integrator holds each switch on one branch during a step, so that the step sees smooth
/// equations, and watches guards to learn when the branch no longer applies.
pub(crate) trait Switches: Send + Sync {
    fn branch_count(&self) -> usize;

    fn guard_count(&self) -> usize;

    /// Values that are positive or zero while the branches in `at.branches` apply, and negative
    /// once they do not. A guard comes after those of the switches that it depends on.
    fn guards(&self) -> &dyn Function;

    /// Writes the branch that each switch takes at this point.
    fn select(&self, at: &Point, branches: &mut [f64]);

    /// The switch that a guard belongs to.
    fn branch_of(&self, guard: usize) -> usize;

    /// Whether the equations are continuous across a guard, as with `abs`, `min` and `max`.
    fn is_continuous(&self, guard: usize) -> bool;

    fn reach(&self, guard: usize) -> Reach;

    /// The switch as the user wrote it, for messages.
    fn text(&self, guard: usize) -> &str;
}
