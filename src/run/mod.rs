//! A whole run as a deck describes it: outputs, responses and their derivatives.

mod adjoint;
mod check;
mod forward;
mod nudged;
mod recording;
mod rows;
mod schedule;
mod solve;

pub use check::{Comparison, GradientCheck};
pub use recording::Recording;
pub use rows::{Row, Sink};
