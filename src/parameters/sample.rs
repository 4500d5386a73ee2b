//! Settings for the tests, with every form of declaration that the reader and the manual support.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::registry::{family, register};
use super::selection::Selection;

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Deck {
    #[serde(rename = "Model")]
    pub model: Model,
    #[serde(rename = "Events")]
    pub events: IndexMap<String, Event>,
    #[serde(rename = "Integrator Settings")]
    pub integrator: Integrator,
    #[serde(rename = "Stepper Settings")]
    pub stepper: StepperSettings,
    #[serde(rename = "Output")]
    pub output: Output,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "PascalCase")]
pub struct Model {
    pub parameters: IndexMap<String, f64>,
    pub states: IndexMap<String, String>,
    pub equations: Vec<String>,
    pub mass: Vec<Vec<f64>>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "PascalCase")]
pub struct Event {
    pub when: String,
    pub direction: Option<Direction>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum Direction {
    /// Upward.
    Rising,
    Falling,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Integrator {
    #[serde(rename = "Final Time")]
    pub final_time: f64,
    #[serde(rename = "Land On Final Time")]
    pub lands: bool,
    /// Bounds |error| <b>relatively</b>.
    #[serde(rename = "Relative Tolerance")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub relative: f64,
    #[serde(rename = "Absolute Tolerance")]
    pub absolute: Option<Tolerance>,
    #[serde(rename = "Start")]
    pub start: Bdf,
}

impl Default for Integrator {
    fn default() -> Self {
        let start = Bdf { max_order: 1, ..Bdf::default() };
        Self { final_time: 1.0, lands: true, relative: 1e-6, absolute: None, start }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum Tolerance {
    All(f64),
    Each(Vec<f64>),
    ByName(IndexMap<String, f64>),
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "PascalCase")]
pub struct Output {
    pub times: Vec<f64>,
    pub rows: Option<u32>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct StepperSettings {
    #[serde(rename = "Stepper Selection")]
    pub selection: Flattened,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Flattened {
    #[serde(flatten)]
    pub stepper: Selection<dyn Method>,
}

pub trait Method: Send + Sync {
    fn order(&self) -> u32;
}
family!(
    Method,
    key = "Stepper Type",
    default = "Backward Euler",
    doc = "The method.",
    notes = |it| { format!("Order {}.", it.order()) }
);

#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Plain;
register!(Method, "Backward Euler", Plain);
register!(Method, "Explicit 3/8 Rule", Plain);
impl Method for Plain {
    fn order(&self) -> u32 {
        1
    }
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct Bdf {
    #[schemars(range(min = 1, max = 5))]
    pub max_order: u32,
    #[schemars(extend("x-inert" = "steps adapt"))]
    constant_step_size: bool,
    #[schemars(extend("x-lenient" = true))]
    magic_numbers: Output,
}
register!(Method, "Implicit BDF", Bdf);

impl Default for Bdf {
    fn default() -> Self {
        Self { max_order: 5, constant_step_size: false, magic_numbers: Output::default() }
    }
}

impl Method for Bdf {
    fn order(&self) -> u32 {
        self.max_order
    }
}
