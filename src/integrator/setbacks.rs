//! Troubles that no single step shows: each step succeeds in the end, but the run only creeps.

use crate::archive::Archive;

/// After this many steps in a row have been moved back to a constraint, the cause is looked for.
const PROJECTIONS: usize = 50;

/// This many undefined trials within this share of the time so far mark the edge of the domain.
const UNDEFINED_TRIALS: usize = 200;
const NO_TIME: f64 = 1e-9;

#[derive(Debug, Default)]
pub(super) struct Setbacks {
    projections: usize,
    /// The undefined trials since the time `first_undefined`, counted from the last restart.
    undefined: usize,
    first_undefined: f64,
}

impl Setbacks {
    #[inline]
    pub fn note_step(&mut self, was_projected: bool) {
        self.projections = if was_projected { self.projections + 1 } else { 0 };
    }

    #[inline]
    pub fn presses_on_constraint(&self) -> bool {
        self.projections % PROJECTIONS == PROJECTIONS - 1
    }

    pub fn note_undefined(&mut self, elapsed: f64) {
        if (elapsed - self.first_undefined).abs() > NO_TIME * elapsed {
            (self.undefined, self.first_undefined) = (0, elapsed);
        }
        self.undefined += 1;
    }

    /// Whether the model has ever been undefined at a trial point.
    #[inline]
    pub fn has_left_domain(&self) -> bool {
        self.undefined > 0
    }

    pub fn is_at_edge_of_domain(&self) -> bool {
        self.undefined > UNDEFINED_TRIALS
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.projections);
        archive.count(&mut self.undefined);
        archive.number(&mut self.first_undefined);
    }
}
