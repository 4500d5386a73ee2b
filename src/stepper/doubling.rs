//! An error estimate for any one-step method, by comparing one step with two half steps
//! (Hairer, Nørsett & Wanner I, II.4).

use super::contract::{Advice, Method, Outcome, Request, Step, Stepper, retake};
use crate::archive::Archive;
use crate::nonlinear::StepFailure;
use crate::system::{State, System};

/// Advances by the two half steps. It does not extrapolate, which would spoil the stability and
/// the invariants that the method was chosen for.
pub(crate) struct Doubled {
    inner: Box<dyn Stepper>,
    middle: State,
    whole: State,
}

impl Doubled {
    pub fn new(inner: Box<dyn Stepper>, len: usize) -> Self {
        Self { inner, middle: State::zeros(len), whole: State::zeros(len) }
    }
}

impl Stepper for Doubled {
    fn method(&self) -> Method {
        let method = self.inner.method();
        method.with_estimate(method.order)
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let h = 0.5 * request.h;
        (self.middle.t, self.whole.t) = (request.from.t + h, to.t);
        system.linearization.bank = 1;
        let whole = self.inner.attempt(system, request, &mut self.whole);
        system.linearization.bank = 0;
        whole?;
        self.inner.attempt(system, &Request { h, ..*request }, &mut self.middle)?;
        self.inner.attempt(system, &Request { from: &self.middle, h, ..*request }, to)?;
        // Stiffness and rough solutions lower the order seen, so no more than 2 is counted on.
        let gain = if self.inner.method().order > 1 { 3.0 } else { 1.0 };
        Ok(system.norms.distance(to.x.len(), &to.x, &self.whole.x) / gain)
    }

    fn conclude(&mut self, system: &mut System, step: &Step, outcome: Outcome) -> Advice {
        self.inner.conclude(system, step, outcome)
    }

    fn interpolate(
        &mut self,
        system: &mut System,
        step: &Step,
        fraction: f64,
        out: &mut State,
    ) -> bool {
        let (from, share) =
            if fraction > 0.5 { (&self.middle, fraction - 0.5) } else { (step.from, fraction) };
        retake(&mut *self.inner, system, from, share * step.h, out)
    }

    fn restart(&mut self) {
        self.inner.restart();
    }

    fn persist(&mut self, system: &mut System, archive: &mut Archive) {
        self.inner.persist(system, archive);
    }
}
