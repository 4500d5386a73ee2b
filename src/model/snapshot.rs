//! A point that owns its vectors.

use super::function::Point;
use crate::archive::Archive;

/// A copy of a [`Point`], whose storage is reused.
#[derive(Debug, Default)]
pub(crate) struct Snapshot {
    t: f64,
    x: Vec<f64>,
    x_dot: Vec<f64>,
    p: Vec<f64>,
    branches: Vec<f64>,
}

/// Replaces the contents of `copy`.
#[inline(always)]
pub(crate) fn assign(copy: &mut Vec<f64>, source: &[f64]) {
    copy.clear();
    if !source.is_empty() {
        copy.extend_from_slice(source);
    }
}

impl Snapshot {
    #[inline]
    pub fn set(&mut self, at: &Point) {
        self.t = at.t;
        assign(&mut self.x, at.x);
        assign(&mut self.x_dot, at.x_dot);
        assign(&mut self.p, at.p);
        assign(&mut self.branches, at.branches);
    }

    pub fn point(&self) -> Point<'_> {
        let plain = Point::new(self.t, &self.x, &self.x_dot, &self.p);
        Point { branches: &self.branches, takes_limits: true, ..plain }
    }

    pub fn is_at(&self, at: &Point) -> bool {
        self.t == at.t
            && self.x == at.x
            && self.x_dot == at.x_dot
            && self.p == at.p
            && self.branches == at.branches
    }

    /// The parameters are not archived, since they may be many and do not change: `p` gives them.
    pub fn persist(&mut self, archive: &mut Archive, p: &[f64]) {
        archive.number(&mut self.t);
        for vector in [&mut self.x, &mut self.x_dot, &mut self.branches] {
            archive.vector(vector);
        }
        if archive.is_loading() {
            assign(&mut self.p, p);
        }
    }
}
