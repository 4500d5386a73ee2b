//! Bounds that a component's settings place on a run.

/// Bounds that a component's settings place on a run. What is left unset falls back on
/// `Integrator Settings`.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Limits {
    /// Replaces the relative tolerance.
    pub relative_tolerance: Option<f64>,
    /// Replaces the absolute tolerance.
    pub absolute_tolerance: Option<f64>,
    /// The first step to try.
    pub initial_step: Option<f64>,
    /// The shortest step allowed.
    pub min_step: Option<f64>,
    /// The longest step allowed.
    pub max_step: Option<f64>,
    /// How many attempts in a row may fail.
    pub max_failures: Option<usize>,
    /// Times to land on.
    pub break_points: Vec<f64>,
    pub(crate) orders: Option<Orders>,
}

impl Limits {
    /// These limits, with `other` filling the gaps. Of two bounds on the step, the tighter holds.
    pub(crate) fn or(mut self, other: Self) -> Self {
        self.break_points.extend(other.break_points);
        Self {
            relative_tolerance: self.relative_tolerance.or(other.relative_tolerance),
            absolute_tolerance: self.absolute_tolerance.or(other.absolute_tolerance),
            initial_step: self.initial_step.or(other.initial_step),
            min_step: self.min_step.into_iter().chain(other.min_step).reduce(f64::max),
            max_step: self.max_step.into_iter().chain(other.max_step).reduce(f64::min),
            max_failures: self.max_failures.or(other.max_failures),
            break_points: self.break_points,
            orders: self.orders.or(other.orders),
        }
    }
}

/// How a multistep method may vary its order.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Orders {
    /// The order rises by one each step until it reaches this.
    pub least: usize,
    pub most: usize,
    /// The steps that stay at order 1 before it starts to rise.
    pub first_order_steps: usize,
    /// Whether the step keeps growing whatever the error.
    pub is_ramped: bool,
}

impl Default for Orders {
    fn default() -> Self {
        Self { least: 1, most: usize::MAX, first_order_steps: 0, is_ramped: false }
    }
}
