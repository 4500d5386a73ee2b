//! A start whose states are solved for from their slopes.
//!
//! Newton's method finds a steady state that is isolated. Where totals are conserved it finds any
//! of a family, or runs away, and the state is relaxed from the given one instead.

use super::diagnosis::Diagnosis;
use super::driver::Integrator;
use super::error::{Cause, Failure};
use super::start::settle;
use super::step_loop::StepLoop;
use crate::deck::{ConsistentStart, Deck};
use crate::nonlinear::StepFailure;
use crate::system::{Linearization, State, Steady, Totals, Unsettled};

const PLACE: &str = "the initial values";

/// Where the start stands after the search.
enum Found {
    /// Newton's answer stands.
    ByNewton,
    Relaxed(Option<Totals>),
}

pub(super) fn start(
    integrator: &mut Integrator,
    deck: &Deck,
    is_differentiated: bool,
) -> Result<(), Box<Failure>> {
    let given = integrator.step_loop.current.clone();
    let newton = settle(integrator, ConsistentStart::States);
    let system = &mut integrator.step_loop.system;
    // The matrix of an implicit-explicit stepper holds only the stiff terms.
    let part = std::mem::replace(&mut system.evaluator.implicit_model, system.evaluator.model);
    let set_aside = (!std::ptr::addr_eq(part, system.evaluator.model)).then(|| {
        std::mem::replace(&mut system.linearization, Linearization::new(deck.linear_solver.clone()))
    });
    let found = search(&mut integrator.step_loop, &given, newton, is_differentiated);
    let StepLoop { system, current, .. } = &mut integrator.step_loop;
    system.evaluator.implicit_model = part;
    set_aside.into_iter().for_each(|linearization| system.linearization = linearization);
    system.linearization.renewal.discard();
    system.norms.reweigh(&current.x);
    let Found::Relaxed(totals) = found? else { return Ok(()) };
    integrator.totals = totals.map(Box::new);
    let settled = settle(integrator, ConsistentStart::AlgebraicStates);
    settled.map_err(|trouble| Diagnosis(&mut integrator.step_loop).of_start(trouble, PLACE))
}

fn search(
    step_loop: &mut StepLoop,
    given: &State,
    newton: Result<(), StepFailure>,
    is_differentiated: bool,
) -> Result<Found, Box<Failure>> {
    Diagnosis(step_loop).fatal_failure(0.0).map_or(Ok(()), Err)?;
    let StepLoop { system, current, .. } = step_loop;
    let n = system.layout().states;
    if newton.is_ok() && Steady::new(system.solving(), given).is_isolated(&current.x[..n]) {
        if system.evaluator.held.is_empty() || !is_differentiated {
            return Ok(Found::ByNewton);
        }
        // To derivatives, each held parameter is a total that is conserved.
        return Ok(Found::Relaxed(Some(differentiate(step_loop, given)?)));
    }
    // The way to a steady state may cross any switch.
    let branches = std::mem::take(&mut system.evaluator.branches);
    let mut from = given.clone();
    if system.make_consistent(&mut from).is_err() {
        from.clone_from(given);
    }
    let mut steady = Steady::new(system.solving(), given);
    let (x, is_sure) = match steady.settle(&from.x[..n]) {
        Ok(found) => found,
        Err(Unsettled { is_endless: false, .. })
            if newton.is_ok() && steady.is_plausible(&current.x[..n], &given.x[..n]) =>
        {
            system.evaluator.branches = branches;
            warn_of_totals(
                step_loop,
                "a long run from the given values, or a direct linear solver",
            );
            return Ok(Found::ByNewton);
        }
        Err(unsettled) => {
            current.assign(given);
            return Err(no_steady_state(step_loop, &unsettled, newton.err()));
        }
    };
    current.assign(given);
    current.x[..n].copy_from_slice(&x);
    if !is_sure {
        warn_of_totals(
            step_loop,
            "the conserved amounts as states, or a long run from the given values",
        );
    }
    let totals = is_differentiated.then(|| differentiate(step_loop, given));
    Ok(Found::Relaxed(totals.transpose()?))
}

/// Carries the sensitivities of the given state over to the steady one, which is the current.
fn differentiate(step_loop: &mut StepLoop, given: &State) -> Result<Totals, Box<Failure>> {
    let StepLoop { system, current, .. } = step_loop;
    let (layout, n) = (system.layout(), system.layout().states);
    let point = State::new(given.t, &current.x[..n], &given.x_dot[..n]);
    let steady = Steady::new(system.solving(), given);
    let scales = steady.scales(&point.x, &given.x[..n]);
    let Some(mut linear) = steady.linearized(&point.x, scales) else {
        return Err(Diagnosis(step_loop).of_start(StepFailure::NotFinite, PLACE));
    };
    let totals = linear.totals(point, &given.x[..n]);
    for block in 1..layout.blocks {
        let Some(change) = linear.sensitivity(&totals, block, &given.x[layout.block(block)]) else {
            let (seed, model) =
                (&system.evaluator.seeds[block - 1], system.evaluator.model.description());
            let of_state = seed.initial_state.first().map(|&(state, _)| model.state_name(state));
            let name = seed.parameters.first().map(|&(p, _)| model.parameter_names[p].clone());
            let name = system.norms.ranks.first_message(name.or(of_state)).unwrap_or_default();
            return Err(upset_balance(&name, given.t));
        };
        current.x[layout.block(block)].copy_from_slice(&change);
    }
    if !totals.are_linear {
        step_loop.warnings.once("steady derivatives", || {
            "the derivatives of the steady start may be wrong: it is one of many steady states, and \
             no weighted sum of the states singles it out\n  try: the conserved amounts as states, \
             such as a volume in place of a level"
                .to_owned()
        });
    }
    Ok(totals)
}

/// The failure of a derivative by an input that cannot change and leave a steady state.
pub(crate) fn upset_balance(input: &str, t: f64) -> Box<Failure> {
    let message = format!(
        "the steady start has no derivative by `{input}`\n  any change in it upsets a balance, so \
         that the steady state jumps or is lost; or else rounding hides the slowest rates\n  try: \
         leaving it out of `With Respect To`"
    );
    Failure::new(Cause::NoConsistentStart, t, 0.0, message).blaming(input.to_owned())
}

fn warn_of_totals(step_loop: &mut StepLoop, advice: &str) {
    step_loop.warnings.once("steady totals", || {
        format!(
            "the steady start may be one of many steady states, and not the one that keeps what the \
             equations conserve\n  try: {advice}"
        )
    });
}

fn no_steady_state(
    step_loop: &mut StepLoop,
    Unsettled { drift, .. }: &Unsettled,
    trouble: Option<StepFailure>,
) -> Box<Failure> {
    let (system, t) = (&step_loop.system, step_loop.current.t);
    let ranks = &system.norms.ranks;
    let most = ranks.max(drift.iter().fold(0.0, |most, it| it.abs().max(most)));
    let state = drift.iter().position(|it| most > 0.0 && it.abs() == most);
    let name = state.map(|state| system.evaluator.model.description().state_name(state));
    let name = ranks.first_message(name).filter(|_| !system.evaluator.is_doomed(ranks));
    let Some(name) = name else {
        return Diagnosis(step_loop).of_start(trouble.unwrap_or(StepFailure::NoConvergence), PLACE);
    };
    let message = format!(
        "cannot start from {PLACE} at t = {}\n  no steady state was found: `{name}` keeps changing\n  \
         try: sources and sinks that can balance, better first guesses in `States`, or a start \
         without `Consistent Start: States`",
        step_loop.clock.show(t)
    );
    Failure::new(Cause::NoConsistentStart, t, 0.0, message).blaming(name)
}
