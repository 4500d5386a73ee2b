//! What the Krylov methods share: the preconditioner's side and the stopping test.

use super::gmres::{Gmres, GramSchmidt};
use super::system::{Operator, Side, System};
use super::{bicgstab, tfqmr};
use crate::linear::vector::{copy, scale};
use crate::parallel::Communicator;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Algorithm {
    Gmres { restarts: usize, gram_schmidt: GramSchmidt },
    BiCgStab,
    Tfqmr,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Self::Gmres { .. } => "GMRES",
            Self::BiCgStab => "BiCGStab",
            Self::Tfqmr => "TFQMR",
        }
    }
}

/// How a solve ended; the same on every rank.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Converged,
    Reduced,
    Stalled,
    NotFinite,
}

/// When a solution is good enough.
pub(crate) struct Accuracy<'a> {
    pub weights: &'a [f64],
    /// The weighted 2-norm of the error allowed.
    pub error: f64,
    /// About how much M enlarges a vector at least, which turns a residual into an error. When it is
    /// unknown, the preconditioner's effect on the right-hand side measures it.
    pub gain: Option<f64>,
}

pub(crate) struct KrylovSolver {
    pub algorithm: Algorithm,
    most_iterations: usize,
    /// `None` without a preconditioner.
    side: Option<Side>,
    ranks: Communicator,
    gmres: Gmres,
    vectors: Vec<f64>,
    scratch: Vec<f64>,
}

/// `K` vectors of length `n`.
fn split<const K: usize>(storage: &mut Vec<f64>, n: usize) -> [&mut [f64]; K] {
    storage.resize(storage.len().max(K * n), 0.0);
    let mut vectors = storage.chunks_exact_mut(n.max(1));
    std::array::from_fn(|_| vectors.next().unwrap_or_default())
}

impl KrylovSolver {
    pub fn new(
        algorithm: Algorithm,
        iterations: usize,
        side: Option<Side>,
        ranks: Communicator,
    ) -> Self {
        let (gmres, vectors, scratch) = Default::default();
        Self { algorithm, most_iterations: iterations.max(1), side, ranks, gmres, vectors, scratch }
    }

    /// Replaces `b`, which is as long in every call, by the solution of M x = b. Also returns the
    /// number of iterations.
    pub fn solve(
        &mut self,
        operator: &mut dyn Operator,
        accuracy: &Accuracy,
        b: &mut [f64],
    ) -> (Outcome, usize) {
        let (n, side, most) = (b.len(), self.side, self.most_iterations);
        self.scratch.resize(if side == Some(Side::Right) { n } else { 0 }, 0.0);
        let mut system = System {
            operator,
            side,
            scale: 1.0 / accuracy.gain.unwrap_or(1.0),
            weights: accuracy.weights,
            ranks: &self.ranks,
            scratch: &mut self.scratch,
            goal: accuracy.error,
            iterations: 0,
        };
        let norm = begin(&mut system, accuracy.gain, b);
        // On the left, P⁻¹b is itself a fair solution; otherwise zero would be all that is known.
        let is_solved = norm == 0.0 || (side == Some(Side::Left) && norm <= system.goal);
        let residual = match self.algorithm {
            _ if is_solved || !norm.is_finite() => norm,
            Algorithm::Gmres { restarts, gram_schmidt } => {
                self.gmres.solve(&mut system, most, restarts, gram_schmidt, b, norm)
            }
            Algorithm::BiCgStab => {
                bicgstab::solve(&mut system, most, split(&mut self.vectors, n), b, norm)
            }
            Algorithm::Tfqmr => {
                tfqmr::solve(&mut system, most, split(&mut self.vectors, n), b, norm)
            }
        };
        if side == Some(Side::Right) {
            system.operator.precondition(b);
        }
        let outcome = match residual {
            _ if !residual.is_finite() => Outcome::NotFinite,
            _ if residual <= system.goal => Outcome::Converged,
            _ if residual < norm => Outcome::Reduced,
            _ => Outcome::Stalled,
        };
        (outcome, system.iterations)
    }
}

/// Brings `b` and the goal to the preconditioned system's units, and returns the norm of `b`.
fn begin(system: &mut System, gain: Option<f64>, b: &mut [f64]) -> f64 {
    match system.side {
        None => scale(b, system.scale),
        Some(Side::Left) => system.operator.precondition(b),
        Some(Side::Right) => {}
    }
    let norm = system.norm(b);
    if system.side == Some(Side::Right) && norm > 0.0 {
        system.goal *= gain.unwrap_or_else(|| {
            copy(system.scratch, b);
            system.operator.precondition(system.scratch);
            norm / system.norm(system.scratch)
        });
    }
    norm
}
