//! The contract between an implicit stepper and the iteration that solves its stages.

use super::convergence::Convergence;
use super::matrix::LinearError;
use crate::parameters::family;

/// Why an attempted step has no result. The integrator tries a smaller one where it may.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StepFailure {
    /// The model returned NaN or infinity, or refused the point.
    NotFinite,
    /// The nonlinear iteration did not converge.
    NoConvergence,
    /// The iteration matrix is singular; a state involved is given when known.
    Singular(Option<usize>),
    /// The Krylov iteration made no progress.
    LinearSolver,
}

impl StepFailure {
    /// The failure of an iteration whose last correction had this size.
    pub(crate) fn of_iteration(size: f64) -> Self {
        if size.is_finite() { Self::NoConvergence } else { Self::NotFinite }
    }
}

impl From<&LinearError> for StepFailure {
    fn from(error: &LinearError) -> Self {
        match error {
            LinearError::Singular(state) => Self::Singular(*state),
            LinearError::Model(_) => Self::NotFinite,
            _ => Self::LinearSolver,
        }
    }
}

/// The equations of an implicit stage, which hold the current iterate.
pub trait NonlinearProblem {
    /// Evaluates the residual at the iterate and returns the correction that it suggests: Newton's
    /// when the solver [uses the Jacobian](NonlinearSolver::uses_jacobian), and that of plain
    /// substitution otherwise. The solver may change it before it calls [`apply`](Self::apply).
    fn propose(&mut self) -> Result<&mut [f64], StepFailure>;

    /// Adds the correction to the iterate, and returns its size in units of the tolerances.
    fn apply(&mut self) -> f64;

    /// The correction last proposed.
    fn correction(&mut self) -> &mut [f64];

    /// The inner product of two corrections, in units of the tolerances and over all ranks.
    fn dot(&self, a: &[f64], b: &[f64]) -> f64;

    /// Has the next proposal evaluate the Jacobian anew, at the iterate.
    fn refresh_jacobian(&mut self);
}

/// An iteration for the equations of an implicit stage.
pub trait NonlinearSolver: Send {
    /// Whether proposals should be Newton corrections.
    fn uses_jacobian(&self) -> bool {
        true
    }

    /// The share of the stepper's tolerance for the iteration that a Krylov solver may leave.
    fn linear_safety(&self) -> f64 {
        super::convergence::LINEAR_SAFETY
    }

    /// Iterates until `convergence` is satisfied.
    fn solve(
        &mut self,
        problem: &mut dyn NonlinearProblem,
        convergence: &mut Convergence,
    ) -> Result<(), StepFailure>;
}

/// The settings of a [`NonlinearSolver`]. [`register!`](crate::register) adds one.
pub trait NonlinearSolverSettings: Send + Sync {
    /// A new solver.
    fn create(&self) -> Box<dyn NonlinearSolver>;
}

family!(
    NonlinearSolverSettings,
    key = "Nonlinear Solver Type",
    default = "Newton",
    doc = "The iteration that solves the stages of implicit steppers."
);
