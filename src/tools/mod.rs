//! The manual, convergence studies, method comparisons and plots.

mod manual;
pub use manual::Manual;
#[cfg(feature = "plots")]
pub(crate) mod plot;
