//! SUNDIALS and diffsol behind one small interface. As a crate of its own, it is not compiled again
//! when tempora changes.

pub mod diffsol;
mod problem;
pub mod sundials;

pub use problem::{Columns, Equations, Problem, Solve, Tolerances};
