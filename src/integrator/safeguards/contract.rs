//! What a safeguard may do, and what it is given.

use crate::archive::Archive;
use crate::integrator::clock::Clock;
use crate::integrator::step_size::StepSize;
use crate::integrator::trouble::{Breakdown, Trouble};
use crate::integrator::warnings::Warnings;
use crate::model::Description;
use crate::stepper::{Method, Stepper};
use crate::system::{State, System};

/// A step within this factor of the shortest could not be cut again and again.
const MARGIN: f64 = 1e3;

/// What is known of a run before it starts.
pub(crate) struct RunFacts<'a, 'm> {
    pub system: &'a System<'m>,
    /// The model's, with what the deck adds.
    pub description: &'a Description,
    /// Whether the deck limits the number of steps.
    pub has_step_limit: bool,
    /// Whether derivatives of the run are wanted, by either method.
    pub is_differentiated: bool,
    pub is_backward_pass: bool,
}

/// The step that is being taken.
pub(crate) struct Trial<'a, 'm> {
    pub system: &'a mut System<'m>,
    pub stepper: &'a mut dyn Stepper,
    pub method: &'a Method,
    pub size: &'a StepSize,
    /// At the start of the step.
    pub clock: &'a Clock,
    pub from: &'a mut State,
    /// The end of an attempt; scratch before one, and after a failure.
    pub to: &'a mut State,
    /// The signed length.
    pub h: f64,
    /// The estimated error of an attempt.
    pub error: f64,
    /// Whether values inside an attempt may be asked for.
    pub is_read: bool,
    pub warnings: &'a mut Warnings,
    /// Set after a step through a feature that the error test alone might have missed, so that a
    /// backward run slows down there too.
    pub is_at_feature: bool,
    /// A safeguard sets this when it changes something, to be counted. A refusal counts by itself.
    pub has_acted: bool,
}

impl Trial<'_, '_> {
    /// Makes a proposed step no longer than this.
    #[inline]
    pub fn shorten_to(&mut self, length: f64) {
        if length < self.h.abs() {
            (self.h, self.has_acted) = (length.copysign(self.h), true);
        }
    }

    /// The shortest step that may be taken now.
    pub fn shortest(&self) -> f64 {
        self.size.shortest(self.clock)
    }

    /// Whether the attempt is so short that it should be let through and not cut.
    pub fn is_cornered(&self) -> bool {
        self.h.abs() <= MARGIN * self.shortest()
    }
}

/// The methods are called in this order in the life of a step. Under MPI, all ranks must decide alike.
pub(super) trait Safeguard: Sized {
    /// For its count, and for its section in a restart file.
    const NAME: &'static str;

    /// `None` for a run that has no need of it.
    fn new(run: &RunFacts) -> Option<Self>;

    /// May end the run. `h` is the length of the step before, or 0.
    #[inline]
    fn before_step(&mut self, _trial: &mut Trial) -> Result<(), Trouble> {
        Ok(())
    }

    /// May [shorten](Trial::shorten_to) a variable step before it is attempted.
    #[inline]
    fn limit(&mut self, _trial: &mut Trial) {}

    /// May refuse an attempt, move its end or raise its error.
    #[inline]
    fn check(&mut self, _trial: &mut Trial) -> Result<(), Trouble> {
        Ok(())
    }

    /// May ready the next attempt after one that did not stand, or end the run for that trouble.
    #[inline]
    fn after_failure(&mut self, _trial: &mut Trial, _failed: &Breakdown) -> Result<(), Trouble> {
        Ok(())
    }

    /// May refuse a bridge, which no stepper has taken and which has no interpolant.
    fn check_bridge(&mut self, _trial: &mut Trial) -> Result<(), Trouble> {
        Ok(())
    }

    /// Learns that the attempt stands.
    #[inline]
    fn after_step(&mut self, _trial: &mut Trial) {}

    /// Learns that this share of the step stands once events are known, and whether the run ends
    /// there. The clock is at the end of the step.
    #[inline]
    fn after_events(&mut self, _trial: &mut Trial, _share: f64, _is_last: bool) {}

    /// Learns that events have ended the run at `to`, with no further step.
    fn at_sudden_end(&mut self, _trial: &mut Trial) {}

    /// Learns that the solution or the equations have jumped, as at an event.
    fn restart(&mut self) {}

    /// Saves or loads what it has learnt. The section is advisory.
    fn persist(&mut self, _archive: &mut Archive) {}
}
