//! Adds a stepper from an application's own crate.
//!
//! With one registration, decks can name it, their settings for it are checked, and it appears in
//! the manual and the JSON Schema. It also gets variable steps, output between steps, events and
//! gradients, none of which it mentions.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tempora::components::{
    Context, Method, Request, StepFailure, Stepper, StepperSettings, System,
};
use tempora::{Error, InputError, IntegratorBuilder, ParameterList, State};

/// An explicit two-stage method of order 2, with its second stage anywhere in the step.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct TwoStage {
    /// How far through the step the second stage lies; 2/3 is Ralston's choice.
    #[serde(rename = "Node")]
    #[schemars(range(min = 0.1, max = 1))]
    node: f64,
}

impl Default for TwoStage {
    fn default() -> Self {
        Self { node: 2.0 / 3.0 }
    }
}

tempora::register!(StepperSettings, "Two Stage", TwoStage);

impl StepperSettings for TwoStage {
    fn create(&self, _: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
        Ok(Box::new(self.clone()))
    }
}

impl Stepper for TwoStage {
    fn method(&self) -> Method {
        Method::new("Two Stage", 2)
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (from, h, weight) = (request.from, request.h, 0.5 / self.node);
        for i in 0..system.size() {
            (to.x[i], to.x_dot[i]) = (from.x[i] + self.node * h * from.x_dot[i], from.x_dot[i]);
        }
        system.derivative(from.t + self.node * h, &mut to.x, &mut to.x_dot)?;
        for i in 0..system.size() {
            to.x[i] = from.x[i] + h * ((1.0 - weight) * from.x_dot[i] + weight * to.x_dot[i]);
        }
        system.derivative(to.t, &mut to.x, &mut to.x_dot)?;
        Ok(0.0)
    }
}

const DECK: &str = "
Model: {Model Type: Sine Cosine}
Stepper Settings:
  Stepper Selection: {Stepper Type: Two Stage, Two Stage: {Node: 0.5}}
Output: {Times: [1]}
";

fn main() -> Result<(), Error> {
    let builder = IntegratorBuilder::new(&ParameterList::from_text(DECK, "deck")?)?;
    let solution = builder.solve(&*builder.model()?)?;
    let (steps, error) = (solution.statistics.steps, solution.x[0][0] - 1_f64.sin());
    println!("{steps} steps, and an error of {error:.1e} in sin 1");
    println!(
        "in the manual: {}",
        tempora::tools::Manual::new().html().contains("Ralston's choice")
    );
    Ok(())
}
