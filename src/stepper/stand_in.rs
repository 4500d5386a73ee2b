//! A stepper that gives way to an explicit pair while the solution slides along a switch.

use super::contract::{Advice, Method, Outcome, Request, Step, Stepper};
use super::explicit_pair::Vern9;
use crate::archive::Archive;
use crate::nonlinear::StepFailure;
use crate::system::{State, System};

/// For a method that needs the model's own expressions, which a mixture of branches does not have.
pub(super) struct WithStandIn {
    /// The method, and its stand-in.
    steppers: [Box<dyn Stepper>; 2],
    is_sliding: bool,
}

impl WithStandIn {
    /// The stepper itself, if the model has nothing to slide along.
    pub fn wrap(stepper: Box<dyn Stepper>, system: &System) -> Box<dyn Stepper> {
        if system.evaluator.model.description().surfaces.is_none() {
            return stepper;
        }
        let steppers = [stepper, Box::new(Vern9::stepper(system.size()))];
        Box::new(Self { steppers, is_sliding: false })
    }

    fn current(&mut self) -> &mut dyn Stepper {
        &mut *self.steppers[usize::from(self.is_sliding)]
    }
}

impl Stepper for WithStandIn {
    fn method(&self) -> Method {
        self.steppers[usize::from(self.is_sliding)].method()
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        self.current().attempt(system, request, to)
    }

    fn conclude(&mut self, system: &mut System, step: &Step, outcome: Outcome) -> Advice {
        self.current().conclude(system, step, outcome)
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        self.current().interpolate(system, step, fraction, out)
    }

    fn adapt(&mut self, system: &mut System, at: &mut State) -> bool {
        let (evaluator, was_sliding) = (&system.evaluator, self.is_sliding);
        let surfaces = evaluator.model.description().surfaces.as_deref();
        self.is_sliding =
            surfaces.is_some_and(|it| it.is_sliding(&evaluator.point(at.t, &at.x, &at.x_dot)));
        self.is_sliding != was_sliding
    }

    fn restart(&mut self) {
        self.steppers.iter_mut().for_each(|stepper| stepper.restart());
    }

    fn persist(&mut self, system: &mut System, archive: &mut Archive) {
        self.steppers[0].persist(system, archive);
        archive.advisory("stand-in", |archive| {
            archive.flag(&mut self.is_sliding);
            self.steppers[1].persist(system, archive);
        });
    }
}
