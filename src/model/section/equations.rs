//! The list `Model`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::table::TableSection;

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
    /// Functions of one number that are given by points, by name.
    #[serde(rename = "Tables")]
    pub tables: IndexMap<String, TableSection>,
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
