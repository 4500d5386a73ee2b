//! A preconditioned linear system, as the Krylov iterations see it.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::linear::vector::{copy, reduce};
use crate::parallel::Communicator;

/// A matrix M known by its products, with a preconditioner P. A failure shows as NaNs.
pub(crate) trait Operator {
    /// `out = factor·M v`. `norm` is the weighted 2-norm of `v`, if known.
    fn apply(&mut self, v: &[f64], norm: Option<f64>, factor: f64, out: &mut [f64]);

    /// Replaces `r` by P⁻¹ r.
    fn precondition(&mut self, r: &mut [f64]);
}

/// The side of the matrix on which a preconditioner acts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum Side {
    /// The preconditioned residual, which estimates the solution's error, is made small.
    Left,
    /// The true residual is made small.
    Right,
}

/// P⁻¹M, M P⁻¹ or a multiple of M, in the inner product that the error weights define.
pub(super) struct System<'a> {
    pub operator: &'a mut dyn Operator,
    pub side: Option<Side>,
    /// Without a preconditioner, what multiplies M.
    pub scale: f64,
    pub weights: &'a [f64],
    pub ranks: &'a Communicator,
    pub scratch: &'a mut [f64],
    /// The residual norm that ends the iteration.
    pub goal: f64,
    pub iterations: usize,
}

impl System<'_> {
    pub fn apply(&mut self, v: &[f64], norm: Option<f64>, factor: f64, out: &mut [f64]) {
        match self.side {
            None => self.operator.apply(v, norm, factor * self.scale, out),
            Some(Side::Left) => {
                self.operator.apply(v, norm, factor, out);
                self.operator.precondition(out);
            }
            Some(Side::Right) => {
                copy(self.scratch, v);
                self.operator.precondition(self.scratch);
                self.operator.apply(self.scratch, None, factor, out);
            }
        }
    }

    /// This rank's share of an inner product.
    fn local_dot(&self, a: &[f64], b: &[f64]) -> f64 {
        reduce(a.len(), [a, b, self.weights], |[a, b, w]| (a * w) * (b * w))
    }

    /// Several inner products in one reduction.
    pub fn dots<const K: usize>(&self, pairs: [(&[f64], &[f64]); K]) -> [f64; K] {
        let mut sums = pairs.map(|(a, b)| self.local_dot(a, b));
        self.ranks.sum_each(&mut sums);
        sums
    }

    pub fn norm(&self, v: &[f64]) -> f64 {
        self.dots([(v, v)])[0].sqrt()
    }
}
