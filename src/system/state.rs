//! A point on a solution.

use crate::archive::Archive;
use crate::linear::vector::copy;

/// A time, with the solution and its derivative there.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// The time.
    pub t: f64,
    /// The solution.
    pub x: Vec<f64>,
    /// Its derivative.
    pub x_dot: Vec<f64>,
}

impl State {
    /// A state from its parts.
    pub fn new(t: f64, x: impl Into<Vec<f64>>, x_dot: impl Into<Vec<f64>>) -> Self {
        Self { t, x: x.into(), x_dot: x_dot.into() }
    }

    pub(crate) fn zeros(len: usize) -> Self {
        Self { t: 0.0, x: vec![0.0; len], x_dot: vec![0.0; len] }
    }

    /// Copies another state without allocating.
    pub(crate) fn assign(&mut self, other: &Self) {
        self.t = other.t;
        for (out, source) in [(&mut self.x, &other.x), (&mut self.x_dot, &other.x_dot)] {
            out.resize(source.len(), 0.0);
            copy(out, source);
        }
    }

    pub(crate) fn persist(&mut self, archive: &mut Archive) {
        archive.number(&mut self.t);
        archive.numbers(&mut self.x);
        archive.numbers(&mut self.x_dot);
    }

    /// Keeps the first `n` entries.
    pub(crate) fn truncate(&mut self, n: usize) {
        self.x.truncate(n);
        self.x_dot.truncate(n);
    }
}
