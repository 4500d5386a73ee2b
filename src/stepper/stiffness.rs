//! Estimates of h|λ|, where λ is the Jacobian's largest eigenvalue.

use crate::linear::size::sized;
use crate::linear::vector::{irregular, map, reduce};
use crate::model::Stencil;
use crate::system::{State, System};

/// How the model's slope responds to a small displacement, times the step.
#[derive(Debug, Clone, Copy)]
pub(super) struct Response {
    /// The size of the response.
    pub magnitude: f64,
    /// The part that pulls the displacement back.
    pub damping: f64,
}

/// From two values at one time, with their slopes (Hairer & Wanner II, IV.2). An explicit method's
/// stages differ mostly along the stiffest direction, so this costs no evaluation.
pub(super) fn response(system: &System, h: f64, at: &State, other: (&[f64], &[f64])) -> Response {
    // A state at equilibrium shows nothing, but its sensitivities move under the same Jacobian.
    let n = system.layout().all_integrals().start;
    let inputs = [&at.x[..], other.0, &at.x_dot, other.1, &system.norms.weights];
    let mut sums = sized!(n, |n| [
        reduce(n, inputs, |[x, y, _, _, w]| ((x - y) * w).powi(2)),
        reduce(n, inputs, |[_, _, f, g, w]| ((f - g) * w * h).powi(2)),
        reduce(n, inputs, |[x, y, f, g, w]| ((x - y) * w) * ((f - g) * w * h)),
    ]);
    system.norms.ranks.sum_each(&mut sums);
    let [displacement, change, overlap] = sums;
    Response { magnitude: (change / displacement).sqrt(), damping: -overlap / displacement }
}

/// h|λ| by a few rounds of power iteration on differences of an explicit model.
pub(super) fn spectral_radius(system: &mut System, h: f64, at: &State) -> f64 {
    const ROUNDS: i32 = 4;
    let (n, model) = (system.layout().states, system.evaluator.model);
    let [mut moved, mut direction, mut image, mut work] = std::array::from_fn(|_| vec![0.0; n]);
    // An irregular start has some of every eigenvector in it.
    let description = model.description();
    for (i, (entry, weight)) in direction.iter_mut().zip(&system.norms.weights).enumerate() {
        *entry = (irregular(description.global_index(i)) - 1.4) / weight;
    }
    let mut sizes = [0.0; ROUNDS as usize + 1];
    sizes[0] = system.norms.correction(0..1, &direction, 1, 0);
    for round in 1..sizes.len() {
        let inverse = sizes[round - 1].recip();
        // The displacement is one tolerance, and the result is h times the response to it.
        Stencil::FORWARD.derivative(h.recip(), &mut image, &mut work, &mut |distance, slope| {
            let factor = distance * h * inverse;
            map(n, &mut moved, [&at.x, &direction], |[x, direction]| x + factor * direction);
            system.evaluator.equations(model, 0..1, at.t, &moved, &[], slope);
        });
        std::mem::swap(&mut image, &mut direction);
        sizes[round] = system.norms.correction(0..1, &direction, 1, 0);
        if sizes[round] == 0.0 {
            return 0.0;
        }
    }
    // Two rounds together, since a complex pair makes the growth alternate.
    (sizes[sizes.len() - 1] * sizes[sizes.len() - 2]).sqrt()
}
