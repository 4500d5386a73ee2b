//! Bringing to rest the states that reach zero in a finite time and stay there.
//!
//! Such an equation, as x' = −sign(x) √|x|, has an infinite slope at zero. Explicit steps overshoot
//! it for ever, and hover at the size of the tolerance with a length that shrinks with it.

use crate::linear::vector::reduce;
use crate::model::{HOVER, Point};
use crate::system::{State, System};

/// At a quarter of the distance from zero, a rate that is smooth there has fallen to a quarter. One
/// that keeps more than this share takes its state to zero in a finite time. One that keeps nearly
/// all jumps at zero, where its switch finds it and the sensitivities jump too.
const LINGERING_RATE: std::ops::Range<f64> = 0.3..0.9;

/// The states of an explicit model that hover near zero, would pass it within a
/// step `h`, and whose exact solution ends there.
pub(super) fn dying_states(system: &mut System, at: &State, h: f64) -> Vec<usize> {
    let is_near = |[x, rate, weight]: [f64; 3]| {
        (x != 0.0) & (x.abs() * weight < HOVER) & (h * rate / x < -1.0)
    };
    let n = system.layout().states;
    let parts = [&at.x[..n], &at.x_dot[..n], &system.norms.weights[..n]];
    let is_plain = system.evaluator.is_explicit() && !system.norms.ranks.is_distributed();
    if !is_plain || reduce(n, parts, |each| f64::from(is_near(each))) == 0.0 {
        return Vec::new();
    }
    let mut states: Vec<_> = (0..n).filter(|&i| is_near(parts.map(|part| part[i]))).collect();
    let [nearer, at_zero] = [0.25, 0.0].map(|share| {
        let evaluator = &system.evaluator;
        let (mut x, mut rates) = (at.x.clone(), vec![0.0; evaluator.layout.states]);
        states.iter().for_each(|&i| x[i] *= share);
        let point = Point { branches: &[], ..evaluator.point(at.t, &x, &[]) };
        evaluator.model.evaluate(&point, &mut rates).is_ok().then_some(rates)
    });
    states.retain(|&i| {
        nearer.as_ref().zip(at_zero.as_ref()).is_some_and(|(nearer, at_zero)| {
            at_zero[i] == 0.0 && LINGERING_RATE.contains(&(nearer[i] / at.x_dot[i]))
        })
    });
    states
}
