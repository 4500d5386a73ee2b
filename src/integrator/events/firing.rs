//! An event, marker or guard that acts at an instant, and the step that it cuts short.

use super::jump::Timing;
use crate::integrator::step_loop::StepLoop;
use crate::system::State;

#[derive(Clone)]
pub(super) struct Firing {
    pub signal: usize,
    /// `None` where nothing jumps or stops, so that the time does not matter.
    pub timing: Option<Timing>,
    /// For a condition, the comparison that turned it by moving through zero or off it.
    pub comparison: Option<usize>,
}

impl Firing {
    pub fn new(signal: usize, timing: Option<Timing>) -> Self {
        Self { signal, timing, comparison: None }
    }
}

/// A step that is cut short, or an instant without a step at which events wait to take effect.
pub(crate) struct Interruption {
    pub fraction: f64,
    /// The solution there, before any reset.
    pub state: State,
    pub stops: bool,
    /// A time that is no more than this after it is on it, and so before its resets.
    pub rounding: f64,
    /// Whether its resets take effect even at the final time, as those of times and conditions do.
    pub is_binding: bool,
    /// Whether the time of `state` is exact, so that the clock is set to it.
    pub is_punctual: bool,
    /// The signals that crossed, apart from comparisons.
    pub(super) crossed: Vec<usize>,
    /// Those signals, and the times and conditions that fired, in the order of the signals.
    pub(super) firings: Vec<Firing>,
}

impl Interruption {
    /// One at which nothing fires.
    pub(super) fn new(fraction: f64, state: State) -> Self {
        Self {
            fraction,
            state,
            stops: false,
            rounding: 0.0,
            is_binding: false,
            is_punctual: false,
            crossed: Vec::new(),
            firings: Vec::new(),
        }
    }

    /// A step that overshot the final time.
    pub fn at_end(step_loop: &mut StepLoop, fraction: f64) -> Self {
        let mut state = State::default();
        step_loop.interpolate(fraction, &mut state);
        Self::new(fraction, state)
    }
}
