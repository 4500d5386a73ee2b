//! The list `Sensitivity Settings`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::system::Corrector;

/// Derivatives of the solution and of the responses.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct SensitivitySettings {
    /// Left out, the cheaper: forward for few inputs, and adjoint for few responses.
    #[serde(rename = "Method")]
    pub method: Option<SensitivityMethod>,
    /// Parameters, and states, meaning their initial values. An array's name stands for all its
    /// elements. `Initial Time` and `Final Time` may be named too. Left out, all parameters but those
    /// that follow an expression, or none with `All Initial Values`.
    #[serde(rename = "With Respect To")]
    pub inputs: Option<Vec<String>>,
    /// Adds the initial value of every state to the inputs.
    #[serde(rename = "All Initial Values")]
    pub all_initial_values: bool,
    /// Adds each response's second derivatives, by forward sensitivities of the adjoint.
    #[serde(rename = "Hessian")]
    pub hessian: bool,
    /// Adds the product of each response's Hessian with this direction, given as input to change.
    /// It costs about two gradients, however many inputs there are.
    #[serde(rename = "Hessian Direction")]
    pub hessian_direction: IndexMap<String, f64>,
    /// The typical size of each input, by which its sensitivity's absolute tolerance is divided.
    /// Left out, the input's own size, or 1 if that is zero.
    #[serde(rename = "Scales")]
    pub scales: IndexMap<String, f64>,
    #[serde(rename = "Forward")]
    pub forward: ForwardSettings,
    #[serde(rename = "Adjoint")]
    pub adjoint: AdjointSettings,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum SensitivityMethod {
    /// Integrates one sensitivity of the whole state for each input.
    Forward,
    /// Integrates one backward problem for each response.
    Adjoint,
}

/// Forward sensitivities.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct ForwardSettings {
    /// How sensitivities join the nonlinear iteration. Fully implicit Runge-Kutta methods always
    /// solve them simultaneously.
    #[serde(rename = "Corrector")]
    pub corrector: Corrector,
    /// Whether the sensitivities' errors limit the step.
    #[serde(rename = "In Error Test")]
    pub is_tested: bool,
}

impl Default for ForwardSettings {
    fn default() -> Self {
        Self { corrector: Corrector::default(), is_tested: true }
    }
}

/// The backward runs, and how the forward run is kept for them.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct AdjointSettings {
    /// Steps between checkpoints. Left out, as many as the memory budget holds.
    #[serde(rename = "Checkpoint Interval")]
    #[schemars(range(min = 1))]
    pub interval: Option<usize>,
    /// Megabytes on each rank for checkpoints and stored steps. What does not fit is recomputed.
    #[serde(rename = "Memory Budget")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub megabytes: f64,
    /// How the forward run is read between its steps.
    #[serde(rename = "Interpolation")]
    pub interpolation: ForwardInterpolation,
    /// Further times at which to take every response to end, all served by one forward run. Each
    /// adds responses named like `G(50)`.
    #[serde(rename = "Final Times")]
    pub final_times: Vec<f64>,
    /// For the backward runs. Left out, that of the forward run.
    #[serde(rename = "Relative Tolerance")]
    #[schemars(range(min = 0, max = 1))]
    pub relative_tolerance: Option<f64>,
    /// For the adjoint states. Left out, it follows from the tolerances and sizes of the forward
    /// run's states and the size of the response.
    #[serde(rename = "Absolute Tolerance")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub absolute_tolerance: Option<f64>,
    /// For the integrals that give the gradient. Left out, it follows from the sizes of the
    /// response and of each parameter.
    #[serde(rename = "Integral Absolute Tolerance")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub integral_tolerance: Option<f64>,
    /// Whether the errors of those integrals limit the backward step.
    #[serde(rename = "Integrals In Error Test")]
    pub tests_integrals: bool,
}

impl Default for AdjointSettings {
    fn default() -> Self {
        Self {
            interval: None,
            megabytes: 1000.0,
            interpolation: ForwardInterpolation::default(),
            final_times: Vec::new(),
            relative_tolerance: None,
            absolute_tolerance: None,
            integral_tolerance: None,
            tests_integrals: true,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum ForwardInterpolation {
    /// A polynomial of the stepper's own order. For BDF it takes one vector a step.
    #[default]
    Polynomial,
    /// The cubic through each step's ends and slopes: two vectors a step, and too rough for the
    /// long steps of methods above order 5.
    #[serde(rename = "Cubic Hermite")]
    CubicHermite,
}
