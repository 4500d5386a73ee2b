//! A nonlinear solver and a direct linear solver.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use tempora::Sparsity;
use tempora::components::{
    Convergence, Factorization, LinearSolver, LinearSolverSettings, NonlinearProblem,
    NonlinearSolver, NonlinearSolverSettings, Singular, StepFailure,
};

use crate::support::{assert_close, deck};
use crate::{STEPPER, decay_in_quarters, last, solved};

static CORRECTIONS: AtomicUsize = AtomicUsize::new(0);

/// Substitutes until nothing changes.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Substitution {}

tempora::register!(NonlinearSolverSettings, "Substitution", Substitution);

impl NonlinearSolverSettings for Substitution {
    fn create(&self) -> Box<dyn NonlinearSolver> {
        Box::new(Self {})
    }
}

impl NonlinearSolver for Substitution {
    fn uses_jacobian(&self) -> bool {
        false
    }

    fn solve(
        &mut self,
        problem: &mut dyn NonlinearProblem,
        _: &mut Convergence,
    ) -> Result<(), StepFailure> {
        for _ in 0..100 {
            problem.propose()?;
            CORRECTIONS.fetch_add(1, Relaxed);
            if problem.apply() < 1e-8 {
                return Ok(());
            }
        }
        Err(StepFailure::NoConvergence)
    }
}

#[test]
fn a_nonlinear_solver_solves_the_stages() {
    let mut list = decay_in_quarters("Backward Euler");
    list.set("Nonlinear Solver Selection/Nonlinear Solver Type", "Substitution");
    let solution = solved(&list);
    assert_close(last(&solution), &[0.8_f64.powi(4)], 1e-10, 0.0);
    assert_eq!(solution.statistics.factorizations, 0);
    // The iteration gains a factor of 4 each time, and so needs over ten in each step.
    assert!(CORRECTIONS.load(Relaxed) > 40);
}

static FACTORIZATIONS: AtomicUsize = AtomicUsize::new(0);

/// Gaussian elimination without pivoting.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
struct Gauss {}

tempora::register!(LinearSolverSettings, "Gauss", Gauss);

impl LinearSolverSettings for Gauss {
    fn solver(&self) -> LinearSolver {
        LinearSolver::direct("Gauss", |pattern| Lu { pattern: pattern.clone(), rows: Vec::new() })
    }
}

struct Lu {
    pattern: Sparsity,
    rows: Vec<Vec<f64>>,
}

impl Factorization for Lu {
    fn factor(&mut self, values: &[f64]) -> Result<(), Singular> {
        FACTORIZATIONS.fetch_add(1, Relaxed);
        let n = self.pattern.size();
        self.rows = vec![vec![0.0; n]; n];
        self.pattern.entries().zip(values).for_each(|((i, j), &value)| self.rows[i][j] = value);
        for k in 0..n {
            let pivot = self.rows[k].clone();
            if pivot[k] == 0.0 {
                return Err(Singular::at(k));
            }
            for row in &mut self.rows[k + 1..] {
                row[k] /= pivot[k];
                (k + 1..n).for_each(|j| row[j] -= row[k] * pivot[j]);
            }
        }
        Ok(())
    }

    fn solve(&mut self, b: &mut [f64]) {
        for (i, row) in self.rows.iter().enumerate() {
            b[i] -= (0..i).map(|j| row[j] * b[j]).sum::<f64>();
        }
        for (i, row) in self.rows.iter().enumerate().rev() {
            b[i] = (b[i] - (i + 1..b.len()).map(|j| row[j] * b[j]).sum::<f64>()) / row[i];
        }
    }
}

#[test]
fn a_linear_solver_serves_real_and_complex_systems() {
    // The matrix has eigenvalues −1 and −1000, and the start is the first one's eigenvector.
    let text = "
Model: {States: {x: 1, y: -1}, Equations: [x' = y, y' = -1000*x - 1001*y]}
Integrator Settings: {Relative Tolerance: 1e-9, Absolute Tolerance: 1e-9}
Linear Solver Selection: {Linear Solver Type: Gauss}";
    for stepper in ["Rodas5P", "Radau5"] {
        let (mut list, before) = (deck(text, &[]), FACTORIZATIONS.load(Relaxed));
        let solution = solved(list.set(STEPPER, stepper));
        assert_close(last(&solution), &[(-1_f64).exp(), -(-1_f64).exp()], 1e-7, 0.0);
        assert_eq!(solution.linear_solver.as_deref(), Some("Gauss"));
        assert!(FACTORIZATIONS.load(Relaxed) > before && solution.statistics.steps < 100);
    }
}
