//! The ranks that share a state vector.

/// The ranks that share a state vector. Every norm and dot product goes through it.
///
/// All methods but the first four are collective: every rank must call them, in the same order.
#[derive(Debug, Clone, Default)]
pub struct Communicator {}

impl Communicator {
    /// One rank that holds everything.
    pub fn serial() -> Self {
        Self::default()
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        0
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        1
    }

    /// Whether there is more than one rank.
    #[inline]
    pub fn is_distributed(&self) -> bool {
        false
    }

    /// Replaces each value by its sum over the ranks, in one reduction. A NaN on any rank spreads.
    #[inline]
    pub fn sum(&self, _values: &mut [f64]) {}

    /// The sum of one value over the ranks.
    #[inline]
    pub fn total(&self, value: f64) -> f64 {
        let mut values = [value];
        self.sum(&mut values);
        values[0]
    }

    /// Whether the flag is set on any rank.
    #[inline]
    pub fn any(&self, flag: bool) -> bool {
        self.total(f64::from(flag)) > 0.0
    }

    /// The largest of the ranks' values.
    pub fn max(&self, value: f64) -> f64 {
        value
    }

    /// The message of the lowest rank that has one, on every rank.
    pub(crate) fn first_message(&self, message: Option<String>) -> Option<String> {
        message
    }
}
