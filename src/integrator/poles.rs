//! Keeping a step from tunnelling through a pole.
//!
//! A rate such as s / (K + s) with a small K is nearly the same on both sides of s = −K, so a step
//! that should end with s near zero can pass the error test far beyond it. Such a step is cut short,
//! until the error test sees the bend.

use crate::model::Poles;
use crate::system::{State, System};

/// The share of the way to a pole that the shorter step takes.
const APPROACH: f64 = 0.9;

/// A pole this near, in units of the tolerance, is no obstacle: the solution does pass it, as it
/// passes that of sin(x) / x.
const REACHED: f64 = 1e-6;

/// The share of a step to try instead, if a state falls through zero in it and takes a denominator
/// along.
#[inline]
pub(super) fn share_before_pole(
    poles: &Poles,
    system: &System,
    from: &State,
    to: &State,
) -> Option<f64> {
    let is_falling = |&state: &usize| from.x[state] > 0.0 && to.x[state] < 0.0;
    poles.states.iter().any(is_falling).then(|| compare_ends(poles, system, [from, to]))?
}

#[cold]
fn compare_ends(poles: &Poles, system: &System, ends: [&State; 2]) -> Option<f64> {
    let [before, after] = ends.map(|at| {
        let mut values = vec![0.0; poles.states.len()];
        let point = system.evaluator.point(at.t, &at.x, &at.x_dot);
        poles.denominators.evaluate(&point, &mut values).ok().map(|()| values)
    });
    let sides = poles.states.iter().zip(before?.into_iter().zip(after?));
    let crossed = sides.filter(|&(&state, (before, after))| {
        before * system.norms.weights[state] > REACHED && after < 0.0
    });
    let shares = crossed.map(|(_, (before, after))| APPROACH * before / (before - after));
    shares.min_by(f64::total_cmp).map(|share| share.max(0.01))
}
