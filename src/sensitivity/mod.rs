//! Forward, adjoint and second derivatives, on the same steppers.

mod plan;

pub(crate) use plan::Plan;
