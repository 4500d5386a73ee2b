//! The natural cubic spline.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::interpolator::{Interpolator, Node};
use crate::linear::vector::add_scaled;
use crate::parameters::register;

/// The natural cubic spline through the values alone. It needs many points, as in the trailing
/// buffer: within one step it sees two, and is a straight line. Its order drops to 2 next to the
/// first and last points.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
struct CubicSpline {}

register!(Interpolator, "Cubic Spline Interpolator", CubicSpline);

impl Interpolator for CubicSpline {
    fn order(&self) -> usize {
        4
    }

    /// The spline is linear in the data, so one scalar solve gives each node's weight for all states.
    fn interpolate(
        &self,
        nodes: &[Node],
        interval: usize,
        t: f64,
        x: &mut [f64],
        x_dot: &mut [f64],
    ) {
        let gaps: Vec<f64> = nodes.windows(2).map(|pair| pair[1].t - pair[0].t).collect();
        let h = gaps[interval];
        let s = (t - nodes[interval].t) / h;
        let r = 1.0 - s;
        let value = ([r, s], [r * r * r - r, s * s * s - s].map(|cubic| cubic * h * h / 6.0));
        let slope =
            ([-1.0 / h, 1.0 / h], [1.0 - 3.0 * r * r, 3.0 * s * s - 1.0].map(|q| q * h / 6.0));
        for (out, (of_values, of_curvatures)) in [(x, value), (x_dot, slope)] {
            let mut weights = curvature_weights(&gaps, interval, of_curvatures);
            weights[interval] += of_values[0];
            weights[interval + 1] += of_values[1];
            out.fill(0.0);
            nodes.iter().zip(weights).for_each(|(node, weight)| add_scaled(out, weight, node.x));
        }
    }
}

/// The weight of each node's value in a combination of the second derivatives at the two ends of
/// an interval. Those solve a symmetric tridiagonal system, and are zero at the outer nodes.
fn curvature_weights(gaps: &[f64], interval: usize, combination: [f64; 2]) -> Vec<f64> {
    let last = gaps.len();
    let (mut y, mut pivots) = (vec![0.0; last + 1], vec![0.0; last + 1]);
    y[interval..interval + 2].copy_from_slice(&combination);
    (y[0], y[last]) = (0.0, 0.0);
    for i in 1..last {
        let multiplier = if i == 1 { 0.0 } else { gaps[i - 1] / pivots[i - 1] };
        pivots[i] = 2.0 * (gaps[i - 1] + gaps[i]) - multiplier * gaps[i - 1];
        y[i] -= multiplier * y[i - 1];
    }
    for i in (1..last).rev() {
        y[i] = (y[i] - gaps[i] * y[i + 1]) / pivots[i];
    }
    let flux = |i: usize| if i < last { 6.0 * (y[i + 1] - y[i]) / gaps[i] } else { 0.0 };
    (0..=last).map(|i| flux(i) - i.checked_sub(1).map_or(0.0, flux)).collect()
}
