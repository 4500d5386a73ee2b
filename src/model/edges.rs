//! The edges of a model's domain, where the argument of a root or a logarithm reaches zero.

use std::sync::Arc;

use super::function::{Direction, Function, Point};
use super::normal::{Normal, Scales};
use crate::linear::vector::irregular;

/// How far inside an edge slopes are taken, in tolerances. At the edge they are infinite, and no step
/// resolves what they do within this.
const CLEARANCE: f64 = 1e-3;

/// How many tolerances from an edge the steps may hover.
pub(crate) const HOVER: f64 = 20.0;

/// How near a run with derivatives follows an argument before it puts that on the edge.
pub(crate) const LAST_APPROACH: f64 = 4.0 * CLEARANCE;

/// Each pass takes one edge to zero, and may move another.
const PASSES: usize = 4;

#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations make it"))]
pub(crate) struct Edges {
    /// One that is not in use is infinite.
    pub arguments: Arc<dyn Function>,
    /// Whether zero itself lies outside, as for a logarithm.
    pub is_open: Vec<bool>,
}

/// What a point inside the domain is wanted for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// To report it: it may lie on any edge.
    Result,
    Values,
    Slopes,
}

impl Edges {
    pub fn values(&self, at: &Point) -> Vec<f64> {
        let mut values = vec![0.0; self.is_open.len()];
        if self.arguments.evaluate(at, &mut values).is_err() {
            values.fill(f64::NAN);
        }
        values
    }

    pub fn normal(&self, edge: usize, at: &Point, scales: Scales) -> Option<Normal> {
        Normal::new(scales, (&*self.arguments, self.is_open.len()), edge, at)
    }

    /// The edges within about so many tolerances, or passed, each with its argument.
    pub fn near(&self, at: &Point, scales: Scales, reach: f64) -> Vec<(usize, f64)> {
        let (values, mut tolerances) = (self.values(at), vec![0.0; self.is_open.len()]);
        if reach > 0.0 {
            // Unequal shares keep the tolerances of x and y from cancelling in x − y.
            let uneven = (0..at.x.len()).map(|i| irregular(i) / scales.weights[i]);
            let uneven: Vec<_> = uneven.collect();
            let _ = self.arguments.product(
                at,
                &Direction::new(0.0, &uneven, &[], &[]),
                &mut tolerances,
            );
        }
        let is_near =
            |&(edge, value): &(usize, f64)| value <= 100.0 * reach * tolerances[edge].abs();
        values.into_iter().enumerate().filter(is_near).collect()
    }

    /// The states on the edges that a point is on its last approach to, if there are any.
    pub fn landing(&self, at: &Point, scales: Scales) -> Option<Vec<f64>> {
        let mut landed: Option<Vec<f64>> = None;
        for (edge, value) in
            self.near(at, scales, LAST_APPROACH).into_iter().filter(|it| it.1 > 0.0)
        {
            if let Some(normal) = self
                .normal(edge, at, scales)
                .filter(|it| value <= 2.0 * LAST_APPROACH * it.tolerance)
            {
                normal.raise(landed.get_or_insert_with(|| at.x.to_vec()), -value);
            }
        }
        landed
    }

    /// Takes from `change`, which starts as `along.x`, what would move the arguments that are not
    /// positive.
    pub fn flatten(&self, at: &Point, scales: Scales, along: &Direction, change: &mut Vec<f64>) {
        let mut rises = vec![0.0; self.is_open.len()];
        for (edge, _) in self.near(at, scales, 0.0) {
            change.resize(at.x.len(), 0.0);
            let found = self.arguments.product(at, &Direction { x: change, ..*along }, &mut rises);
            if let Some(normal) = self.normal(edge, at, scales).filter(|_| found.is_ok()) {
                normal.raise(change, -rises[edge]);
            }
        }
    }

    /// The nearest states that serve, unless those of the point do.
    pub fn inside(&self, at: &Point, scales: Scales, purpose: Purpose) -> Option<Vec<f64>> {
        let mut moved: Option<Vec<f64>> = None;
        let reach = if purpose == Purpose::Slopes { CLEARANCE } else { 0.0 };
        for pass in 0..PASSES {
            let (mut x, mut has_moved) = (moved.as_deref().unwrap_or(at.x).to_vec(), false);
            for (edge, value) in self.near(&Point { x: &x, ..*at }, scales, reach) {
                let here = Point { x: &x, ..*at };
                let is_clear =
                    purpose == Purpose::Slopes || purpose == Purpose::Values && self.is_open[edge];
                let Some(normal) =
                    (is_clear || value < 0.0).then(|| self.normal(edge, &here, scales)).flatten()
                else {
                    continue;
                };
                let clearance = if is_clear { CLEARANCE * normal.tolerance } else { 0.0 };
                let (value, rounding) = (self.values(&here)[edge], normal.rounding(&x));
                if value < 0.5 * clearance {
                    // Rounding may keep it from reaching zero exactly.
                    let least = if pass + 2 >= PASSES || is_clear { rounding } else { 0.0 };
                    normal.raise(&mut x, clearance.max(least) - value);
                    has_moved = true;
                }
            }
            if !has_moved {
                break;
            }
            moved = Some(x);
        }
        moved
    }
}
