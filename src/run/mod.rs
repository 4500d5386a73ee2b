//! A whole run as a deck describes it: outputs, responses and their derivatives.

mod forward;
mod rows;
mod schedule;
mod solve;

pub use rows::{Row, Sink};
