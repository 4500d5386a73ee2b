//! Noticing when interruptions pile up at one time.

use crate::archive::Archive;

/// Gaps that shrink steadily to this share of the first are taken to have a limit.
const COLLAPSE: f64 = 1e-6;
const LEAST_SHRINKING_GAPS: usize = 3;

/// The gaps between the interruptions by one signal.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Recurrence {
    /// The time since it last interrupted the run, if it ever did.
    since: Option<f64>,
    /// The last gap, the first of the shrinking series that ends with it, and that series' length.
    pub gap: f64,
    first_gap: f64,
    shrinking: usize,
}

impl Recurrence {
    pub fn wait(&mut self, time: f64) {
        self.since = self.since.map(|since| since + time);
    }

    /// Notes an interruption, and tells whether they are accumulating.
    pub fn accumulates(&mut self) -> bool {
        let Some(gap) = self.since.replace(0.0) else { return false };
        if gap < self.gap {
            self.shrinking += 1;
        } else if gap > 2.0 * self.gap {
            (self.first_gap, self.shrinking) = (gap, 0);
        }
        self.gap = gap;
        self.shrinking >= LEAST_SHRINKING_GAPS && gap < COLLAPSE * self.first_gap
    }

    pub fn is_shrinking(&self) -> bool {
        self.shrinking > 0
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        let mut since = self.since.unwrap_or(-1.0);
        archive.number(&mut since);
        self.since = (since >= 0.0).then_some(since);
        archive.number(&mut self.gap);
        archive.number(&mut self.first_gap);
        archive.count(&mut self.shrinking);
    }
}
