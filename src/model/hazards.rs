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

impl Forcing {
    /// A gate that stays this far from zero is shut: e⁻³⁰ is lost in rounding.
    pub const SHUT: f64 = 30.0;
    /// Within this of zero a gate is in motion.
    pub const OPEN: f64 = 4.0;
}

/// The denominators that are a state, or a state plus something.
#[derive(Clone)]
pub(crate) struct Poles {
    pub denominators: Arc<dyn Function>,
    /// The state in each.
    pub states: Vec<usize>,
}
