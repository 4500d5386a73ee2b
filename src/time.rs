//! The direction of time.

use std::cmp::Ordering;

/// Whether a run goes forward or backward. Multiplying by it turns a length of time into a signed
/// step, and back.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct TimeDirection(f64);

impl TimeDirection {
    /// A run of no length counts as forward.
    pub fn of(start: f64, end: f64) -> Self {
        Self(if end < start { -1.0 } else { 1.0 })
    }

    /// Whether `a` comes before `b` in the order of integration.
    #[inline]
    pub fn precedes(self, a: f64, b: f64) -> bool {
        self * (b - a) > 0.0
    }

    /// The order of integration, for sorting.
    pub fn order(self, a: f64, b: f64) -> Ordering {
        (self * a).total_cmp(&(self * b))
    }
}

impl Default for TimeDirection {
    fn default() -> Self {
        Self(1.0)
    }
}

impl std::ops::Mul<f64> for TimeDirection {
    type Output = f64;

    #[inline]
    fn mul(self, time: f64) -> f64 {
        self.0 * time
    }
}
