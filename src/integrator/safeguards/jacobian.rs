//! Catching a Jacobian that overstates the stiffness.
//!
//! One that is too small makes an iteration diverge, which is noticed. One that is far too large,
//! as after a reaction is quenched or a state leaves the steep foot of a root, makes every
//! correction and filtered error tiny: the step seems to converge while a state ignores its
//! equation. So the Jacobian is compared with the model at a step's end: now and then, and whenever
//! an entry on the diagonal of typed equations has faded.

use super::contract::{RunFacts, Safeguard, Trial};
use super::fading::Diagonal;
use super::schedule::CheckSchedule;
use crate::archive::Archive;
use crate::integrator::trouble::Trouble;
use crate::nonlinear::StepFailure;
use crate::system::{JacobianCheck, Overstatement};

/// The most steps between audits, which then cost a few percent of the steps.
const ONE_STEP_WAIT: usize = 12;
const MULTISTEP_WAIT: usize = 20;

#[derive(Default)]
pub(super) struct JacobianAudit {
    schedule: CheckSchedule,
    comparison: JacobianCheck,
    diagonal: Diagonal,
    /// In a typed ODE, a step that has grown calls for a look at the diagonal and not for an audit.
    has_diagonal: bool,
    growth: CheckSchedule,
}

impl Safeguard for JacobianAudit {
    const NAME: &'static str = "jacobian audit";

    fn new(run: &RunFacts) -> Option<Self> {
        let evaluator = &run.system.evaluator;
        let has_diagonal =
            evaluator.is_explicit() && evaluator.implicit_model.description().diagonal.is_some();
        run.system.uses_jacobian().then(|| Self { has_diagonal, ..Self::default() })
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        if !trial.method.is_implicit {
            return Ok(());
        }
        let wait = if trial.method.is_multistep { MULTISTEP_WAIT } else { ONE_STEP_WAIT };
        let (length, shift) = (trial.h.abs(), 2.0 / trial.h);
        let is_due = self.schedule.is_due(if self.has_diagonal { 0.0 } else { length }, wait);
        // A method that does not iterate renews its Jacobian at every step.
        let is_doubted = trial.system.iterations > 0
            || self.has_diagonal && self.growth.is_due(length, wait) && !is_due;
        let has_faded = is_doubted && self.diagonal.has_faded(trial.system, trial.to, shift);
        if is_due || has_faded { self.audit(trial, has_faded) } else { Ok(()) }
    }

    fn restart(&mut self) {
        self.schedule.alarm();
        self.diagonal.forget();
    }

    fn persist(&mut self, archive: &mut Archive) {
        self.schedule.persist(archive);
        self.growth.persist(archive);
        self.diagonal.forget();
    }
}

impl JacobianAudit {
    #[inline(never)]
    fn audit(&mut self, trial: &mut Trial, has_faded: bool) -> Result<(), Trouble> {
        let system = &mut *trial.system;
        let found = self.comparison.overstatement(system, trial.to, 2.0 / trial.h);
        if found > Overstatement::None {
            self.schedule.alarm();
        }
        if found > Overstatement::Mild || has_faded {
            system.linearization.renewal.discard();
            trial.has_acted = true;
        }
        // The slope of a split model holds terms that the residual lacks, and a fixed step cannot
        // be shortened: either can only be retaken with a new Jacobian.
        let is_whole = std::ptr::addr_eq(system.evaluator.model, system.evaluator.implicit_model);
        let may_retry =
            is_whole && !system.is_fixed_step || system.linearization.renewal.is_inherited();
        let fails = found == Overstatement::Unmet && may_retry;
        if fails { Err(StepFailure::NoConvergence.into()) } else { Ok(()) }
    }
}
