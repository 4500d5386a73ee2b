//! Convergence studies: how the error of fixed steps falls as they are halved.

#[cfg(feature = "plots")]
mod chart;
mod experiment;
mod fit;
mod study;

pub use fit::{Refinement, Verdict};
pub use study::ConvergenceStudy;
