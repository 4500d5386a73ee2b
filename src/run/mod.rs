//! A whole run as a deck describes it: outputs, responses and their derivatives.

mod adjoint;
mod check;
mod difference;
mod forward;
mod nudged;
mod recording;
mod restart;
#[cfg(feature = "cli")]
mod review;
mod rows;
mod schedule;
mod solve;
mod staged;
mod sweep;
mod sweep_table;

pub use check::{CheckedDerivative, GradientCheck};
pub use recording::Recording;
pub use rows::{Row, Sink};
#[cfg(feature = "cli")]
pub(crate) use staged::StagedFile;
pub use sweep::Sweep;
pub use sweep_table::{SweepMember, SweepTable};
