//! Iterative solvers that need only products with the matrix.

mod bicgstab;
mod gmres;
mod projections;
mod solver;
mod system;
mod tfqmr;

pub(crate) use gmres::GramSchmidt;
pub(crate) use solver::{Accuracy, Algorithm, KrylovSolver, Outcome};
pub(crate) use system::{Operator, Side};
