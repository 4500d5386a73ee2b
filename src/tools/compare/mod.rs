//! Work-precision comparisons: which method solves a problem fastest at the accuracy asked for.

mod candidates;
#[cfg(feature = "plots")]
mod chart;
mod comparison;
mod contender;
mod race;

pub use comparison::Comparison;
pub use contender::{Contender, Trial};
