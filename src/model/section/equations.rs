//! The list `Model`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::FileSection;
use super::table::TableSection;

/// The value of a state or a definition.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Given {
    Expression(String),
    List(Vec<serde_json::Value>),
    File(FileSection),
}

/// The value of a parameter or a size.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Amount {
    Number(f64),
    Expression(String),
    List(Vec<serde_json::Value>),
    File(FileSection),
}

/// A model's parameters, initial values and typed equations.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct EquationsSection {
    /// Whole numbers by name, or expressions of other sizes. An array of them, such as `to[e]`,
    /// may stand in a subscript.
    #[serde(rename = "Sizes")]
    pub sizes: IndexMap<String, Amount>,
    /// Each index's range, `first..last`, with both included.
    #[serde(rename = "Indices")]
    pub indices: IndexMap<String, String>,
    /// Each parameter's value, by name: a number, or an expression of others, which it follows. A
    /// key such as `k[i]` declares an array, whose value may also be a list or a file. For a
    /// registered model, numbers override its defaults.
    #[serde(rename = "Parameters")]
    pub parameters: IndexMap<String, Amount>,
    /// Each state's initial value, by name and in order. A key such as `u[i,j]` declares an array,
    /// and `x'` gives the velocity of a second-order equation. For an algebraic state the value is
    /// a first guess.
    #[serde(rename = "States")]
    pub states: IndexMap<String, Given>,
    /// Named expressions or arrays for the others to use, in any order.
    #[serde(rename = "Definitions")]
    pub definitions: IndexMap<String, Given>,
    /// Expressions of arguments, by keys such as `hill(x, K, n)`.
    #[serde(rename = "Functions")]
    pub functions: IndexMap<String, String>,
    /// Functions of one value that are given by data, by name.
    #[serde(rename = "Tables")]
    pub tables: IndexMap<String, TableSection>,
    /// One `left = right` for each state, in any order. `x'` and `x''` are derivatives of `x`, and
    /// may stand anywhere. An equation repeats over its indices, or over those after a `for`.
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
