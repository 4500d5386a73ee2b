//! What a stepper must do, and what it is given.

use super::tableau::{Tableau, TableauSettings};
use crate::archive::Archive;
use crate::control::{Limits, Orders};
use crate::interpolation::{Interpolator, Node};
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, Selection, family};
use crate::system::{State, System};

/// The method that a stepper is using now.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Method {
    /// Its name, for reports.
    pub name: &'static str,
    /// The global error shrinks as h to this power.
    pub order: usize,
    /// The error estimate shrinks as h to this power plus one. A stepper with no estimate gets one
    /// by step doubling.
    pub estimate_order: Option<usize>,
    /// Whether each step solves equations.
    pub is_implicit: bool,
    /// Whether it is cheaper to end a step on an output time than to make the step's interpolant
    /// as accurate as its end.
    pub prefers_landing: bool,
    /// Whether its interpolant is the polynomial through the ends of the last `order` steps.
    pub(crate) interpolates_past_steps: bool,
    /// Whether its interpolant can be read before the step is accepted.
    pub(crate) interpolates_attempts: bool,
    /// Whether a step builds on those before it, and so samples the model only at its end.
    pub(crate) is_multistep: bool,
    /// Whether neither it nor the safeguards of its run read the error weights.
    pub(crate) ignores_weights: bool,
}

impl Method {
    /// An explicit method with no error estimate.
    pub const fn new(name: &'static str, order: usize) -> Self {
        Self {
            name,
            order,
            estimate_order: None,
            is_implicit: false,
            prefers_landing: false,
            interpolates_past_steps: false,
            interpolates_attempts: false,
            is_multistep: false,
            ignores_weights: false,
        }
    }

    /// The same method, with an error estimate of this order.
    #[must_use]
    pub const fn with_estimate(self, order: usize) -> Self {
        Self { estimate_order: Some(order), ..self }
    }

    /// The same method, marked as implicit.
    #[must_use]
    pub const fn implicit(self) -> Self {
        Self { is_implicit: true, ..self }
    }

    /// The same method, for a stepper that takes a norm of nothing but its error estimate.
    pub(super) fn weighing_errors_only(self, system: &System) -> Self {
        let is_plain = system.evaluator.is_explicit() && !system.evaluator.is_constrained;
        Self { ignores_weights: system.is_fixed_step && is_plain, ..self }
    }
}

/// A step to attempt.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Request<'a> {
    /// Where it starts. `x_dot` is the derivative there.
    pub from: &'a State,
    /// Its length, which is negative in backward time.
    pub h: f64,
    /// Whether the error estimate will be read; under fixed steps it is not.
    pub needs_estimate: bool,
    /// Whether values inside the step may be asked for.
    pub needs_interpolant: bool,
}

/// A step that has been computed.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Step<'a> {
    /// Where it starts.
    pub from: &'a State,
    /// Where it ends.
    pub to: &'a State,
    /// Its length, which is negative in backward time.
    pub h: f64,
}

impl Step<'_> {
    /// Writes the solution a fraction of the way through, from the two ends alone.
    pub(crate) fn interpolate_with(&self, rule: &dyn Interpolator, fraction: f64, out: &mut State) {
        let ends = [(0.0, self.from), (self.h, self.to)];
        let nodes = ends.map(|(t, at)| Node::new(t, &at.x, &at.x_dot));
        rule.interpolate(&nodes, 0, fraction * self.h, &mut out.x, &mut out.x_dot);
    }
}

/// What became of an attempt.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// It stands, and the next starts from its end.
    Accepted,
    /// Its error was too large.
    Rejected,
    /// It gave no usable result.
    Failed,
}

/// A stepper's wishes for the next step, as ratios to the last.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Advice {
    /// The ratio that the stepper would choose itself.
    pub ratio: Option<f64>,
    /// A bound from something other than the error, such as slow iterations.
    pub at_most: f64,
    /// Whether its order has been found unstable at this step, on a lightly damped mode.
    pub(crate) is_unstable: bool,
    /// Growth by less than this is not worth a new factorisation.
    pub hold_below: f64,
}

impl Default for Advice {
    fn default() -> Self {
        Self { ratio: None, at_most: f64::INFINITY, is_unstable: false, hold_below: 1.0 }
    }
}

/// A method of integration. It attempts one step; the integrator does everything else.
///
/// A one-step method needs only [`method`](Self::method) and [`attempt`](Self::attempt). It then
/// has variable steps, output between steps, events, sensitivities and restarts.
pub trait Stepper: Send {
    /// The method in use.
    fn method(&self) -> Method;

    /// Writes the state and its derivative at the end of the step to `to`, whose time is already
    /// set. Returns the [norm](System::error_norm) of the estimated error, or 0 with no estimate.
    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure>;

    /// Learns what became of the last attempt.
    fn conclude(&mut self, _system: &mut System, _step: &Step, _outcome: Outcome) -> Advice {
        Advice::default()
    }

    /// Writes the solution a `fraction` of the way through the last accepted step to `out`, whose
    /// time is already set. Returns `false` to leave that to the Hermite interpolator.
    fn interpolate(
        &mut self,
        _system: &mut System,
        _step: &Step,
        _fraction: f64,
        _out: &mut State,
    ) -> bool {
        false
    }

    /// May change to another method before the step from `at`, and tells whether it did.
    fn adapt(&mut self, _system: &mut System, _at: &mut State) -> bool {
        false
    }

    /// Forgets earlier steps, as after an event.
    fn restart(&mut self) {}

    /// Takes known states, oldest first and ending with the current one, as if it had stepped
    /// through them. A multistep method then keeps the highest order that they support.
    fn adopt_history(&mut self, _system: &mut System, _past: &[State]) {}

    /// Saves or loads what the next attempt depends on.
    fn persist(&mut self, _system: &mut System, _archive: &mut Archive) {}
}

/// The other settings of a deck that a stepper may depend on.
#[derive(Debug, Clone, Copy)]
pub struct Context<'a> {
    pub(crate) tableau: &'a Selection<dyn TableauSettings>,
    pub(crate) orders: Orders,
    /// Whether the solution will be read inside most steps, for events or for an adjoint.
    pub(crate) is_densely_read: bool,
}

impl Context<'_> {
    /// The tableau that the deck selects, if any.
    pub fn tableau(&self) -> Result<Option<Tableau>, InputError> {
        self.tableau.get().map(TableauSettings::tableau).transpose()
    }
}

/// The settings of a [`Stepper`]. [`register!`](crate::register) adds one.
pub trait StepperSettings: Send + Sync {
    /// A new stepper for a system, or the reason why this method cannot integrate it.
    fn create(
        &self,
        system: &mut System,
        context: &Context,
    ) -> Result<Box<dyn Stepper>, InputError>;

    /// The bounds that these settings place on the run.
    fn limits(&self) -> Result<Limits, InputError> {
        Ok(Limits::default())
    }

    /// Whether the stepper takes its coefficients from the deck's tableau.
    fn takes_tableau(&self) -> bool {
        false
    }

    /// Whether the method suits an adjoint's backward run, whose model has no Taylor series and no
    /// exact derivative in time. If not, `Automatic` takes that run.
    fn integrates_adjoints(&self) -> bool {
        true
    }

    /// A tableau with the stability function of this method, if it is a fixed one-step method.
    /// For one that takes a tableau, this is its default.
    fn stability_tableau(&self) -> Option<Tableau> {
        None
    }
}

family!(
    StepperSettings,
    key = "Stepper Type",
    default = "Automatic",
    doc = "The method of integration. Left out or `None`, it is `Automatic`, or `Backward Euler` \
           when the deck asks for fixed steps.",
    accepts_none = true,
);

/// The chosen stepper cannot do what the deck asks.
pub(super) fn unsuitable(message: impl Into<String>) -> InputError {
    InputError::at(&["Stepper Settings", "Stepper Selection", "Stepper Type"], message)
}

/// Finds a value inside a step by a shorter step from `from`. It has the method's full order and
/// satisfies algebraic equations, at the cost of a step.
pub(super) fn retake(
    stepper: &mut dyn Stepper,
    system: &mut System,
    from: &State,
    h: f64,
    out: &mut State,
) -> bool {
    let request = Request { from, h, needs_estimate: false, needs_interpolant: false };
    let was_fixed = std::mem::replace(&mut system.is_fixed_step, true);
    let result = stepper.attempt(system, &request, out);
    system.is_fixed_step = was_fixed;
    result.is_ok() && system.error_norm(&out.x).is_finite()
}
