//! Vector kernels; dense, band, sparse and Krylov solvers; preconditioners.

pub(crate) mod coloring;
pub(crate) mod components;
pub(crate) mod dense;
pub(crate) mod direct;
pub(crate) mod krylov;
pub(crate) mod matching;
pub(crate) mod memory;
pub(crate) mod qr;
pub(crate) mod settings;
pub(crate) mod size;
mod sparsity;
pub(crate) mod vector;

pub use direct::{Factorization, Singular};
pub use settings::{LinearSolver, LinearSolverSettings};
pub use sparsity::{Jacobian, Sparsity};
