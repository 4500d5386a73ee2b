//! The list `Convergence`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The study that `tempora convergence` makes: it runs the deck's method with fixed steps, halves
/// them, and fits the order. Other commands ignore this list.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct ConvergenceSettings {
    /// The number of steps in the coarsest run. Left out, that of the deck's fixed step, or else 8.
    #[serde(rename = "Coarsest Steps")]
    #[schemars(range(min = 1, max = 10_000_000))]
    pub coarsest_steps: Option<usize>,
    /// How often to halve the step, unless rounding ends the study first. Left out, until the order
    /// is reached and steady, or a run takes 10 seconds, and at most 12 times.
    #[serde(rename = "Halvings")]
    #[schemars(range(min = 1, max = 24))]
    pub halvings: Option<usize>,
    /// Where the error is measured.
    #[serde(rename = "Error At")]
    pub sampling: Sampling,
    /// The order to reach. Left out, the method's, or its interpolant's where that is lower.
    #[serde(rename = "Expected Order")]
    #[schemars(range(min = 1))]
    pub expected_order: Option<usize>,
    /// How far the fitted order may fall short of the expected one.
    #[serde(rename = "Order Tolerance")]
    #[schemars(range(min = 0))]
    pub shortfall: f64,
    /// The order at which BDF or Adams is held, unless its own settings allow less. It starts from
    /// the true solution at as many points, so that no lower-order start spoils it.
    #[serde(rename = "Multistep Order")]
    #[schemars(range(min = 1, max = 12))]
    pub multistep_order: usize,
}

impl Default for ConvergenceSettings {
    fn default() -> Self {
        Self {
            coarsest_steps: None,
            halvings: None,
            sampling: Sampling::default(),
            expected_order: None,
            shortfall: 0.3,
            multistep_order: 5,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum Sampling {
    /// At the ends of steps.
    #[default]
    #[serde(rename = "Step Ends")]
    StepEnds,
    /// Between them, from the stepper's interpolant.
    #[serde(rename = "Inside Steps")]
    InsideSteps,
    /// Between them in the middle half of the run, from the trailing buffer once the run is over.
    #[serde(rename = "Trailing Buffer")]
    TrailingBuffer,
}
