//! The manual, convergence studies, method comparisons and plots.

mod compare;
mod convergence;
mod manual;
mod reference;
mod subject;

pub use compare::{Comparison, Contender, Trial};
pub use convergence::{ConvergenceStudy, Refinement, Verdict};
pub use manual::Manual;
#[cfg(feature = "plots")]
pub(crate) mod plot;
