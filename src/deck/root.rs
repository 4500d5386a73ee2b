//! The root of a deck, and the lists that only hold selections.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::convergence::ConvergenceSettings;
use super::integrator::IntegratorSettings;
use super::output::OutputSettings;
use super::restart::RestartSettings;
use super::sensitivity::SensitivitySettings;
use super::sweep::SweepSettings;
use crate::control::{IntegrationControlSettings, StepControlSettings};
use crate::interpolation::{BufferSettings, Interpolator};
use crate::linear::LinearSolverSettings;
use crate::model::{EquationsSection, EventSection, ModelEvaluator, ResponseSection};
use crate::nonlinear::NonlinearSolverSettings;
use crate::parallel::{Communicator, ParallelSettings};
use crate::parameters::{InputError, Selection, family, register};
use crate::problems::ModelSettings;
use crate::stepper::{StepperSettings, TableauSettings};

/// A deck: a model, how to integrate it, and what to report. Every list may be left out.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Deck {
    #[serde(rename = "Model")]
    pub model: ModelList,
    /// Changes of sign to locate, by name.
    #[serde(rename = "Events")]
    pub events: IndexMap<String, EventSection>,
    /// Scalars to compute from the run, by name.
    #[serde(rename = "Responses")]
    pub responses: IndexMap<String, ResponseSection>,
    #[serde(rename = "Integrator Settings")]
    pub integrator: IntegratorSettings,
    /// Fixed or variable steps.
    #[serde(rename = "Integration Control Strategy Selection")]
    pub pacing: Selection<dyn IntegrationControlSettings>,
    #[serde(rename = "Stepper Settings")]
    pub stepping: Stepping,
    #[serde(rename = "Interpolation Buffer Settings")]
    pub buffer: BufferSettings,
    /// How implicit stages are solved.
    #[serde(rename = "Nonlinear Solver Selection")]
    pub nonlinear_solver: Selection<dyn NonlinearSolverSettings>,
    /// How the linear systems of Newton's method are solved.
    #[serde(rename = "Linear Solver Selection")]
    pub linear_solver: Selection<dyn LinearSolverSettings>,
    /// Derivatives of the run. They are computed when this list is present.
    #[serde(rename = "Sensitivity Settings")]
    pub sensitivity: Option<SensitivitySettings>,
    #[serde(rename = "Output")]
    pub output: OutputSettings,
    /// Many runs that differ in parameters and initial values.
    #[serde(rename = "Sweep")]
    pub sweep: Option<SweepSettings>,
    #[serde(rename = "Convergence")]
    pub convergence: ConvergenceSettings,
    #[serde(rename = "Parallel")]
    pub parallel: ParallelSettings,
    #[serde(rename = "Restart")]
    pub restart: RestartSettings,
}

/// What to integrate: typed equations, or a registered Rust model.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct ModelList {
    #[serde(flatten)]
    pub kind: Selection<dyn ModelSettings>,
    #[serde(flatten)]
    pub typed: EquationsSection,
}

/// The method and its step control.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Stepping {
    /// The method.
    #[serde(rename = "Stepper Selection")]
    pub stepper: Selection<dyn StepperSettings>,
    #[serde(rename = "Step Control Settings")]
    pub control: StepControlList,
    /// What replaces the stepper's own interpolant.
    #[serde(rename = "Interpolator Selection")]
    pub interpolator: Selection<dyn Interpolator>,
    /// The tableau of `Explicit RK` or `Implicit RK`.
    #[serde(rename = "Runge Kutta Butcher Tableau Selection")]
    pub tableau: Selection<dyn TableauSettings>,
}

/// How variable steps are sized and their errors weighed.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct StepControlList {
    /// The rule for the next step.
    #[serde(rename = "Step Control Strategy Selection")]
    pub strategy: Selection<dyn StepControlSettings>,
    /// The weights of the error test.
    #[serde(rename = "Error Weight Vector Calculator Selection")]
    pub weights: Selection<dyn ErrorWeights>,
}

/// A rule for error weights. It is its own settings: [`register!`](crate::register) adds one.
pub trait ErrorWeights: Send + Sync {
    /// The weight of a state with this value and these tolerances: one over its permitted error.
    fn weight(&self, value: f64, relative: f64, absolute: f64) -> f64;
}

family!(
    ErrorWeights,
    key = "Error Weight Vector Calculator Type",
    default = "None",
    doc =
        "With `None`, each state's weight is 1 / (absolute tolerance + relative tolerance × |x|)."
);

/// 1 / (absolute tolerance + relative tolerance × |x|), for any stepper.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct StandardWeights {}

register!(ErrorWeights, "Implicit BDF Stepper Error Weight Vector Calculator", StandardWeights);

impl ErrorWeights for StandardWeights {
    fn weight(&self, value: f64, relative: f64, absolute: f64) -> f64 {
        (absolute + relative * value.abs()).recip()
    }
}

impl Deck {
    /// The model that the deck holds or names.
    pub fn build_model(&self, ranks: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError> {
        let ModelList { kind, typed } = &self.model;
        match kind.get() {
            Some(_) if !typed.equations.is_empty() => {
                let message =
                    format!("`{}` is a registered model and takes no equations", kind.name());
                Err(InputError::at(&["Model", "Equations"], message))
            }
            Some(settings) => settings.build(ranks),
            None if typed.states.is_empty() && typed.equations.is_empty() => Err(InputError::at(
                &["Model"],
                "the deck holds no model: give it `States` and `Equations`, or name a `Model Type` \
                 (on the command line, with `--model`)",
            )),
            #[cfg(feature = "equations")]
            None => crate::equations::compile(&self.lists(), ranks),
            #[cfg(not(feature = "equations"))]
            None => Err(Self::needs_equations()),
        }
    }

    /// What its expressions are compiled from.
    #[cfg(feature = "equations")]
    pub fn lists(&self) -> crate::equations::Lists<'_> {
        let (stepper, solver) = (self.stepping.stepper.name(), self.nonlinear_solver.name());
        crate::equations::Lists {
            model: &self.model.typed,
            events: &self.events,
            responses: &self.responses,
            quantities: self.output.quantities().collect(),
            initial_time: self.integrator.initial_time,
            needs_explicit: stepper == crate::stepper::TAYLOR
                || solver == crate::nonlinear::FIXED_POINT,
            reduces_index: !self.integrator.suppresses_algebraic
                && self.integrator.consistent_start != super::ConsistentStart::States,
        }
    }

    #[cfg(not(feature = "equations"))]
    pub fn needs_equations() -> InputError {
        InputError::new("expressions in a deck need tempora's `equations` feature")
    }
}
