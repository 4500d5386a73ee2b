//! Picks a method from the model's form, size and sparsity and from the tolerance, and changes it
//! as stiffness comes and goes.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::choice::{Chooser, Implicit};
use super::contract::{Advice, Context, Method, Outcome, Request, Step, Stepper, StepperSettings};
use super::explicit_pair::ExplicitPair;
use super::multistep::{Family, Multistep};
use super::rivalry::Rivalry;
use super::stiffness::{response, spectral_radius};
use crate::archive::Archive;
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{State, System};

/// Starts an explicit model on an explicit pair, turns implicit when the step is held back by
/// stability, and turns back when it no longer is. Any other model, and one for which the deck
/// names a linear solver, is implicit throughout. The implicit method is Rodas5P or Radau IIA
/// where factorisations are cheap, and BDF elsewhere; orders rise as the tolerance tightens. One that
/// struggles, or cannot go on, gives way to another.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct AutomaticSettings {
    /// Set it if evaluating the equations is most of the work, as when they are in an interpreted
    /// language. The methods are then those that evaluate least: Adams's, and BDF once it is stiff.
    #[serde(rename = "Costly Equations")]
    is_costly: bool,
}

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
        let chooser = Chooser { orders, is_densely_read, is_costly: self.is_costly };
        let stays_implicit =
            !system.evaluator.is_explicit() || system.linearization.is_solver_named();
        let current = if stays_implicit {
            system.prepare_implicit()?;
            Current::Undecided
        } else {
            Current::nonstiff(chooser, system)
        };
        Ok(Box::new(Automatic {
            current,
            chooser,
            stays_implicit,
            detector: StiffnessDetector::default(),
            rivalry: Rivalry::default(),
        }))
    }
}

/// About what a step of a one-step method costs, in steps of BDF.
const ONE_STEP_COST: f64 = 5.0;

enum Current {
    Explicit(ExplicitPair),
    Adams(Box<Multistep>),
    Implicit(Box<dyn Stepper>, Implicit),
    /// Before the first step of a run that is implicit throughout.
    Undecided,
}

impl Current {
    fn nonstiff(chooser: Chooser, system: &System) -> Self {
        match chooser.is_costly {
            true => Self::Adams(Box::new(Multistep::functional(chooser.orders, system.size()))),
            false => Self::Explicit(chooser.explicit(system)),
        }
    }
}

/// The evidence for a change of method.
#[derive(Debug, Clone, Copy, Default)]
struct StiffnessDetector {
    /// Rises with each step that favours the other kind of method, and falls otherwise.
    evidence: f64,
    /// Steps until the next look, and since the last change.
    wait: usize,
    steps: usize,
    /// Changes so far that did not last; each makes a return to explicit steps rarer.
    regrets: usize,
}

impl StiffnessDetector {
    /// h|λ| beyond which stability, not accuracy, sets an explicit step.
    const STIFF: f64 = 2.0;
    /// h|λ| of an implicit step that an explicit one could match.
    const NONSTIFF: f64 = 0.5;
    const NONSTIFF_FOR_ADAMS: f64 = 0.15;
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

    fn after_adams_step(&mut self, adams: &Multistep) {
        // A little over half of the h|λ| to which two corrections are stable at this order.
        let stiff = 0.9 * 0.74_f64.powi(adams.method().order.max(2) as i32 - 2);
        self.evidence = match adams.response() {
            Some(it) if it.damping > stiff => self.evidence + 0.1,
            Some(it) if it.magnitude > 1.5 * stiff.max(0.5) => self.evidence + 0.03,
            _ => (self.evidence - 0.05).max(0.0),
        };
    }

    /// Stages that keep overshooting into a pole or out of the domain meet a slope too steep for
    /// them, which their results are too wild to measure.
    fn after_explicit_failure(&mut self) {
        self.evidence += 0.15;
    }

    fn after_implicit_step(&mut self, system: &mut System, step: &Step, is_costly: bool) {
        let matched = if is_costly { Self::NONSTIFF_FOR_ADAMS } else { Self::NONSTIFF };
        let is_nonstiff = spectral_radius(system, step.h, step.to) < matched;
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
    chooser: Chooser,
    stays_implicit: bool,
    detector: StiffnessDetector,
    rivalry: Rivalry,
}

impl Automatic {
    #[inline]
    fn stepper(&mut self) -> Option<&mut dyn Stepper> {
        match &mut self.current {
            Current::Explicit(pair) => Some(pair),
            Current::Adams(adams) => Some(&mut **adams),
            Current::Implicit(stepper, _) => Some(&mut **stepper),
            Current::Undecided => None,
        }
    }

    fn become_implicit(&mut self, system: &mut System, method: Implicit) {
        self.current = Current::Implicit(self.chooser.create(method, system), method);
    }

    fn persist_choice(&mut self, system: &mut System, archive: &mut Archive) {
        // 0 stands for the way that the run starts.
        let mut code = match self.current {
            Current::Implicit(_, method) => 1 + method as usize,
            _ => 0,
        };
        archive.index(&mut code, Implicit::ALL.len());
        match code.checked_sub(1) {
            _ if !archive.is_loading() => {}
            Some(method) => self.become_implicit(system, Implicit::ALL[method]),
            None if self.stays_implicit => self.current = Current::Undecided,
            None => self.current = Current::nonstiff(self.chooser, system),
        }
        archive.advisory("stiffness detection", |archive| {
            archive.number(&mut self.detector.evidence);
            archive.count(&mut self.detector.wait);
            archive.count(&mut self.detector.steps);
            archive.index(&mut self.detector.regrets, 16);
        });
        archive.advisory("rivalry", |archive| self.rivalry.persist(archive));
        if let Some(stepper) = self.stepper() {
            archive.essential("stepper", |archive| stepper.persist(system, archive));
        }
    }

    #[cold]
    fn change(&mut self, system: &mut System, at: &mut State) {
        let was_implicit = matches!(self.current, Current::Implicit(..));
        self.detector.change(!was_implicit);
        if was_implicit {
            self.current = Current::nonstiff(self.chooser, system);
            system.linearization.renewal.discard();
            // An implicit method's slope is only as good as its iteration.
            system.evaluator.evaluate(at.t, &at.x, &[], &mut at.x_dot);
        } else {
            let method = self.chooser.implicit(system, at);
            let rival = self.chooser.rival(method, system).filter(|_| self.rivalry.is_swapped);
            self.become_implicit(system, rival.unwrap_or(method));
        }
    }

    /// Changes between BDF and a one-step method, if the other can serve.
    #[cold]
    fn swap(&mut self, system: &mut System) -> bool {
        let Current::Implicit(_, method) = self.current else { return false };
        let rival = self.chooser.rival(method, system);
        self.rivalry.after_request(rival.is_some());
        rival.map(|rival| self.become_implicit(system, rival)).is_some()
    }
}

impl Stepper for Automatic {
    fn method(&self) -> Method {
        match &self.current {
            Current::Explicit(pair) => pair.method(),
            Current::Adams(adams) => adams.method(),
            Current::Implicit(stepper, _) => stepper.method(),
            Current::Undecided => Method::new("Automatic", 1).with_estimate(1).implicit(),
        }
    }

    fn adapt(&mut self, system: &mut System, at: &mut State) -> bool {
        let is_implicit = matches!(self.current, Current::Implicit(..));
        if system.is_stuck && !self.rivalry.may_rescue() {
            return false;
        }
        if is_implicit && (system.is_stuck || self.rivalry.calls_for_swap) {
            return self.swap(system);
        }
        let changes = system.is_stuck
            || self.detector.calls_for_change()
            || matches!(self.current, Current::Undecided);
        if changes {
            self.change(system, at);
        }
        changes
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        self.stepper().ok_or(StepFailure::NoConvergence)?.attempt(system, request, to)
    }

    fn conclude(&mut self, system: &mut System, step: &Step, outcome: Outcome) -> Advice {
        if outcome == Outcome::Accepted && !self.stays_implicit {
            self.detector.steps += 1;
            match (self.detector.wait.checked_sub(1), &self.current) {
                (Some(wait), _) => self.detector.wait = wait,
                (None, Current::Explicit(pair)) => {
                    self.detector.after_explicit_step(system, pair, step)
                }
                (None, Current::Adams(adams)) => self.detector.after_adams_step(adams),
                (None, _) => {
                    self.detector.after_implicit_step(system, step, self.chooser.is_costly)
                }
            }
        }
        if outcome == Outcome::Failed
            && matches!(self.current, Current::Explicit(_) | Current::Adams(_))
        {
            self.detector.after_explicit_failure();
        }
        let advice =
            self.stepper().map_or_else(Advice::default, |it| it.conclude(system, step, outcome));
        match self.current {
            Current::Implicit(_, method) if !system.is_fixed_step => {
                let cost = if method == Implicit::Bdf { 1.0 } else { ONE_STEP_COST };
                let share = (step.h / system.consistency.span).abs();
                self.rivalry.after_attempt(outcome, share, cost, advice.is_unstable);
            }
            _ => {}
        }
        advice
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        self.stepper().is_some_and(|stepper| stepper.interpolate(system, step, fraction, out))
    }

    fn restart(&mut self) {
        if matches!(self.current, Current::Implicit(_, Implicit::Bdf)) && !self.chooser.is_costly {
            self.rivalry.after_restart_of_bdf();
        }
        if let Some(stepper) = self.stepper() {
            stepper.restart();
        }
    }

    fn persist(&mut self, system: &mut System, archive: &mut Archive) {
        archive.advisory("automatic", |archive| self.persist_choice(system, archive));
    }
}
