//! The matrix of Newton's method, assembled and factored or known by its products.

mod assembly;
mod choice;
mod dormant;
mod error;
mod iteration_matrix;
mod matrix_free;
mod preconditioning;
mod products;
#[cfg(test)]
mod tests;

pub(crate) use error::LinearError;
pub(crate) use iteration_matrix::IterationMatrix;

pub(crate) use crate::model::Frame;
