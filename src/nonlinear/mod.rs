//! Newton and fixed-point iterations, and the matrix that Newton's method solves with.

mod convergence;
mod fixed_point;
pub(crate) mod matrix;
mod newton;
mod solver;

pub(crate) use convergence::Patience;
pub use convergence::{Convergence, Progress};
#[cfg(feature = "equations")]
pub(crate) use fixed_point::NAME as FIXED_POINT;
pub use solver::{NonlinearProblem, NonlinearSolver, NonlinearSolverSettings, StepFailure};
