//! When `Automatic` tries the other family of implicit methods, and whether it keeps it.
//!
//! BDF struggles where its order is unstable or it keeps restarting, and a one-step method where its iteration keeps failing.
//! The other then has a trial, and stays if it covers more time for its work.

use super::contract::Outcome;
use crate::archive::Archive;

/// The attempts over which a method is judged, and the share of them that may come to nothing.
const WINDOW: usize = 150;
const WASTE: f64 = 0.2;

/// The steps that BDF spends on regaining its order and its length.
const RESTART_STEPS: usize = 8;

/// A trial is not worth its risk unless the rest of the run would take this many steps of BDF.
const LONG: f64 = 3000.0;

/// How much further a rival must get for its work.
const GAIN: f64 = 1.5;

/// How often the method may change for want of any step, until a window has passed.
const RESCUES: usize = 2;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rivalry {
    pub calls_for_swap: bool,
    /// Whether the method is not the one that the rule picks.
    pub is_swapped: bool,
    /// In this window: the attempts, those that came to nothing, and the share of the run covered.
    attempts: usize,
    wasted: usize,
    covered: f64,
    is_unstable: bool,
    /// During a trial, the share of the run that the method before covered for each unit of work.
    to_beat: f64,
    /// The windows to let pass, and the trials that have been lost.
    wait: usize,
    losses: usize,
    rescues: usize,
}

impl Rivalry {
    /// The attempt was for a `share` of the run.
    #[inline]
    pub fn after_attempt(&mut self, outcome: Outcome, share: f64, cost: f64, is_unstable: bool) {
        match outcome {
            Outcome::Accepted => self.covered += share,
            _ => self.wasted += 1,
        }
        (self.attempts, self.is_unstable) = (self.attempts + 1, self.is_unstable || is_unstable);
        if self.attempts >= WINDOW {
            self.judge(self.covered / (cost * self.attempts as f64));
        }
    }

    pub fn after_restart_of_bdf(&mut self) {
        self.wasted += RESTART_STEPS;
    }

    fn judge(&mut self, pace: f64) {
        let struggles = self.is_unstable || self.wasted as f64 > WASTE * self.attempts as f64;
        if self.to_beat > 0.0 {
            self.calls_for_swap = pace < GAIN * std::mem::take(&mut self.to_beat);
            self.losses = (self.losses + usize::from(self.calls_for_swap)).min(12);
            self.wait = 2 << (2 * self.losses);
        } else if self.wait > 0 {
            self.wait -= 1;
        } else if struggles && pace * LONG < 1.0 {
            (self.calls_for_swap, self.to_beat) = (true, pace);
        }
        self.rescues = 0;
        self.begin_window();
    }

    fn begin_window(&mut self) {
        (self.attempts, self.wasted, self.covered, self.is_unstable) = (0, 0, 0.0, false);
    }

    pub fn after_request(&mut self, has_swapped: bool) {
        (self.calls_for_swap, self.is_swapped) = (false, self.is_swapped != has_swapped);
        self.to_beat *= f64::from(has_swapped);
        self.begin_window();
    }

    /// Counts a change of method for want of any step, and tells whether it may be made.
    pub fn may_rescue(&mut self) -> bool {
        (self.rescues, self.to_beat) = (self.rescues + 1, 0.0);
        self.begin_window();
        self.rescues <= RESCUES
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        for flag in [&mut self.calls_for_swap, &mut self.is_swapped, &mut self.is_unstable] {
            archive.flag(flag);
        }
        for count in [&mut self.attempts, &mut self.wasted, &mut self.wait, &mut self.rescues] {
            archive.count(count);
        }
        archive.index(&mut self.losses, 12);
        archive.number(&mut self.covered);
        archive.number(&mut self.to_beat);
    }
}
