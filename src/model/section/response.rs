//! An entry of the list `Responses`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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
