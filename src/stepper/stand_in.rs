//! Giving way to an explicit pair where the model has no Taylor series: along a switch that the
//! solution slides on, and on a removable singularity.

use super::contract::{Advice, Method, Outcome, Request, Step, Stepper};
use super::explicit_pair::Vern9;
use crate::archive::Archive;
use crate::nonlinear::StepFailure;
use crate::system::{State, System};

pub(super) struct WithStandIn {
    /// The method, and its stand-in.
    steppers: [Box<dyn Stepper>; 2],
    stands_in: bool,
}

impl WithStandIn {
    /// The stepper itself, if the model is not typed.
    pub fn wrap(stepper: Box<dyn Stepper>, system: &System) -> Box<dyn Stepper> {
        if !system.evaluator.model.description().is_typed {
            return stepper;
        }
        let steppers = [stepper, Box::new(Vern9::stepper(system.size()))];
        Box::new(Self { steppers, stands_in: false })
    }

    fn current(&mut self) -> &mut dyn Stepper {
        &mut *self.steppers[usize::from(self.stands_in)]
    }
}

impl Stepper for WithStandIn {
    fn method(&self) -> Method {
        self.steppers[usize::from(self.stands_in)].method()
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
        let evaluator = &system.evaluator;
        let point = evaluator.point(at.t, &at.x, &at.x_dot);
        let lacks_series = || {
            let mut series = vec![0.0; 3 * system.layout().states];
            let found = evaluator.model.taylor_series(&point, 1.0, &mut series);
            found.is_err() || series.iter().any(|it| !it.is_finite())
        };
        let surfaces = evaluator.model.description().surfaces.as_deref();
        let is_needed = surfaces.is_some_and(|it| it.is_sliding(&point))
            || evaluator.is_careful() && lacks_series();
        std::mem::replace(&mut self.stands_in, is_needed) != is_needed
    }

    fn restart(&mut self) {
        self.steppers.iter_mut().for_each(|stepper| stepper.restart());
    }

    fn persist(&mut self, system: &mut System, archive: &mut Archive) {
        self.steppers[0].persist(system, archive);
        archive.advisory("stand-in", |archive| {
            archive.flag(&mut self.stands_in);
            self.steppers[1].persist(system, archive);
        });
    }
}
