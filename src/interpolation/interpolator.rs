//! The contract of an interpolator, and the two that need only the ends of an interval.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::linear::vector::update;
use crate::parameters::{family, register};

/// A known point of a solution.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Node<'a> {
    /// The time.
    pub t: f64,
    /// The solution.
    pub x: &'a [f64],
    /// Its derivative.
    pub x_dot: &'a [f64],
}

impl<'a> Node<'a> {
    /// A node from its parts.
    pub fn new(t: f64, x: &'a [f64], x_dot: &'a [f64]) -> Self {
        Self { t, x, x_dot }
    }
}

/// Fills the gaps between nodes. It is its own settings: [`register!`](crate::register) adds one.
pub trait Interpolator: Send + Sync {
    /// The error shrinks as the spacing of the nodes to this power.
    fn order(&self) -> usize;

    /// Writes the solution and its derivative at `t`, which lies between `nodes[interval]` and the
    /// next node. The nodes are in order of integration, at distinct times.
    fn interpolate(
        &self,
        nodes: &[Node],
        interval: usize,
        t: f64,
        x: &mut [f64],
        x_dot: &mut [f64],
    );
}

family!(
    Interpolator,
    key = "Interpolator Type",
    default = "None",
    doc = "How values between points are found. With `None`, a stepper uses its own interpolant \
           and the trailing buffer uses the linear one."
);

/// A straight line between the two neighbouring points.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Linear {}

register!(Interpolator, "Linear Interpolator", Linear);

impl Interpolator for Linear {
    fn order(&self) -> usize {
        2
    }

    fn interpolate(
        &self,
        nodes: &[Node],
        interval: usize,
        t: f64,
        x: &mut [f64],
        x_dot: &mut [f64],
    ) {
        let (a, b) = (nodes[interval], nodes[interval + 1]);
        let s = (t - a.t) / (b.t - a.t);
        update(x.len(), [x, x_dot], [a.x, b.x, a.x_dot, b.x_dot], |_, [x0, x1, v0, v1]| {
            [x0 + s * (x1 - x0), v0 + s * (v1 - v0)]
        });
    }
}

/// The cubic that matches the values and derivatives at the two neighbouring points.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Hermite {}

register!(Interpolator, "Hermite Interpolator", Hermite);

impl Interpolator for Hermite {
    fn order(&self) -> usize {
        4
    }

    fn interpolate(
        &self,
        nodes: &[Node],
        interval: usize,
        t: f64,
        x: &mut [f64],
        x_dot: &mut [f64],
    ) {
        let (a, b) = (nodes[interval], nodes[interval + 1]);
        let (h, inverse) = (b.t - a.t, (b.t - a.t).recip());
        let s = (t - a.t) * inverse;
        update(x.len(), [x, x_dot], [a.x, b.x, a.x_dot, b.x_dot], |_, [x0, x1, v0, v1]| {
            let secant = (x1 - x0) * inverse;
            let (square, cube) = (3.0 * secant - 2.0 * v0 - v1, v0 + v1 - 2.0 * secant);
            [x0 + h * s * (v0 + s * (square + s * cube)), v0 + s * (2.0 * square + 3.0 * s * cube)]
        });
    }
}
