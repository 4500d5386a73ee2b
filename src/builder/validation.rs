//! The mistakes that only a model can show, all found before a run starts.

use std::collections::HashSet;

use super::integrator_builder::IntegratorBuilder;
use crate::deck::Deck;
use crate::integrator::{Assembly, Error, Extras, Problem, agreed};
use crate::model::{ModelEvaluator, Ode, Response};
use crate::parameters::InputError;
use crate::run::RestartFiles;
use crate::sensitivity::Plan;

/// What solving this model would be refused for. Assembling an integrator can be dear, so what
/// only that shows is left to the solve, unless `is_last_look` or there are other mistakes.
/// Collective.
pub(crate) fn mistakes_with(
    builder: &IntegratorBuilder,
    model: &dyn ModelEvaluator,
    is_last_look: bool,
) -> Vec<InputError> {
    let (deck, ranks) = (builder.deck(), &model.description().communicator);
    let (problem, mut mistakes) = match agreed(ranks, Problem::new(model, deck)) {
        Ok(problem) => (problem, Vec::new()),
        Err(mistake) => (outline(model, deck), vec![mistake]),
    };
    mistakes.extend(mistakes_in(builder, &problem));
    if ranks.any(is_last_look || !mistakes.is_empty()) {
        mistakes.extend(assemble(Deck::clone(deck), problem).err());
    }
    mistakes
}

/// As [`mistakes_with`], for typed equations that do not compile. Their
/// names are known all the same.
pub(crate) fn mistakes_with_names_alone(builder: &IntegratorBuilder) -> Vec<InputError> {
    let (deck, typed) = (builder.deck(), &builder.deck().model.typed);
    if deck.model.kind.get().is_some() || typed.states.is_empty() {
        return Vec::new();
    }
    let parameters = typed.parameters.iter().map(|(name, &value)| (name, value));
    let stand_in = Ode::new(vec![1.0; typed.states.len()], |_, _, _| {})
        .describe(|it| it.with_names(typed.states.keys()).with_parameters(parameters));
    mistakes_in(builder, &outline(&stand_in, deck))
}

fn mistakes_in(builder: &IntegratorBuilder, problem: &Problem) -> Vec<InputError> {
    let deck = builder.deck();
    let of_tolerances = match deck.limits() {
        Ok(_) => Assembly { deck, problem }.tolerances().err(),
        Err(_) => problem.absolute_tolerances(&deck.integrator.absolute_tolerance).err(),
    };
    let plan = Plan::new(deck, problem);
    let of_plan =
        plan.and_then(|plan| RestartFiles::check_method(deck, false, plan.as_ref())).err();
    let of_sweep = builder.has_sweep().then(|| builder.sweep(problem.model).check(problem).err());
    [problem.check().err(), of_tolerances, of_plan, of_sweep.flatten()]
        .into_iter()
        .flatten()
        .collect()
}

/// The model with the names and times of the deck's responses, but none of the deck's expressions.
fn outline<'m>(model: &'m dyn ModelEvaluator, deck: &Deck) -> Problem<'m> {
    let mut problem =
        Problem::plain(model, deck.integrator.initial_time, deck.integrator.final_time);
    let own: HashSet<_> = model.description().responses.iter().map(|it| &it.name).collect();
    let added = deck.responses.iter().filter(|(name, _)| !own.contains(name));
    let added = added.map(|(name, it)| Response { times: it.times.clone(), ..Response::new(name) });
    problem.description.to_mut().responses.extend(added);
    problem
}

/// Finds a method that does not suit the model, or a start against a constraint. The mistakes that
/// would come first and are already known are put right for it.
fn assemble(mut deck: Deck, mut problem: Problem) -> Result<(), InputError> {
    if problem.absolute_tolerances(&deck.integrator.absolute_tolerance).is_err() {
        deck.integrator.absolute_tolerance = Deck::default().integrator.absolute_tolerance;
    }
    problem.description.to_mut().responses.iter_mut().for_each(|it| it.times.clear());
    // One sensitivity shows whether the method can carry any.
    let plan = Plan::new(&deck, &problem).ok().flatten();
    let seeds = plan.iter().flat_map(Plan::seeds).take(1).collect();
    let extras = Extras { seeds, ..Extras::default() };
    let (assembly, description) =
        (Assembly { deck: &deck, problem: &problem }, &problem.description);
    // Each member of a sweep has a start of its own.
    if deck.sweep.is_some() || !description.communicator.any(!description.constraints.is_empty()) {
        return assembly.unstarted(extras).map(drop);
    }
    match assembly.started(extras) {
        Err(Error::Input(mistake)) => Err(mistake),
        _ => Ok(()),
    }
}
