//! Ending a run whose steps succeed but would never reach the end.

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;
use crate::model::Action;

/// Progress is judged over this many steps.
const WINDOW: usize = 1 << 17;

/// A run that would need more steps than this has stalled, unless it is gaining speed by this factor.
const HOPELESS: f64 = 1e10;
const GAINING: f64 = 1.5;

/// A backward run is judged sooner and more strictly, since there are other ways to its gradient.
const BACKWARD: (usize, f64) = (1 << 12, 1e9);

pub(super) struct ProgressCheck {
    /// A run that an event may stop need not reach its final time.
    must_reach_end: bool,
    /// A power of two.
    window: usize,
    hopeless: f64,
    /// The time elapsed at the start of this window, and that which the window before covered.
    mark: f64,
    earlier: f64,
}

impl Safeguard for ProgressCheck {
    const NAME: &'static str = "progress";

    fn new(run: &RunFacts) -> Option<Self> {
        let must_reach_end = run.description.events.iter().all(|it| it.action != Action::Stop);
        let is_judged = !run.has_step_limit && !run.system.is_fixed_step;
        let (window, hopeless) = if run.is_backward_pass { BACKWARD } else { (WINDOW, HOPELESS) };
        is_judged.then_some(Self { must_reach_end, window, hopeless, mark: 0.0, earlier: 0.0 })
    }

    #[inline]
    fn before_step(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        if (trial.size.taken() + 1) & (self.window - 1) != 0 {
            return Ok(());
        }
        let (clock, elapsed) = (trial.clock, trial.clock.elapsed().abs());
        let latest = elapsed - std::mem::replace(&mut self.mark, elapsed);
        let is_gaining = latest > GAINING * std::mem::replace(&mut self.earlier, latest);
        let distance = if self.must_reach_end { clock.until(clock.end) } else { elapsed };
        let needed = distance / latest * self.window as f64;
        if needed > self.hopeless && !is_gaining { Err(Trouble::Stalled(needed)) } else { Ok(()) }
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.number(&mut self.mark);
        archive.number(&mut self.earlier);
    }
}
