//! The polynomials through a table's points.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How a table passes from one point to the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum Interpolation {
    /// Straight lines.
    #[default]
    Linear,
    /// Each value holds until the next point.
    Previous,
    /// Cubics with a continuous slope that never overshoot the points (PCHIP).
    #[serde(rename = "Monotone Cubic")]
    MonotoneCubic,
    /// The natural spline, whose curvature is continuous too. It may overshoot.
    #[serde(rename = "Cubic Spline")]
    CubicSpline,
}

/// What a table gives beyond its points.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum Outside {
    /// The value at the nearer end, with a warning.
    #[default]
    Hold,
    /// A straight line with the slope at the nearer end.
    Extend,
    /// The table repeats: its last point is the first of the next period.
    Periodic,
    /// The run fails.
    Error,
}

/// A piecewise cubic.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pieces {
    /// At least two, rising.
    pub knots: Vec<f64>,
    /// One more than the knots, each with its constant first. Piece k applies where exactly k knots
    /// are at most x, in powers of x - `knots[max(k, 1) - 1]`.
    pub coefficients: Vec<[f64; 4]>,
    /// Whether the value never jumps: at a knot, or from one period to the next.
    pub is_continuous: bool,
}

impl Pieces {
    /// `x` rises, and is as long as `y`.
    pub(super) fn through(
        x: Vec<f64>,
        y: &[f64],
        interpolation: Interpolation,
        outside: Outside,
    ) -> Result<Self, String> {
        let n = x.len();
        if n < 2 {
            return Err(format!("a table needs at least two points, but this has {n}"));
        }
        let widths: Vec<_> = x.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let secants: Vec<_> = (0..n - 1).map(|k| (y[k + 1] - y[k]) / widths[k]).collect();
        let slopes = match interpolation {
            Interpolation::MonotoneCubic if n > 2 => Some(monotone_slopes(&widths, &secants)),
            Interpolation::CubicSpline if n > 2 => Some(spline_slopes(&widths, &secants)),
            _ => None,
        };
        let is_stepped = interpolation == Interpolation::Previous;
        let inner = |k: usize| match &slopes {
            Some(slopes) => {
                let (left, right) = (slopes[k] - secants[k], slopes[k + 1] - secants[k]);
                let h = widths[k];
                [y[k], slopes[k], -(2.0 * left + right) / h, (left + right) / h / h]
            }
            None => [y[k], if is_stepped { 0.0 } else { secants[k] }, 0.0, 0.0],
        };
        let (first, last) = (inner(0), inner(n - 2));
        let end_slope = slopes.as_ref().map_or(last[1], |slopes| slopes[n - 1]);
        let (before, after) = match outside {
            Outside::Hold | Outside::Error => ([y[0], 0.0, 0.0, 0.0], [y[n - 1], 0.0, 0.0, 0.0]),
            Outside::Extend => ([y[0], first[1], 0.0, 0.0], [y[n - 1], end_slope, 0.0, 0.0]),
            Outside::Periodic if is_stepped => (first, last),
            Outside::Periodic => {
                (first, [y[n - 1], end_slope, last[2] + 3.0 * last[3] * widths[n - 2], last[3]])
            }
        };
        let coefficients: Vec<_> =
            [before].into_iter().chain((0..n - 1).map(inner)).chain([after]).collect();
        let span = x[n - 1] - x[0];
        if !span.is_finite() || coefficients.as_flattened().iter().any(|it| !it.is_finite()) {
            return Err("the table is too steep or too wide for a double; scale `X` or `Y`".into());
        }
        let is_continuous = match is_stepped {
            true => coefficients.iter().all(|piece| piece[0] == y[0]),
            false => outside != Outside::Periodic || y[0] == y[n - 1],
        };
        Ok(Self { knots: x, coefficients, is_continuous })
    }
}

fn have_one_sign(a: f64, b: f64) -> bool {
    a > 0.0 && b > 0.0 || a < 0.0 && b < 0.0
}

/// The slopes of PCHIP: a weighted harmonic mean of the secants on either side, and at each end
/// that of a parabola, cut back where it would overshoot.
fn monotone_slopes(widths: &[f64], secants: &[f64]) -> Vec<f64> {
    let inner = |k: usize| {
        if !have_one_sign(secants[k - 1], secants[k]) {
            return 0.0;
        }
        let share = (1.0 + widths[k] / (widths[k - 1] + widths[k])) / 3.0;
        (share / secants[k - 1] + (1.0 - share) / secants[k]).recip()
    };
    let end = |near: usize, far: usize| {
        let share = widths[near] / (widths[near] + widths[far]);
        let slope = secants[near] + share * (secants[near] - secants[far]);
        match have_one_sign(slope, secants[near]) {
            true => slope.abs().min(3.0 * secants[near].abs()).copysign(slope),
            false => 0.0,
        }
    };
    let last = widths.len() - 1;
    [end(0, 1)].into_iter().chain((1..=last).map(inner)).chain([end(last, last - 1)]).collect()
}

/// The slopes of the natural spline. Their tridiagonal system has 2 on its diagonal and rows that
/// add up to 3, so it needs no pivoting.
fn spline_slopes(widths: &[f64], secants: &[f64]) -> Vec<f64> {
    let last = widths.len();
    let (mut upper, mut slopes) = (vec![0.5], vec![1.5 * secants[0]]);
    for k in 1..=last {
        let (below, secant) = match widths.get(k) {
            Some(width) => (width / (widths[k - 1] + width), secants[k]),
            None => (1.0, 0.0),
        };
        let right = 3.0 * (below * secants[k - 1] + (1.0 - below) * secant);
        let pivot = 2.0 - below * upper[k - 1];
        upper.push((1.0 - below) / pivot);
        slopes.push((right - below * slopes[k - 1]) / pivot);
    }
    for k in (0..last).rev() {
        slopes[k] -= upper[k] * slopes[k + 1];
    }
    slopes
}
