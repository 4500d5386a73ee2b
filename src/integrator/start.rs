//! Making the initial point consistent, so that steps can start from it.

use super::driver::Integrator;
use super::step_loop::StepLoop;
use crate::deck::ConsistentStart;
use crate::nonlinear::StepFailure;

/// Makes the initial values consistent, with every switch on its branch.
pub(super) fn settle(
    integrator: &mut Integrator,
    rule: ConsistentStart,
) -> Result<(), StepFailure> {
    let start = |step_loop: &mut StepLoop| start(step_loop, rule);
    match &mut integrator.event_handler {
        Some(event_handler) => event_handler.settle(&mut integrator.step_loop, start),
        None => start(&mut integrator.step_loop),
    }
}

/// Makes the initial values consistent, and masks the algebraic states if they are suppressed.
fn start(step_loop: &mut StepLoop, rule: ConsistentStart) -> Result<(), StepFailure> {
    let (system, at) = (&mut step_loop.system, &mut step_loop.current);
    if rule == ConsistentStart::States {
        system.solving().states(at.t, &mut at.x, &mut at.x_dot)?;
    }
    if rule == ConsistentStart::None && !system.evaluator.is_explicit() {
        system.solving().survey(at.t, &mut at.x, &mut at.x_dot)?;
    } else {
        system.make_consistent(at)?;
    }
    if system.norms.tolerances.suppresses_algebraic {
        system.norms.suppress(system.consistency.null_space.algebraic.clone());
    }
    Ok(())
}
