//! TFQMR (Saad, Iterative Methods for Sparse Linear Systems, section 7.4.3).

use super::system::System;
use crate::linear::vector::{add_scaled, copy, update};

/// Replaces the right-hand side `x`, whose norm is `norm`, by the solution. Returns a bound on the
/// residual's norm.
pub(super) fn solve(
    system: &mut System,
    iterations: usize,
    [w, shadow, u, image, v, d]: [&mut [f64]; 6],
    x: &mut [f64],
    norm: f64,
) -> f64 {
    let n = x.len();
    [&mut *w, &mut *shadow, &mut *u].into_iter().for_each(|vector| copy(vector, x));
    [&mut *x, &mut *v, &mut *d].into_iter().for_each(|vector| vector.fill(0.0));
    let (mut tau, mut rho, mut bound) = (norm, norm * norm, norm);
    // θ²η of the last half step.
    let mut memory = 0.0;
    for iteration in 0..iterations {
        system.iterations += 1;
        system.apply(u, (iteration == 0).then_some(norm), 1.0, image);
        add_scaled(v, 1.0, image);
        let [alignment] = system.dots([(v, shadow)]);
        if alignment == 0.0 {
            break;
        }
        let alpha = rho / alignment;
        let mut next_rho = 0.0;
        for half in 0..2 {
            if half == 1 {
                add_scaled(u, -alpha, v);
                system.apply(u, None, 1.0, image);
            }
            add_scaled(w, -alpha, image);
            let square;
            [square, next_rho] = system.dots([(w, w), (w, shadow)]);
            let theta_squared = square / (tau * tau);
            let (eta, carry) = (alpha / (1.0 + theta_squared), memory / alpha);
            update(n, [d, x], [u], |[d, x], [u]| [u + carry * d, x + eta * (u + carry * d)]);
            memory = theta_squared * eta;
            tau *= (theta_squared / (1.0 + theta_squared)).sqrt();
            bound = tau * ((2 * iteration + half + 2) as f64).sqrt();
            if bound <= system.goal || !bound.is_finite() {
                return bound;
            }
        }
        if next_rho == 0.0 {
            break;
        }
        let beta = next_rho / rho;
        rho = next_rho;
        update(n, [u, v], [w, image], |[u, v], [w, image]| {
            [w + beta * u, beta * (image + beta * v)]
        });
    }
    bound
}
