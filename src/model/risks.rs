//! The operations of a model that can change too suddenly for any error estimate to notice.
//!
//! Their arguments change smoothly, and so give the warning that their values do not: exp(−(t − 5)²)
//! is flat on both sides of its pulse, but its argument rises on one side and falls on the other.

use std::sync::Arc;

use super::function::{Function, Point};

/// The numbers from `low` to `high`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    #[inline]
    pub fn between(a: f64, b: f64) -> Self {
        if a < b { Self { low: a, high: b } } else { Self { low: b, high: a } }
    }

    #[inline]
    pub fn including(self, value: f64) -> Self {
        Self { low: self.low.min(value), high: self.high.max(value) }
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        self.including(other.low).including(other.high)
    }

    #[inline]
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// The least and the greatest distance from zero.
    #[inline]
    pub fn sizes(self) -> Self {
        Self { low: self.low.max(-self.high).max(0.0), high: self.high.max(-self.low) }
    }
}

/// How an operation depends on its argument.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations make it"))]
pub(crate) enum Risk {
    /// Not at all suddenly, with the parameters of this run.
    None,
    /// It divides by it, to this power.
    Pole(f64),
    /// It takes its root or logarithm, which makes a kink where the argument dips toward zero.
    Root,
    /// It raises it to this high power.
    Power(f64),
    /// It changes by a factor e when the argument moves by `scale`, and is flat or overwhelming
    /// beyond `reach` from zero.
    Exponential { scale: f64, reach: f64 },
    /// It bends within 1 of zero, and levels off as a reciprocal.
    Arctangent,
    /// It repeats every 2π.
    Periodic,
}

/// How far the inputs of an enclosure may lie from its point.
#[derive(Debug, Clone, Copy, Default)]
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations read it"))]
pub(crate) struct Spread<'a> {
    /// Each state, and each derivative, may be off by its factor over its weight.
    pub weights: &'a [f64],
    pub of_states: f64,
    pub of_rates: f64,
    /// The relative error of every input and operation.
    pub rounding: f64,
    /// Ranges that some operations' arguments cover too.
    pub arguments: &'a [(usize, Interval)],
}

/// Bounds on a model's expressions.
#[derive(Debug, Default)]
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations fill it"))]
pub(crate) struct Enclosure {
    /// The equations, and then the integrands.
    pub rows: Vec<Interval>,
    pub arguments: Vec<Interval>,
    /// Scratch: the bounds of each node, and the nodes that are widened.
    pub work: Vec<Interval>,
    pub widened: Vec<(usize, Interval)>,
}

/// The entries on the diagonal of ∂F/∂x that change during a run, which cost less than all of it.
#[derive(Clone)]
pub(crate) struct Diagonal {
    pub states: Vec<usize>,
    pub entries: Arc<dyn Function>,
}

/// Some states of a large model: the place of each in the whole state, and on this rank.
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations make it"))]
pub(crate) struct Subset {
    pub global: Vec<usize>,
    pub local: Vec<Option<usize>>,
}

pub(crate) trait RiskyOperations: Send + Sync {
    /// The states that the other methods are given and speak of, unless those are all the states.
    fn subset(&self) -> Option<Arc<Subset>>;

    /// Each operation's risk, with these parameters.
    fn risks(&self, parameters: &[f64]) -> Vec<Risk>;

    /// Writes each argument and its rate of change, at a point whose `x_dot` is given even if the
    /// model is explicit. The argument of an operation that is not in use is NaN.
    fn sample(&self, at: &Point, out: &mut [[f64; 2]]);

    /// The equation, or else the integrand after them, that a row of an enclosure bounds.
    fn place_of(&self, row: usize) -> usize;

    /// Each operation with a scale of its own, paired with each state in its argument.
    fn gradient_places(&self) -> &[(usize, usize)];

    /// Writes the derivative of the argument by the state, for each of those pairs.
    fn gradients(&self, at: &Point, out: &mut [f64]);

    /// Bounds the expressions around a point, by interval arithmetic.
    fn enclose(&self, at: &Point, spread: &Spread, out: &mut Enclosure);
}
