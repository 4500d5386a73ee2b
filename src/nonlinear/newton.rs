//! Newton's method with a reused Jacobian.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::convergence::{Convergence, Progress};
use super::solver::{NonlinearProblem, NonlinearSolver, NonlinearSolverSettings, StepFailure};
use crate::parameters::register;

const DEFAULT_TOLERANCE: f64 = 0.01;
const DEFAULT_SAFETY: f64 = 0.1;

/// Newton's method. The Jacobian and its factorisation are reused from step to step for as long as
/// the iteration converges. This list is Rythmos's `TimeStepNonlinearSolver`.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Newton {
    /// Under fixed steps, the iteration's error is held below this times `Nonlinear Safety
    /// Factor`, in units of the integration tolerances.
    #[serde(rename = "Default Tol")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    fixed_step_tolerance: f64,
    /// Iterations to try before a variable step is shortened. Left out, the stepper decides. A
    /// fixed step iterates until it converges, with new Jacobians as needed, or ends the run.
    #[serde(rename = "Default Max Iters")]
    #[schemars(range(min = 1, max = 1000))]
    iterations: Option<usize>,
    /// The share of a step's permitted error that the iteration may leave.
    #[serde(rename = "Nonlinear Safety Factor")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    safety: f64,
    /// The share of the iteration's permitted error that a Krylov solver may leave.
    #[serde(rename = "Linear Safety Factor")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    linear_safety: f64,
    /// The estimate of the convergence rate falls by no more than this factor per iteration.
    /// Above the default, the caution carries over to later steps too.
    #[serde(rename = "R Min Fraction")]
    #[schemars(range(min = 0, max = 1))]
    rate_memory: f64,
    /// Accepted for Rythmos decks.
    #[serde(rename = "Thrown on Linear Solve Failure")]
    #[schemars(extend("x-inert" = "a failed linear solve always fails the step"))]
    throws: bool,
}

impl Default for Newton {
    fn default() -> Self {
        Self {
            fixed_step_tolerance: DEFAULT_TOLERANCE,
            iterations: None,
            safety: DEFAULT_SAFETY,
            linear_safety: super::convergence::LINEAR_SAFETY,
            rate_memory: super::convergence::RATE_MEMORY,
            throws: false,
        }
    }
}

register!(NonlinearSolverSettings, "Newton", Newton);

impl NonlinearSolverSettings for Newton {
    fn create(&self) -> Box<dyn NonlinearSolver> {
        Box::new(self.clone())
    }
}

impl NonlinearSolver for Newton {
    fn linear_safety(&self) -> f64 {
        self.linear_safety * (self.safety / DEFAULT_SAFETY)
    }

    fn solve(
        &mut self,
        problem: &mut dyn NonlinearProblem,
        convergence: &mut Convergence,
    ) -> Result<(), StepFailure> {
        convergence.set_memory(self.rate_memory);
        convergence.scale_tolerance(self.safety * (1.0 / DEFAULT_SAFETY));
        if convergence.is_last_resort() {
            convergence.scale_tolerance(self.fixed_step_tolerance / DEFAULT_TOLERANCE);
        }
        if let Some(limit) = self.iterations {
            convergence.limit_iterations(limit);
        }
        loop {
            problem.propose()?;
            let size = problem.apply();
            match convergence.judge(size) {
                Progress::Converged => return Ok(()),
                Progress::Continue => {}
                Progress::Slow => problem.refresh_jacobian(),
                Progress::Failed => return Err(StepFailure::of_iteration(size)),
            }
        }
    }
}
