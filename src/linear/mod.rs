//! Vector kernels; dense, band, sparse and Krylov solvers; preconditioners.

pub(crate) mod direct;
pub(crate) mod size;
mod sparsity;
pub(crate) mod vector;

pub use direct::{Factorization, Singular};
pub use sparsity::{Jacobian, Sparsity};
