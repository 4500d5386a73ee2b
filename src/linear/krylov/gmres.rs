//! Restarted GMRES (Saad, Iterative Methods for Sparse Linear Systems, section 6.5).
//!
//! The basis is kept unnormalised, beside its norms, and its first vector is the right-hand side's
//! own storage: both save passes over memory.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::projections::{accumulate, dots};
use super::system::System;
use crate::linear::vector::{add_scaled, lane_sum, vectorized};
use crate::parallel::threads;

/// How a basis is made orthogonal.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum GramSchmidt {
    /// One basis vector at a time, with a reduction for each.
    #[default]
    Modified,
    /// All basis vectors at once, with one reduction, and again where accuracy needs it.
    Classical,
}

/// Classical Gram-Schmidt is repeated once cancellation may have magnified rounding this much,
/// and from then on in that cycle, since the earlier vectors keep their errors.
const LARGEST_MAGNIFICATION: f64 = 1e8;

#[derive(Default)]
pub(super) struct Gmres {
    /// The basis after its first vector, allocated as it is needed.
    basis: Vec<Vec<f64>>,
    norms: Vec<f64>,
    /// The rotated Hessenberg matrix, an upper triangle packed by columns.
    triangle: Vec<f64>,
    /// The cosine and sine of each Givens rotation.
    rotations: Vec<(f64, f64)>,
    /// The rotated right-hand side, whose last entry is the residual.
    rotated: Vec<f64>,
    column: Vec<f64>,
    /// The multiples of the basis that are yet to be added to the newest vector.
    sums: Vec<f64>,
    magnification: f64,
    /// The solution of earlier cycles.
    earlier: Vec<f64>,
}

/// `w -= coefficient·v`, and in the same pass the inner product of `w` with `next`, or itself.
fn subtract_and_dot(
    system: &System,
    w: &mut [f64],
    coefficient: f64,
    v: &[f64],
    next: Option<&[f64]>,
) -> f64 {
    let weights = system.weights;
    system.ranks.sum(threads::fill_and_sum([w], |range, [w]| {
        vectorized(
            #[inline(always)]
            || {
                w.iter_mut().zip(&v[range.clone()]).for_each(|(w, v)| *w -= coefficient * v);
                let other = next.map_or(&*w, |next| &next[range.clone()]);
                lane_sum([&*w, other, &weights[range.clone()]], |[a, b, w]| (a * w) * (b * w))
            },
        )
    }))
}

impl Gmres {
    /// Replaces `b`, whose norm is `norm`, by the solution. Returns the residual's norm.
    pub fn solve(
        &mut self,
        system: &mut System,
        dimension: usize,
        restarts: usize,
        gram_schmidt: GramSchmidt,
        b: &mut [f64],
        mut norm: f64,
    ) -> f64 {
        for cycle in 0..=restarts {
            let residual = self.cycle(system, dimension, gram_schmidt, b, norm);
            self.solve_triangle();
            let goes_on = cycle < restarts && residual > system.goal && residual < norm;
            norm = residual;
            if !goes_on {
                let later = self.column[1..].iter().copied().zip(self.basis.iter().map(|v| &v[..]));
                let earlier = (cycle > 0).then_some((1.0, &self.earlier[..]));
                accumulate(b, self.column[0], later.chain(earlier));
                break;
            }
            if cycle == 0 {
                self.earlier.clear();
                self.earlier.resize(b.len(), 0.0);
            }
            self.restart(b);
            // The estimate's error would otherwise compound from cycle to cycle.
            norm = system.norm(b);
        }
        norm
    }

    /// Builds a Krylov space on the residual `first`, and returns the least residual norm in it.
    fn cycle(
        &mut self,
        system: &mut System,
        dimension: usize,
        gram_schmidt: GramSchmidt,
        first: &[f64],
        norm: f64,
    ) -> f64 {
        for list in [&mut self.norms, &mut self.rotated] {
            list.clear();
            list.push(norm);
        }
        self.triangle.clear();
        self.rotations.clear();
        self.magnification = 1.0;
        for k in 0..dimension {
            if self.basis.len() == k {
                self.basis.push(vec![0.0; first.len()]);
            }
            let mut w = std::mem::take(&mut self.basis[k]);
            let last = if k == 0 { first } else { &self.basis[k - 1] };
            system.apply(last, Some(self.norms[k]), 1.0 / self.norms[k], &mut w);
            system.iterations += 1;
            self.column.clear();
            self.column.resize(k + 1, 0.0);
            let remainder = match gram_schmidt {
                GramSchmidt::Modified => self.orthogonalize_in_turn(system, first, &mut w),
                GramSchmidt::Classical => self.orthogonalize_at_once(system, first, &mut w),
            };
            let is_extended = remainder.is_finite() && self.rotate(remainder);
            let goes_on = is_extended && self.rotated[k + 1].abs() > system.goal;
            if goes_on {
                self.subtract_projections(first, &mut w);
            }
            self.sums.clear();
            self.basis[k] = w;
            if !remainder.is_finite() {
                return f64::NAN;
            } else if !goes_on {
                break;
            }
        }
        self.rotated[self.rotations.len()].abs()
    }

    /// Leaves the projections in `column`, and returns the norm of what remains of `w`.
    fn orthogonalize_in_turn(&mut self, system: &System, first: &[f64], w: &mut [f64]) -> f64 {
        let count = self.column.len();
        let [mut dot] = system.dots([(w, first)]);
        for i in 0..count {
            self.column[i] = dot / self.norms[i];
            let v = if i == 0 { first } else { &self.basis[i - 1] };
            let next = (i + 1 < count).then(|| &self.basis[i][..]);
            dot = subtract_and_dot(system, w, self.column[i] / self.norms[i], v, next);
        }
        dot.sqrt()
    }

    /// As above but for the last subtraction, with the remaining norm from Pythagoras's theorem rather than a second reduction.
    fn orthogonalize_at_once(&mut self, system: &System, first: &[f64], w: &mut [f64]) -> f64 {
        let count = self.column.len();
        let mut remainder = 0.0;
        for _ in 0..2 {
            self.subtract_projections(first, w);
            let basis = self.basis[..count - 1].iter().map(|v| &v[..]);
            let vectors = [first].into_iter().chain(basis).chain([&*w]);
            dots(w, vectors, system.weights, &mut self.sums);
            system.ranks.sum_each(&mut self.sums);
            remainder = self.sums[count];
            for i in 0..count {
                let projection = self.sums[i] / self.norms[i];
                self.column[i] += projection;
                remainder -= projection * projection;
                self.sums[i] = -projection / self.norms[i];
            }
            self.magnification *= self.sums[count] / remainder;
            self.sums.truncate(count);
            if remainder > 0.0 && self.magnification < LARGEST_MAGNIFICATION {
                break;
            }
            self.magnification = f64::INFINITY;
        }
        if remainder < 0.0 { 0.0 } else { remainder.sqrt() }
    }

    /// Ends a classical orthogonalisation. The vector that ends a solve is never used, and is spared it.
    fn subtract_projections(&mut self, first: &[f64], w: &mut [f64]) {
        if !self.sums.is_empty() {
            let basis = [first].into_iter().chain(self.basis.iter().map(|v| &v[..]));
            accumulate(w, 1.0, self.sums.iter().copied().zip(basis));
            self.sums.clear();
        }
    }

    /// Adds `column`, with `below` under it, to the triangle, unless that would make it singular.
    fn rotate(&mut self, below: f64) -> bool {
        let (column, k) = (&mut self.column, self.rotations.len());
        for (i, &(cos, sin)) in self.rotations.iter().enumerate() {
            let (a, b) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (cos * a + sin * b, cos * b - sin * a);
        }
        let length = column[k].hypot(below);
        if length == 0.0 {
            return false;
        }
        let (cos, sin) = (column[k] / length, below / length);
        column[k] = length;
        self.triangle.extend_from_slice(column);
        self.rotations.push((cos, sin));
        self.norms.push(below);
        self.rotated.push(-sin * self.rotated[k]);
        self.rotated[k] *= cos;
        true
    }

    /// Leaves in `column` the solution's coefficients on the unnormalised basis.
    fn solve_triangle(&mut self) {
        let (y, count) = (&mut self.column, self.rotations.len());
        y.clear();
        y.extend_from_slice(&self.rotated[..count]);
        for k in (0..count).rev() {
            let column = &self.triangle[k * (k + 1) / 2..][..=k];
            let value = y[k] / column[k];
            y.iter_mut().zip(&column[..k]).for_each(|(y, entry)| *y -= value * entry);
            y[k] = value / self.norms[k];
        }
        y.resize(count.max(1), 0.0);
    }

    /// Banks the cycle's solution, and replaces `first` by the new residual, with no product.
    fn restart(&mut self, first: &mut [f64]) {
        let basis = self.basis.iter().map(|v| &v[..]);
        add_scaled(&mut self.earlier, self.column[0], first);
        accumulate(&mut self.earlier, 1.0, self.column[1..].iter().copied().zip(basis.clone()));
        let mut carried = self.rotated[self.rotations.len()];
        for (k, &(cos, sin)) in self.rotations.iter().enumerate().rev() {
            self.rotated[k + 1] = cos * carried / self.norms[k + 1];
            carried *= -sin;
        }
        accumulate(first, carried / self.norms[0], self.rotated[1..].iter().copied().zip(basis));
    }
}
