//! When to make a check that would cost too much at every step.

use crate::archive::Archive;

/// The growth in the step that calls for a check. A step that misses something is free to grow.
const GROWTH: f64 = 2.5;

/// Checks every step at first and after an alarm, and ever more rarely while nothing is found.
#[derive(Debug, Default)]
pub(super) struct CheckSchedule {
    /// The steps to go until the next check, and how many the last wait was.
    wait: usize,
    interval: usize,
    /// The shortest step since the last check.
    shortest: f64,
}

impl CheckSchedule {
    /// Counts a step of this length, and tells whether to check it. No more than `longest_wait`
    /// steps pass between checks.
    #[inline]
    pub fn is_due(&mut self, length: f64, longest_wait: usize) -> bool {
        self.wait = self.wait.saturating_sub(1);
        self.shortest = self.shortest.min(length);
        let is_due = self.wait == 0 || length > GROWTH * self.shortest;
        if is_due {
            self.interval = (3 * self.interval).clamp(1, longest_wait);
            (self.wait, self.shortest) = (self.interval, length);
        }
        is_due
    }

    pub fn alarm(&mut self) {
        (self.wait, self.interval) = (0, 0);
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.wait);
        archive.count(&mut self.interval);
        archive.number(&mut self.shortest);
    }
}
