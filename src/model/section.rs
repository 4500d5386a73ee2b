//! The lists of a deck that hold expressions: `Model`, `Events` and `Responses`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::event::{Action, Crossing};

/// A model's parameters, initial values and typed equations.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct EquationsSection {
    /// Each parameter's value, by name. For a registered model, these override its defaults.
    #[serde(rename = "Parameters")]
    pub parameters: IndexMap<String, f64>,
    /// Each state's initial value, by name and in order: a number or an expression of the
    /// parameters. For an algebraic state it is a first guess.
    #[serde(rename = "States")]
    pub states: IndexMap<String, String>,
    /// Named expressions for the others to use, in any order.
    #[serde(rename = "Definitions")]
    pub definitions: IndexMap<String, String>,
    /// One `left = right` for each state, in any order. `x'` is the derivative of `x`, and may
    /// stand anywhere.
    #[serde(rename = "Equations")]
    pub equations: Vec<String>,
    /// First guesses for the states' derivatives at the start, by the state's name.
    #[serde(rename = "Initial Derivatives")]
    pub initial_derivatives: IndexMap<String, String>,
    /// Signs that states keep, such as `y1 >= 0`.
    #[serde(rename = "Constraints")]
    pub constraints: Vec<String>,
    /// By state, the terms of an explicit equation's right-hand side that an implicit-explicit
    /// stepper treats implicitly. The equation itself stays whole.
    #[serde(rename = "Stiff Terms")]
    pub stiff_terms: IndexMap<String, String>,
}

/// A change of sign to locate, and what happens there.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct EventSection {
    /// The expression whose change of sign is the event. Being zero at the initial time is not an
    /// event.
    #[serde(rename = "When")]
    pub when: String,
    /// Which changes of sign count, along the direction of integration.
    #[serde(rename = "Direction")]
    pub direction: Crossing,
    /// Whether the run goes on after the event.
    #[serde(rename = "Action")]
    pub action: Action,
    /// New values for states, by name. All are evaluated from the values just before the event,
    /// then assigned.
    #[serde(rename = "Set")]
    pub set: IndexMap<String, String>,
}

/// A scalar computed from the run: the sum of the terms given.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct ResponseSection {
    /// An expression to integrate over the run.
    #[serde(rename = "Integral")]
    pub integral: Option<String>,
    /// An expression to evaluate at the end of the run.
    #[serde(rename = "Terminal")]
    pub terminal: Option<String>,
    /// An expression to add up over `Times`.
    #[serde(rename = "Sum")]
    pub sum: Option<String>,
    /// The times at which `Sum` is evaluated.
    #[serde(rename = "Times")]
    pub times: Vec<f64>,
    /// Named lists for `Sum` to use, each with one value for each time.
    #[serde(rename = "Data")]
    pub data: IndexMap<String, Vec<f64>>,
}
