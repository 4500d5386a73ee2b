//! The way onto a surface that costs the fewest tolerances.

use super::function::{Function, Gradient, Point};
use crate::linear::vector::dot;

/// The error weights of the states, and those that stand for parameters and may not move.
#[derive(Clone, Copy)]
pub(crate) struct Scales<'a> {
    pub weights: &'a [f64],
    pub held: &'a std::ops::Range<usize>,
}

/// One value of a function, linearised in the states.
pub(crate) struct Normal {
    pub gradient: Vec<f64>,
    /// How much the value changes over the states' tolerances.
    pub tolerance: f64,
    /// The move that raises the value by 1.
    direction: Vec<f64>,
}

impl Normal {
    /// For one of a function's `len` values. `None` if no state moves it.
    pub fn new(
        Scales { weights, held }: Scales,
        (function, len): (&dyn Function, usize),
        value: usize,
        at: &Point,
    ) -> Option<Self> {
        let (mut unit, mut gradient) = (vec![0.0; len], vec![0.0; at.x.len()]);
        unit[value] = 1.0;
        function
            .transposed_product(at, &unit, &mut Gradient::new(&mut gradient, &mut [], &mut []))
            .ok()?;
        gradient[held.clone()].fill(0.0);
        let scaled: Vec<_> = gradient.iter().zip(weights).map(|(it, weight)| it / weight).collect();
        let tolerance = dot(&scaled, &scaled).sqrt();
        let direction =
            scaled.iter().zip(weights).map(|(it, weight)| it / tolerance / (weight * tolerance));
        tolerance.is_normal().then(|| Self { direction: direction.collect(), gradient, tolerance })
    }

    pub fn raise(&self, x: &mut [f64], by: f64) {
        for (x, direction) in x.iter_mut().zip(&self.direction) {
            let change = by * direction;
            // What should be zero is exactly so.
            *x = if (*x + change).abs() < 8.0 * f64::EPSILON * change.abs() {
                0.0
            } else {
                *x + change
            };
        }
    }

    /// How far rounding in these states can move the value.
    pub fn rounding(&self, x: &[f64]) -> f64 {
        f64::EPSILON * self.gradient.iter().zip(x).map(|(a, b)| (a * b).abs()).sum::<f64>()
    }

    pub fn is_parallel(&self, other: &Self) -> bool {
        const SAME: f64 = 1e-6;
        let ratio = dot(&other.gradient, &self.direction);
        let mut pairs = self.gradient.iter().zip(&other.gradient);
        pairs.all(|(own, other)| (ratio * own - other).abs() <= SAME * other.abs())
    }
}
