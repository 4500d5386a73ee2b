//! The lists of a deck. Each setting is declared once, here or beside its component.

mod checked;
mod choices;
mod convergence;
mod data_files;
mod follow_on;
mod integrator;
mod output;
mod restart;
mod root;
mod sensitivity;
mod sweep;

pub(crate) use checked::CheckedDeck;
pub(crate) use convergence::{ConvergenceSettings, Sampling};
pub(crate) use integrator::{AbsoluteTolerance, ConsistentStart, DEFAULT_ABSOLUTE_TOLERANCE};
pub(crate) use output::OutputSettings;
pub(crate) use root::Deck;
pub use root::ErrorWeights;
pub(crate) use sensitivity::{
    AdjointSettings, ForwardInterpolation, SensitivityMethod, SensitivitySettings,
};
pub(crate) use sweep::{SweepSettings, Values};
