//! Solving again, tighter, until two solves agree to the deck's tolerances.

mod comparison;
mod series;
mod witness;

pub(super) use series::solve;
