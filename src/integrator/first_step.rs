//! A guess at the first step (after Hairer, Nørsett & Wanner I, II.4, made independent of the unit
//! of time).

use super::clock::Clock;
use crate::control::root;
use crate::linear::vector::map;
use crate::stepper::Method;
use crate::system::{State, System};

/// The share of the run that a first step may take, so that a quiet start does not leap over
/// what follows.
const LARGEST_SHARE: f64 = 0.01;

/// The length of a method's first step. The model is not evaluated past `stop`.
pub(super) fn estimate(
    system: &mut System,
    at: &State,
    trial: &mut State,
    method: &Method,
    clock: &Clock,
    stop: f64,
) -> f64 {
    let order = method.estimate_order.unwrap_or(1);
    let len = at.x.len();
    let size = system.error_norm(&at.x).max(1.0);
    let largest = (LARGEST_SHARE * clock.length()).min(clock.until(stop).abs());
    // The rate at which the solution changes by its own size, from its first two derivatives.
    let mut rate = system.error_norm(&at.x_dot) / size;
    if system.evaluator.is_explicit() {
        let probe = clock.direction * (0.01 / rate).min(0.5 * largest);
        map(len, &mut trial.x, [&at.x, &at.x_dot], |[x, slope]| x + probe * slope);
        system.evaluator.evaluate(at.t + probe, &trial.x, &[], &mut trial.x_dot);
        let change = system.norms.distance(len, &trial.x_dot, &at.x_dot);
        rate = rate.max((change / size).sqrt() / probe.abs().sqrt());
    }
    let h = (root(0.1 * (order * order) as f64 / size, order + 1) / rate).min(largest);
    // A state at zero with no absolute tolerance makes the rate meaningless.
    h.max(1e-30 * largest)
}
