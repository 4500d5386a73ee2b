//! Fixed-point iteration with Anderson acceleration (Walker & Ni, SIAM J. Numer. Anal. 49, 2011).

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::convergence::{Convergence, Progress};
use super::solver::{NonlinearProblem, NonlinearSolver, NonlinearSolverSettings, StepFailure};
use crate::linear::vector::{add_scaled, scale};
use crate::parameters::register;

/// Substitutes the iterate back into an explicit model. It needs no Jacobian and no linear solver,
/// and converges only for steps that are short next to the model's fastest time scale.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct FixedPoint {
    /// How many earlier iterates Anderson acceleration combines; 0 turns it off.
    #[serde(rename = "Anderson Depth")]
    #[schemars(range(max = 50))]
    depth: usize,
    /// Iterations to try before a variable step is shortened. Left out, the stepper's own limit
    /// without acceleration, and the depth plus 3 with it.
    #[serde(rename = "Maximum Iterations")]
    #[schemars(range(min = 1, max = 1000))]
    iterations: Option<usize>,
}

pub(crate) const NAME: &str = "Fixed Point";

register!(NonlinearSolverSettings, NAME, FixedPoint);

impl NonlinearSolverSettings for FixedPoint {
    fn create(&self) -> Box<dyn NonlinearSolver> {
        Box::new(Anderson {
            iterations: self.iterations.or((self.depth > 0).then_some(self.depth + 3)),
            secants: vec![Secant::default(); self.depth],
            held: 0,
            last: Secant::default(),
            proposal: Vec::new(),
        })
    }
}

/// A change in the proposed correction, and the change in the map's value that went with it.
#[derive(Clone, Default)]
struct Secant {
    residual: Vec<f64>,
    value: Vec<f64>,
}

struct Anderson {
    iterations: Option<usize>,
    /// The first `held` have orthonormal residuals.
    secants: Vec<Secant>,
    held: usize,
    /// The last proposal, and what acceleration added to it.
    last: Secant,
    proposal: Vec<f64>,
}

impl Anderson {
    /// Adds the secant between the last two proposals; a full history starts again.
    fn learn(&mut self, problem: &dyn NonlinearProblem) {
        self.held %= self.secants.len();
        let (held, free) = self.secants.split_at_mut(self.held);
        let new = &mut free[0];
        new.residual.clone_from(&self.proposal);
        add_scaled(&mut new.residual, -1.0, &self.last.residual);
        new.value.clone_from(&self.proposal);
        add_scaled(&mut new.value, 1.0, &self.last.value);
        let before = problem.dot(&new.residual, &new.residual);
        for old in held {
            let overlap = problem.dot(&old.residual, &new.residual);
            add_scaled(&mut new.residual, -overlap, &old.residual);
            add_scaled(&mut new.value, -overlap, &old.value);
        }
        let after = problem.dot(&new.residual, &new.residual);
        if after > 1e-16 * before {
            scale(&mut new.residual, after.sqrt().recip());
            scale(&mut new.value, after.sqrt().recip());
            self.held += 1;
        }
    }

    fn accelerate(&mut self, problem: &mut dyn NonlinearProblem, is_first: bool) {
        self.proposal.clear();
        self.proposal.extend_from_slice(problem.correction());
        if is_first {
            self.held = 0;
        } else {
            self.learn(problem);
        }
        self.last.residual.clone_from(&self.proposal);
        self.last.value.clear();
        self.last.value.resize(self.proposal.len(), 0.0);
        for secant in &self.secants[..self.held] {
            let share = problem.dot(&secant.residual, &self.proposal);
            add_scaled(&mut self.last.value, -share, &secant.value);
        }
        add_scaled(problem.correction(), 1.0, &self.last.value);
    }
}

impl NonlinearSolver for Anderson {
    fn uses_jacobian(&self) -> bool {
        false
    }

    fn solve(
        &mut self,
        problem: &mut dyn NonlinearProblem,
        convergence: &mut Convergence,
    ) -> Result<(), StepFailure> {
        if let Some(limit) = self.iterations {
            convergence.limit_iterations(limit);
        }
        loop {
            problem.propose()?;
            if !self.secants.is_empty() {
                self.accelerate(problem, convergence.iterations() == 0);
            }
            let size = problem.apply();
            match convergence.judge(size) {
                Progress::Converged => return Ok(()),
                Progress::Continue | Progress::Slow => {}
                Progress::Failed => return Err(StepFailure::of_iteration(size)),
            }
        }
    }
}
