//! Narrowing a loose tolerance within which the equations bend.
//!
//! A small correction shows convergence only where the equations are nearly linear over a tolerance.
//! Far up an exponential, Newton's corrections are all of the size of its scale, and pass for
//! converged if that is below the tolerance. Values show the bend as a second difference.

use super::contract::{RunFacts, Safeguard, Trial};
use super::schedule::CheckSchedule;
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;
use crate::system::JacobianCheck;

/// Each finding narrows a state's relative tolerance by this factor, down to this.
const NARROWING: f64 = 0.125;
const NARROWEST: f64 = 1e-6;

/// An entry of the Jacobian that grows by this factor calls for a check, which is made anyway once in
/// so many steps.
const SURGE: f64 = 10.0;
const LONGEST_WAIT: usize = 20;

/// The share of its length that a step keeps when it is retaken.
const RETAKEN: f64 = 0.5;

#[derive(Default)]
pub(super) struct CurvatureCheck {
    /// Typed equations have their operations followed, which is enough where nothing iterates.
    is_typed: bool,
    /// Each state's relative tolerance; empty until one is narrowed.
    relative: Vec<f64>,
    /// The entries of the Jacobian at the last check.
    entries: Vec<f64>,
    schedule: CheckSchedule,
    comparison: JacobianCheck,
    bent: Vec<usize>,
}

impl Safeguard for CurvatureCheck {
    const NAME: &'static str = "curvature";

    fn new(run: &RunFacts) -> Option<Self> {
        let system = run.system;
        let is_loose = system.norms.tolerances.relative > NARROWEST && !system.is_fixed_step;
        let is_seen = !system.norms.ranks.is_distributed() && !run.is_backward_pass;
        // The operations of a typed ODE are followed one by one.
        let is_typed = run.description.is_typed;
        let is_followed = is_typed && system.evaluator.is_explicit();
        (is_loose && is_seen && !is_followed).then(|| Self { is_typed, ..Self::default() })
    }

    #[inline]
    fn limit(&mut self, trial: &mut Trial) {
        for (i, (relative, &x)) in self.relative.iter().zip(&trial.from.x).enumerate() {
            let norms = &mut trial.system.norms;
            let tolerance = norms.tolerances.absolute_of(i) + relative * x.abs();
            if *relative < norms.tolerances.relative {
                norms.tighten(i, x, tolerance.recip());
            }
        }
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        if self.is_typed && trial.system.iterations == 0 {
            return Ok(());
        }
        let linearization = &trial.system.linearization;
        let entries = linearization.matrix().and_then(|it| it.entries()).map(|it| it.1);
        let Some(entries) = entries.filter(|_| trial.method.is_implicit) else {
            return Ok(());
        };
        let has_surged = linearization.renewal.is_new()
            && entries.iter().zip(&self.entries).any(|(new, old)| new.abs() > SURGE * old.abs());
        if !(self.schedule.is_due(trial.h.abs(), LONGEST_WAIT) || has_surged) {
            return Ok(());
        }
        entries.clone_into(&mut self.entries);
        if self.narrow(trial) { Err(Trouble::TooLong(RETAKEN)) } else { Ok(()) }
    }

    fn restart(&mut self) {
        self.schedule.alarm();
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.vector(&mut self.relative);
        archive.vector(&mut self.entries);
        self.schedule.persist(archive);
    }
}

impl CurvatureCheck {
    /// Tells whether any tolerance was too wide.
    #[inline(never)]
    fn narrow(&mut self, trial: &mut Trial) -> bool {
        let (system, mut is_narrowed) = (&mut *trial.system, false);
        self.comparison.find_bent(system, trial.to, 2.0 / trial.h, &mut self.bent);
        for &i in &self.bent {
            let given = system.norms.tolerances.relative;
            self.relative.resize(system.layout().states, given);
            // The tolerance in force may be narrower already, or be all absolute.
            let in_force = (system.norms.weights[i] * trial.from.x[i].abs()).recip();
            if in_force <= 2.0 * self.relative[i] && self.relative[i] > NARROWEST {
                self.relative[i] = (NARROWING * in_force).max(NARROWEST);
                is_narrowed = true;
            }
        }
        if is_narrowed {
            self.schedule.alarm();
            system.linearization.renewal.discard();
        }
        is_narrowed
    }
}
