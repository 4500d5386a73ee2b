//! The limits that a deck puts on a whole run: steps and wall time.

use std::time::Instant;

use super::error::{Cause, Failure};
use super::step_loop::StepLoop;

pub(super) struct RunLimits {
    steps: Option<usize>,
    deadline: Option<(Instant, f64)>,
}

impl RunLimits {
    pub fn new(steps: Option<usize>, seconds: Option<f64>) -> Self {
        Self { steps, deadline: seconds.map(|seconds| (Instant::now(), seconds)) }
    }

    /// The same limits, with the wall time counted from now.
    pub fn renewed(self) -> Self {
        Self::new(self.steps, self.deadline.map(|(_, seconds)| seconds))
    }

    /// Fails if another step may not be taken.
    #[inline]
    pub fn check(&self, step_loop: &StepLoop) -> Result<(), Box<Failure>> {
        let taken = step_loop.size.taken();
        if self.steps.is_some_and(|limit| taken >= limit) {
            return Err(reached(step_loop, &format!("{taken} steps"), "Max Number Time Steps"));
        }
        if let Some((start, seconds)) = self.deadline
            && step_loop.system.norms.ranks.any(start.elapsed().as_secs_f64() > seconds)
        {
            return Err(reached(step_loop, &format!("{seconds} s"), "Max Wall Time"));
        }
        Ok(())
    }
}

#[cold]
fn reached(step_loop: &StepLoop, limit: &str, setting: &str) -> Box<Failure> {
    let t = step_loop.current.t;
    let message = format!(
        "the limit of {limit} was reached at t = {}\n  try: a larger `{setting}`",
        step_loop.clock.show(t)
    );
    Failure::new(Cause::Limit, t, step_loop.last.h, message)
}
