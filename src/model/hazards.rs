//! What a step may pass over without the error test noticing, as far as a model's text shows.

use std::sync::Arc;

use super::function::Function;

/// The expressions of time alone around which a model may change suddenly, though smoothly.
#[derive(Clone)]
pub(crate) struct Forcing {
    /// First the gates: arguments of `exp`, `tanh` and the like, which act where they near zero.
    /// Then, for each sine of time inside such a function, its phase and how far it swings the
    /// function's argument at present.
    pub arguments: Arc<dyn Function>,
    pub gates: usize,
    pub sines: usize,
    /// Whether the swings hold for the states that the function will be given.
    pub knows_swings: bool,
}

/// The denominators that are a state, or a state plus something.
#[derive(Clone)]
pub(crate) struct Poles {
    pub denominators: Arc<dyn Function>,
    /// The state in each.
    pub states: Vec<usize>,
}
