//! The contract of a step control.

use super::limits::Limits;
use crate::archive::Archive;
use crate::parallel::Communicator;
use crate::parameters::{InputError, family};

/// A step that has been computed but not yet accepted.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Attempt<'a> {
    /// The step's length, which is positive in backward time too.
    pub h: f64,
    /// The estimated error, in units of the tolerances.
    pub error: f64,
    /// The estimate shrinks as h to the power `order + 1`.
    pub order: usize,
    /// Whether the method solves equations at each step.
    pub is_implicit: bool,
    /// The nonlinear iterations that the step took.
    pub iterations: usize,
    /// The states before the step.
    pub from: &'a [f64],
    /// The states after it.
    pub to: &'a [f64],
    /// The ranks that share them. A control must decide alike on all.
    pub ranks: &'a Communicator,
}

/// Decides whether a variable step stands, and how long the next one is.
pub trait StepControl: Send {
    /// Whether the step stands.
    fn accepts(&mut self, attempt: &Attempt) -> bool {
        attempt.error <= 1.0
    }

    /// The next step's length over this one's. `advice` is the ratio that a multistep method, which
    /// picks its order and step together, would choose.
    fn ratio(&mut self, attempt: &Attempt, is_accepted: bool, advice: Option<f64>) -> f64;

    /// The ratio after an attempt that gave no result.
    fn ratio_after_failure(&mut self) -> f64 {
        0.25
    }

    /// Forgets earlier steps, as after an event.
    fn restart(&mut self) {}

    /// Saves or loads what the control remembers between steps.
    fn persist(&mut self, _archive: &mut Archive) {}
}

/// The settings of a [`StepControl`]. [`register!`](crate::register) adds one.
pub trait StepControlSettings: Send + Sync {
    /// A new control for a run with these relative and least absolute tolerances.
    fn create(&self, relative: f64, absolute: f64) -> Box<dyn StepControl>;

    /// The bounds that these settings place on the run.
    fn limits(&self) -> Result<Limits, InputError> {
        Ok(Limits::default())
    }

    /// Whether the control keeps the step that it is given, with no error test.
    fn is_fixed(&self) -> bool {
        false
    }
}

family!(
    StepControlSettings,
    key = "Step Control Strategy Type",
    default = "None",
    doc = "How variable steps are sized. With `None`, explicit methods up to order 6 use the PI \
           control, other one-step methods the predictive one, and multistep methods their own."
);

/// A mistake in a setting of the step control with this name.
pub(super) fn mistake(name: &str, key: &str, message: impl Into<String>) -> InputError {
    let path = ["Stepper Settings", "Step Control Settings", "Step Control Strategy Selection"];
    InputError::at(&[&path[..], &[name, key]].concat(), message)
}
