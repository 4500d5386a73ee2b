//! BiCGStab (Saad, Iterative Methods for Sparse Linear Systems, section 7.4.2).

use super::system::System;
use crate::linear::vector::{copy, update};

/// Replaces the right-hand side `x`, whose norm is `norm`, by the solution. Returns the residual's
/// norm.
pub(super) fn solve(
    system: &mut System,
    iterations: usize,
    [r, shadow, p, v, t]: [&mut [f64]; 5],
    x: &mut [f64],
    mut norm: f64,
) -> f64 {
    let n = x.len();
    [&mut *r, &mut *shadow, &mut *p].into_iter().for_each(|vector| copy(vector, x));
    x.fill(0.0);
    let mut rho = norm * norm;
    for iteration in 0..iterations {
        system.iterations += 1;
        system.apply(p, (iteration == 0).then_some(norm), 1.0, v);
        let [alignment] = system.dots([(v, shadow)]);
        if alignment == 0.0 {
            break;
        }
        let alpha = rho / alignment;
        update(n, [x, r], [p, v], |[x, r], [p, v]| [x + alpha * p, r - alpha * v]);
        norm = system.norm(r);
        if norm <= system.goal || !norm.is_finite() {
            break;
        }
        system.apply(r, Some(norm), 1.0, t);
        let [along, square] = system.dots([(t, r), (t, t)]);
        if along == 0.0 {
            break;
        }
        let omega = along / square;
        update(n, [x, r], [t], |[x, r], [t]| [x + omega * r, r - omega * t]);
        let [square, next_rho] = system.dots([(r, r), (r, shadow)]);
        norm = square.sqrt();
        if norm <= system.goal || !norm.is_finite() || next_rho == 0.0 {
            break;
        }
        let beta = (next_rho / rho) * (alpha / omega);
        rho = next_rho;
        update(n, [p], [r, v], |[p], [r, v]| [r + beta * (p - omega * v)]);
    }
    norm
}
