//! Variable-order, variable-step BDF and Adams methods.
//!
//! Both keep modified divided differences: BDF of the solution, and Adams of its derivative. They
//! share the history, the step and the choice of order, and differ only in their coefficients.

mod formula;
mod functional;
mod history;
mod selection;
mod settings;
mod stepper;

pub(super) use formula::Family;
pub(super) use stepper::Multistep;
