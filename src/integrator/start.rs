//! Making a point consistent, so that steps can start from it.

use super::marcher::Marcher;
use super::settings::ConsistentStart;
use crate::nonlinear::StepFailure;
use crate::system::State;

impl Marcher<'_> {
    /// Makes the initial values consistent, and masks the algebraic states if they are suppressed.
    pub(crate) fn start(&mut self, rule: ConsistentStart) -> Result<(), StepFailure> {
        let (system, State { t, x, x_dot }) = (&mut self.system, &mut self.current);
        if rule == ConsistentStart::States {
            system.solving().states(*t, x, x_dot)?;
        }
        if rule == ConsistentStart::None && !system.evaluator.is_explicit() {
            system.solving().survey(*t, x, x_dot)?;
        } else {
            self.make_consistent()?;
        }
        let system = &mut self.system;
        if system.norms.tolerances.suppresses_algebraic {
            system.norms.suppress(system.consistency.null_space.algebraic.clone());
        }
        Ok(())
    }

    /// Completes `current` from its differential states.
    pub(crate) fn make_consistent(&mut self) -> Result<(), StepFailure> {
        let (system, State { t, x, x_dot }) = (&mut self.system, &mut self.current);
        if system.evaluator.is_explicit() {
            system.evaluator.evaluate(*t, x, &[], x_dot);
        } else {
            system.solving().start(*t, x, x_dot)?;
        }
        let is_finite = x.iter().chain(&*x_dot).all(|value| value.is_finite());
        if system.norms.ranks.any(!is_finite) { Err(StepFailure::NotFinite) } else { Ok(()) }
    }
}
