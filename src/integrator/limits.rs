//! Limits on a whole run: steps, wall time and progress.

use std::time::Instant;

use super::error::{Cause, Failure};
use super::marcher::Marcher;
use crate::archive::Archive;

/// Progress is judged over this many steps.
const WINDOW: usize = 1 << 17;

/// A run that would need more steps than this has stalled.
const HOPELESS: f64 = 1e10;

pub(super) struct RunLimits {
    steps: Option<usize>,
    deadline: Option<(Instant, f64)>,
    /// A run that an event may stop need not reach its final time.
    must_reach_end: bool,
    /// Whether rounding can exceed the tolerances.
    checks_precision: bool,
    /// The progress made in this window and in the one before.
    progress: [f64; 2],
}

impl RunLimits {
    pub fn new(
        steps: Option<usize>,
        seconds: Option<f64>,
        must_reach_end: bool,
        checks_precision: bool,
    ) -> Self {
        let deadline = seconds.map(|seconds| (Instant::now(), seconds));
        Self { steps, deadline, must_reach_end, checks_precision, progress: [0.0; 2] }
    }

    /// Fails if another step may not be taken.
    #[inline]
    pub fn check(&mut self, marcher: &mut Marcher) -> Result<(), Box<Failure>> {
        let taken = marcher.system.statistics.steps;
        if self.steps.is_some_and(|limit| taken >= limit) {
            return Err(reached(marcher, &format!("{taken} steps"), "Max Number Time Steps"));
        }
        if let Some((start, seconds)) = self.deadline
            && marcher.system.norms.ranks.any(start.elapsed().as_secs_f64() > seconds)
        {
            return Err(reached(marcher, &format!("{seconds} s"), "Max Wall Time"));
        }
        if self.checks_precision {
            marcher.system.norms.reweigh(&marcher.current.x);
            marcher.check_precision()?;
        }
        if taken % WINDOW == WINDOW - 1 { self.check_progress(marcher) } else { Ok(()) }
    }

    #[inline]
    pub fn note_step(&mut self, h: f64) {
        self.progress[0] += h.abs();
    }

    #[cold]
    fn check_progress(&mut self, marcher: &mut Marcher) -> Result<(), Box<Failure>> {
        let ([latest, earlier], clock) = (self.progress, marcher.clock);
        self.progress = [0.0, latest];
        let distance = if self.must_reach_end {
            clock.until(clock.end)
        } else {
            (clock.now - clock.start).abs()
        };
        let needed = distance / latest * WINDOW as f64;
        let is_judged = self.steps.is_none() && !marcher.system.is_fixed_step;
        if is_judged && needed > HOPELESS && latest < 1.5 * earlier {
            return Err(marcher.diagnose_stall(needed));
        }
        Ok(())
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.numbers(&mut self.progress);
    }
}

#[cold]
fn reached(marcher: &Marcher, limit: &str, setting: &str) -> Box<Failure> {
    let t = marcher.current.t;
    let message = format!(
        "the limit of {limit} was reached at t = {}\n  try: a larger `{setting}`",
        marcher.clock.show(t)
    );
    Failure::new(Cause::Limit, t, marcher.last_h, message)
}
