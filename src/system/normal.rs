//! The way onto a surface that costs the fewest tolerances.

use super::augmented::System;
use crate::linear::vector::{add_scaled, dot};
use crate::model::{Function, Gradient, Point};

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
        system: &System,
        (function, len): (&dyn Function, usize),
        value: usize,
        at: &Point,
    ) -> Option<Self> {
        let (mut unit, mut gradient) = (vec![0.0; len], vec![0.0; at.x.len()]);
        unit[value] = 1.0;
        function
            .transposed_product(at, &unit, &mut Gradient::new(&mut gradient, &mut [], &mut []))
            .ok()?;
        gradient[system.evaluator.held.clone()].fill(0.0);
        let weights = &system.norms.weights;
        let scaled: Vec<_> = gradient.iter().zip(weights).map(|(it, weight)| it / weight).collect();
        let tolerance = dot(&scaled, &scaled).sqrt();
        let direction =
            scaled.iter().zip(weights).map(|(it, weight)| it / tolerance / (weight * tolerance));
        tolerance.is_normal().then(|| Self { direction: direction.collect(), gradient, tolerance })
    }

    pub fn raise(&self, x: &mut [f64], by: f64) {
        add_scaled(&mut x[..self.direction.len()], by, &self.direction);
    }

    pub fn is_parallel(&self, other: &Self) -> bool {
        const SAME: f64 = 1e-6;
        let ratio = dot(&other.gradient, &self.direction);
        let mut pairs = self.gradient.iter().zip(&other.gradient);
        pairs.all(|(own, other)| (ratio * own - other).abs() <= SAME * other.abs())
    }
}
