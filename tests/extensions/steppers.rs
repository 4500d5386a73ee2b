//! A stepper and a tableau.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tempora::components::{
    Advice, Archive, Context, Method, Outcome, Request, Step, StepFailure, Stepper,
    StepperSettings, System, Tableau, TableauSettings,
};
use tempora::{InputError, State};

use crate::support::assert_close;
use crate::{decay_in_quarters, last, solved};

/// The two-step Adams-Bashforth method, started by Euler's.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct TwoStep {
    /// Leaves its memory out of restart files.
    #[serde(rename = "Forgets")]
    forgets: bool,
}

tempora::register!(StepperSettings, "Two Step", TwoStep);

impl StepperSettings for TwoStep {
    fn create(&self, system: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
        let zeros = vec![0.0; system.size()];
        Ok(Box::new(Bashforth { forgets: self.forgets, curvature: zeros.clone(), error: zeros }))
    }
}

struct Bashforth {
    forgets: bool,
    /// x'' over the last accepted step.
    curvature: Vec<f64>,
    error: Vec<f64>,
}

impl Stepper for Bashforth {
    fn method(&self) -> Method {
        Method::new("Two Step", 2).with_estimate(1)
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (from, h) = (request.from, request.h);
        for i in 0..system.size() {
            to.x[i] = from.x[i] + h * (from.x_dot[i] + 0.5 * h * self.curvature[i]);
        }
        system.derivative(to.t, &mut to.x, &mut to.x_dot)?;
        for (i, error) in self.error.iter_mut().enumerate() {
            *error = 0.5 * h * (to.x_dot[i] - from.x_dot[i]);
        }
        Ok(system.error_norm(&self.error))
    }

    fn conclude(&mut self, _: &mut System, step: &Step, outcome: Outcome) -> Advice {
        if outcome == Outcome::Accepted {
            for (i, curvature) in self.curvature.iter_mut().enumerate() {
                *curvature = (step.to.x_dot[i] - step.from.x_dot[i]) / step.h;
            }
        }
        Advice::default()
    }

    fn restart(&mut self) {
        self.curvature.fill(0.0);
    }

    fn persist(&mut self, _: &mut System, archive: &mut Archive) {
        if !self.forgets {
            archive.numbers(&mut self.curvature);
        }
    }
}

#[test]
fn a_stepper_takes_the_steps_and_hears_of_each() {
    // x1 = 3/4, and then x(n+1) = 5/8 x(n) + 1/8 x(n−1).
    let solution = solved(&decay_in_quarters("Two Step"));
    let expected = [1.0, 0.75, 19.0 / 32.0, 119.0 / 256.0, 747.0 / 2048.0];
    assert_close(&solution.x.concat(), &expected, 1e-15, 0.0);
    assert_eq!((&*solution.methods[0].name, solution.methods[0].steps), ("Two Step", 4));
}

/// The mean of the slopes at the start and the middle of the step.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Lopsided {}

tempora::register!(TableauSettings, "Lopsided", Lopsided);

impl TableauSettings for Lopsided {
    fn tableau(&self) -> Result<Tableau, InputError> {
        Tableau::new(&[vec![0.0, 0.0], vec![0.5, 0.0]], &[0.5, 0.5], None)
    }
}

#[test]
fn a_tableau_gives_its_stability_function() {
    let mut list = decay_in_quarters("Explicit RK");
    let selection = "Stepper Settings/Runge Kutta Butcher Tableau Selection";
    list.set(&format!("{selection}/Runge Kutta Butcher Tableau Type"), "Lopsided");
    // R(z) = 1 + z + z²/4, at z = −1/4.
    assert_close(last(&solved(&list)), &[(49.0_f64 / 64.0).powi(4)], 1e-15, 0.0);
}
