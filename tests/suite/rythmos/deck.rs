//! Decks in Rythmos's layout, without its long paths.

use std::ops::ControlFlow;

use tempora::{Error, IntegratorBuilder, ParameterList, Solution, StepReport};

use crate::support;

/// A list that picks a component, and the key that names it.
pub type Slot = (&'static str, &'static str);

pub const STEPPER: Slot = ("Stepper Settings/Stepper Selection", "Stepper Type");
pub const TABLEAU: Slot =
    ("Stepper Settings/Runge Kutta Butcher Tableau Selection", "Runge Kutta Butcher Tableau Type");
pub const CONTROL: Slot = (
    "Stepper Settings/Step Control Settings/Step Control Strategy Selection",
    "Step Control Strategy Type",
);
pub const INTERPOLATOR: Slot = ("Stepper Settings/Interpolator Selection", "Interpolator Type");
pub const PACE: Slot =
    ("Integration Control Strategy Selection", "Integration Control Strategy Type");

pub const SIMPLE_PACE: &str = "Simple Integration Control Strategy";
pub const BDF_CONTROL: &str = "Implicit BDF Stepper Step Control Strategy";

#[derive(Clone)]
pub struct Deck(pub ParameterList);

/// An accepted step.
#[derive(Debug, Clone, Copy)]
pub struct Taken {
    pub t: f64,
    pub h: f64,
    pub order: usize,
}

impl Deck {
    pub fn sine_cosine() -> Self {
        Self(support::deck("Model: {Model Type: Sine Cosine}", &[]))
    }

    /// Typed equations, from the contents of YAML's braces and brackets.
    pub fn typed(states: &str, equations: &str) -> Self {
        let text = format!("Model: {{States: {{{states}}}, Equations: [{equations}]}}");
        Self(support::deck(&text, &[]))
    }

    pub fn set(mut self, assignment: &str) -> Self {
        self.0.assign(assignment).unwrap();
        self
    }

    /// Sets one of `Integrator Settings`.
    pub fn run(self, assignment: &str) -> Self {
        self.set(&format!("Integrator Settings/{assignment}"))
    }

    pub fn pick(self, slot: Slot, name: &str) -> Self {
        self.pick_with(slot, name, "{}")
    }

    pub fn pick_with(mut self, (list, key): Slot, name: &str, settings: &str) -> Self {
        self.0.set(&format!("{list}/{key}"), name);
        self.set(&format!("{list}/{name}={settings}"))
    }

    pub fn tableau(self, name: &str) -> Self {
        self.pick(STEPPER, "Implicit RK").pick(TABLEAU, name)
    }

    pub fn fixed(self, dt: f64) -> Self {
        self.pick_with(
            PACE,
            SIMPLE_PACE,
            &format!("{{Take Variable Steps: false, Fixed dt: {dt}}}"),
        )
    }

    pub fn builder(&self) -> IntegratorBuilder {
        IntegratorBuilder::new(&self.0).unwrap()
    }

    pub fn solve(&self) -> Result<Solution, Error> {
        support::solve(&self.0)
    }

    #[track_caller]
    pub fn end(&self) -> Vec<f64> {
        self.solve().unwrap().x.pop().unwrap()
    }

    #[track_caller]
    pub fn steps(&self) -> Vec<Taken> {
        let (builder, mut taken) = (self.builder(), Vec::new());
        let model = builder.model().unwrap();
        let record = |step: &StepReport| {
            taken.push(Taken { t: step.t, h: step.h, order: step.method.order });
            ControlFlow::Continue(())
        };
        builder.setup(&*model).observer(record).solve().unwrap();
        taken
    }

    #[track_caller]
    pub fn sizes(&self) -> Vec<f64> {
        self.steps().iter().map(|step| step.h).collect()
    }
}

/// The largest difference from (sin t, cos t).
pub fn error_at(t: f64, x: &[f64]) -> f64 {
    (x[0] - t.sin()).abs().max((x[1] - t.cos()).abs())
}
