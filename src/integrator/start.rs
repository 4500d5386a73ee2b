//! Making the initial point consistent, so that steps can start from it.

use super::diagnosis::Diagnosis;
use super::driver::Integrator;
use super::error::Failure;
use super::manifold::Landing;
use super::step_loop::StepLoop;
use crate::deck::ConsistentStart;
use crate::nonlinear::StepFailure;

/// As [`settle`], and on the constraints of a DAE whose index was reduced. If `is_checked`, the values must be
/// on them nearly enough.
pub(super) fn settle_on_constraints(
    integrator: &mut Integrator,
    rule: ConsistentStart,
    is_checked: bool,
) -> Result<(), Box<Failure>> {
    let seeds = &integrator.step_loop.system.evaluator.seeds;
    let delays: Vec<_> = seeds.iter().map(|seed| seed.initial_time).collect();
    let settled = if let Some(mut landing) = Landing::new(&integrator.step_loop) {
        let settled = on_branches(integrator, |step_loop| landing.complete(step_loop, &delays));
        if is_checked && rule != ConsistentStart::None {
            landing.check_start(&mut integrator.step_loop)?;
        }
        integrator.first_projection = landing.into_reset();
        settled
    } else {
        settle(integrator, rule)
    };
    let settled = settled.and_then(|()| postpone(&mut integrator.step_loop, &delays));
    settled.map_err(|it| Diagnosis(&mut integrator.step_loop).of_start(it, "the initial values"))
}

/// A run that starts later from the same values lags by its slope.
fn postpone(step_loop: &mut StepLoop, delays: &[f64]) -> Result<(), StepFailure> {
    if delays.iter().all(|&delay| delay == 0.0) {
        return Ok(());
    }
    super::events::follow_delays(&step_loop.system, &mut step_loop.current, delays, -1.0);
    step_loop.make_consistent()
}

/// Makes the initial values consistent, with every switch on its branch.
pub(super) fn settle(
    integrator: &mut Integrator,
    rule: ConsistentStart,
) -> Result<(), StepFailure> {
    on_branches(integrator, |step_loop| start(step_loop, rule))
}

/// Calls `start` until every switch is on the branch that its result selects.
fn on_branches(
    integrator: &mut Integrator,
    mut start: impl FnMut(&mut StepLoop) -> Result<(), StepFailure>,
) -> Result<(), StepFailure> {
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
        step_loop.make_consistent()?;
    }
    let system = &mut step_loop.system;
    let description = system.evaluator.model.description();
    if description.has_declared_index() {
        system.norms.grade(description.state_indices.clone().unwrap_or_default());
    } else if system.norms.tolerances.suppresses_algebraic {
        system.norms.suppress(system.consistency.null_space.algebraic.clone());
    }
    Ok(())
}
