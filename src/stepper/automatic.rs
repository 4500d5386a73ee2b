//! Picks a method from the model's form, size and sparsity and from the tolerance, and changes it
//! as stiffness comes and goes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::explicit_pair::{ExplicitPair, Tsit5, Vern7, Vern9};
use super::multistep::{Family, Multistep};
use super::radau::{RADAU5, RADAU9, Radau};
use super::stiffness::{response, spectral_radius};
use super::{Advice, Context, Method, Outcome, Request, Step, Stepper, StepperSettings};
use crate::archive::Archive;
use crate::control::Orders;
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{State, System};

/// Starts an explicit model on an explicit pair, turns implicit when the step is held back by
/// stability, and turns back when it no longer is. Any other model, and one for which the deck
/// names a linear solver, is implicit throughout. The implicit method is Radau IIA where
/// factorisations are cheap and BDF elsewhere; orders rise as the tolerance tightens.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct AutomaticSettings {}

register!(StepperSettings, "Automatic", AutomaticSettings);

impl StepperSettings for AutomaticSettings {
    fn create(
        &self,
        system: &mut System,
        context: &Context,
    ) -> Result<Box<dyn Stepper>, InputError> {
        let (orders, is_densely_read) = (context.orders, context.is_densely_read);
        if !system.uses_jacobian() {
            system.prepare_implicit()?;
            return Ok(Box::new(Multistep::new(Family::Adams, orders, system.size())));
        }
        if !system.evaluator.is_explicit() || system.linearization.is_solver_named() {
            system.prepare_implicit()?;
            return Ok(implicit_method(system, orders, is_densely_read));
        }
        let (current, watch) = (Current::Explicit(explicit_method(system)), Watch::default());
        Ok(Box::new(Automatic { current, orders, is_densely_read, watch }))
    }
}

/// Above this many unknowns, the 26 stages of the largest pair take too much memory.
const LARGE: f64 = 2e4;

fn unknowns(system: &System) -> f64 {
    system.norms.ranks.total(system.size() as f64)
}

/// The relative accuracy asked for; an absolute tolerance alone counts as a middling one.
fn accuracy(system: &System) -> f64 {
    Some(system.norms.tolerances.relative).filter(|&relative| relative > 0.0).unwrap_or(1e-6)
}

fn explicit_method(system: &System) -> ExplicitPair {
    match accuracy(system) {
        accuracy if accuracy > 3e-4 || unknowns(system) > LARGE => Tsit5::stepper(system.size()),
        accuracy if accuracy > 3e-7 => Vern7::stepper(system.size()),
        _ => Vern9::stepper(system.size()),
    }
}

fn implicit_method(system: &mut System, orders: Orders, is_densely_read: bool) -> Box<dyn Stepper> {
    let is_small = system.layout().states <= 50 && !system.norms.ranks.is_distributed();
    let is_direct =
        is_small && system.prepare_implicit().is_ok() && !system.linearization.is_matrix_free();
    let is_high_index = system.norms.tolerances.suppresses_algebraic;
    if !is_direct || is_high_index || orders != Orders::default() {
        return Box::new(Multistep::new(Family::Bdf, orders, system.size()));
    }
    let is_tight = accuracy(system) < if is_densely_read { 1e-4 } else { 2e-6 };
    Box::new(Radau::new(if is_tight { &RADAU9 } else { &RADAU5 }, system))
}

enum Current {
    Explicit(ExplicitPair),
    Implicit(Box<dyn Stepper>),
}

/// The evidence for a change of method.
#[derive(Debug, Clone, Copy, Default)]
struct Watch {
    /// Rises with each step that favours the other kind of method, and falls otherwise.
    evidence: f64,
    /// Steps until the next look, and since the last change.
    wait: usize,
    steps: usize,
    /// Changes so far that did not last; each makes a return to explicit steps rarer.
    regrets: usize,
}

impl Watch {
    /// h|λ| beyond which stability, not accuracy, sets an explicit step.
    const STIFF: f64 = 2.0;
    /// h|λ| of an implicit step that an explicit one could match.
    const NONSTIFF: f64 = 0.5;
    /// The steps that a change of method must last to pay for itself.
    const LASTING: usize = 40;

    fn calls_for_change(&self) -> bool {
        self.evidence >= 1.0
    }

    fn after_explicit_step(&mut self, system: &System, pair: &ExplicitPair, step: &Step) {
        let response = response(system, step.h, step.to, pair.last_stage());
        // A lightly damped fast mode may be part of the solution, so it takes longer to convince.
        self.evidence =
            match (response.damping > Self::STIFF, response.magnitude > 1.5 * Self::STIFF) {
                (true, _) => self.evidence + 0.34,
                (_, true) => self.evidence + 0.06,
                _ => (self.evidence - 0.1).max(0.0),
            };
        self.wait =
            if self.evidence > 0.0 || response.magnitude > 0.5 * Self::STIFF { 0 } else { 2 };
    }

    fn after_implicit_step(&mut self, system: &mut System, step: &Step) {
        let is_nonstiff = spectral_radius(system, step.h, step.to) < Self::NONSTIFF;
        self.evidence = if is_nonstiff { self.evidence + 0.5 } else { 0.0 };
        self.wait = if is_nonstiff { 5 } else { (self.steps / 4).min(200) + 20 } << self.regrets;
    }

    fn change(&mut self, was_explicit: bool) {
        let is_regretted = was_explicit && self.steps < Self::LASTING;
        let regrets = if was_explicit && !is_regretted {
            0
        } else {
            self.regrets + usize::from(is_regretted)
        };
        *self = Self { regrets: regrets.min(16), ..Self::default() };
        self.wait = if was_explicit { 20 << self.regrets } else { 0 };
    }
}

struct Automatic {
    current: Current,
    orders: Orders,
    is_densely_read: bool,
    watch: Watch,
}

impl Automatic {
    #[inline]
    fn stepper(&mut self) -> &mut dyn Stepper {
        match &mut self.current {
            Current::Explicit(pair) => pair,
            Current::Implicit(stepper) => &mut **stepper,
        }
    }

    fn is_explicit(&self) -> bool {
        matches!(self.current, Current::Explicit(_))
    }

    fn change(&mut self, system: &mut System) {
        self.current = if self.is_explicit() {
            Current::Implicit(implicit_method(system, self.orders, self.is_densely_read))
        } else {
            Current::Explicit(explicit_method(system))
        };
    }
}

impl Stepper for Automatic {
    fn method(&self) -> Method {
        match &self.current {
            Current::Explicit(pair) => pair.method(),
            Current::Implicit(stepper) => stepper.method(),
        }
    }

    fn adapt(&mut self, system: &mut System, at: &mut State) -> bool {
        if !self.watch.calls_for_change() {
            return false;
        }
        self.watch.change(self.is_explicit());
        self.change(system);
        system.linearization.is_stale = true;
        if self.is_explicit() {
            // An implicit method's slope is only as good as its iteration.
            system.evaluator.evaluate(at.t, &at.x, &[], &mut at.x_dot);
        }
        true
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        self.stepper().attempt(system, request, to)
    }

    fn conclude(&mut self, system: &mut System, step: &Step, outcome: Outcome) -> Advice {
        if outcome == Outcome::Accepted {
            self.watch.steps += 1;
            match (self.watch.wait.checked_sub(1), &self.current) {
                (Some(wait), _) => self.watch.wait = wait,
                (None, Current::Explicit(pair)) => {
                    self.watch.after_explicit_step(system, pair, step)
                }
                (None, Current::Implicit(_)) => self.watch.after_implicit_step(system, step),
            }
        }
        self.stepper().conclude(system, step, outcome)
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        self.stepper().interpolate(system, step, fraction, out)
    }

    fn restart(&mut self) {
        self.stepper().restart();
    }

    fn persist(&mut self, system: &mut System, archive: &mut Archive) {
        let mut is_explicit = self.is_explicit();
        archive.flag(&mut is_explicit);
        if is_explicit != self.is_explicit() {
            self.change(system);
        }
        archive.number(&mut self.watch.evidence);
        archive.count(&mut self.watch.wait);
        archive.count(&mut self.watch.steps);
        archive.index(&mut self.watch.regrets, 16);
        self.stepper().persist(system, archive);
    }
}
