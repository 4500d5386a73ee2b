//! The lists of a deck. Each setting is declared once, here or beside its component.

mod convergence;
mod deck;
mod follow_on;
mod integrator;
mod output;
mod restart;
mod sensitivity;
mod sweep;

pub(crate) use convergence::{ConvergenceSettings, Sampling};
pub(crate) use deck::Deck;
pub use deck::ErrorWeights;
pub(crate) use integrator::{AbsoluteTolerance, ConsistentStart, DEFAULT_ABSOLUTE_TOLERANCE};
pub(crate) use output::OutputSettings;
pub(crate) use sensitivity::{
    AdjointSettings, ForwardInterpolation, SensitivityMethod, SensitivitySettings,
};
pub(crate) use sweep::{SweepSettings, Values};
