//! Counts of the work that a run did.

use serde::{Deserialize, Serialize};

use crate::archive::Archive;

/// Counts of the work that a run did.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Statistics {
    /// Accepted steps of the forward run.
    pub steps: usize,
    /// Attempts that failed the error test or the nonlinear solve.
    pub rejected_steps: usize,
    /// Evaluations of the equations or of a product with their derivative, differences included.
    pub model_evaluations: usize,
    /// Evaluations of the Jacobian, or of a preconditioner's approximation to it.
    pub jacobian_evaluations: usize,
    /// Factorisations of an iteration matrix or a preconditioner.
    pub factorizations: usize,
    /// Newton or fixed-point iterations.
    pub nonlinear_iterations: usize,
    /// Nonlinear solves that did not converge.
    pub nonlinear_failures: usize,
    /// Krylov iterations.
    pub linear_iterations: usize,
    /// Accepted steps of the backward runs of an adjoint.
    pub backward_steps: usize,
}

impl Statistics {
    /// Each count, with the name of its section in a restart file.
    fn counts(&mut self) -> impl Iterator<Item = (&'static str, &mut usize)> {
        [
            ("steps", &mut self.steps),
            ("rejected steps", &mut self.rejected_steps),
            ("model evaluations", &mut self.model_evaluations),
            ("jacobian evaluations", &mut self.jacobian_evaluations),
            ("factorizations", &mut self.factorizations),
            ("nonlinear iterations", &mut self.nonlinear_iterations),
            ("nonlinear failures", &mut self.nonlinear_failures),
            ("linear iterations", &mut self.linear_iterations),
            ("backward steps", &mut self.backward_steps),
        ]
        .into_iter()
    }

    /// The work done after an earlier count.
    pub(crate) fn since(mut self, mut earlier: Self) -> Self {
        self.counts()
            .zip(earlier.counts())
            .for_each(|((_, now), (_, then))| *now = now.saturating_sub(*then));
        self
    }

    pub(crate) fn persist(&mut self, archive: &mut Archive) {
        self.counts().for_each(|(name, count)| archive.advisory(name, |it| it.count(count)));
    }
}

impl std::ops::AddAssign for Statistics {
    fn add_assign(&mut self, mut other: Self) {
        self.counts().zip(other.counts()).for_each(|((_, sum), (_, count))| *sum += *count);
    }
}
