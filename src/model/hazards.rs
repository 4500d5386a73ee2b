//! What a step may pass over without the error test noticing, as far as a model's text shows.

use std::sync::Arc;

use super::function::Function;

/// The expressions of time alone around which a model may change suddenly, though smoothly.
#[derive(Clone)]
pub(crate) struct Forcing {
    /// First the gates: arguments of `exp`, `tanh` and the like, which act where they near zero.
    /// Then the phases: arguments of the sines that move any such function.
    pub arguments: Arc<dyn Function>,
    pub count: usize,
    pub gate_count: usize,
}

/// The denominators that are a state, or a state plus something.
#[derive(Clone)]
pub(crate) struct Poles {
    pub denominators: Arc<dyn Function>,
    /// The state in each.
    pub states: Vec<usize>,
}
