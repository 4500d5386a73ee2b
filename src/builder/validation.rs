//! The mistakes that only a model can show, all found before a run starts.

use std::collections::{HashMap, HashSet};

use super::integrator_builder::IntegratorBuilder;
use crate::deck::{AbsoluteTolerance, Deck};
use crate::integrator::{Assembly, Error, Extras, Problem, Wanted, agreed};
use crate::model::{ModelEvaluator, Ode, Response, stem};
use crate::parameters::{InputError, canonical};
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
    let declared = typed.declared_names();
    let names = |are_parameters: bool| {
        declared.iter().filter(move |it| it.is_parameter == are_parameters).map(|it| &*it.name)
    };
    if deck.model.kind.get().is_some() || names(false).next().is_none() {
        return Vec::new();
    }
    let values: HashMap<_, _> = typed.plain_parameters().collect();
    let parameters = names(true).map(|name| (name, values.get(name).copied().unwrap_or(1.0)));
    let stand_in = Ode::new(vec![1.0; names(false).count()], |_, _, _| {})
        .describe(|it| it.with_names(names(false)).with_parameters(parameters));
    let mut problem = outline(&stand_in, deck);
    // Only compiling shows how many elements an array has, and which states have velocities.
    if declared.iter().any(|it| it.is_array) || typed.equations.iter().any(|it| it.contains("''")) {
        let [states, parameters] = [false, true].map(|it| names(it).collect::<Vec<_>>());
        let unknown = unknown_stems(deck, &states, &parameters);
        return unknown.into_iter().chain(problem.check().err()).collect();
    }
    let of_columns = problem.choose_columns(deck).err();
    mistakes_in(builder, &problem).into_iter().chain(of_columns).collect()
}

/// The names in settings that are wrong whatever their subscripts and primes.
fn unknown_stems(deck: &Deck, states: &[&str], parameters: &[&str]) -> Vec<InputError> {
    let mut mistakes = Vec::new();
    let mut check = |list: [&str; 2], kind: Wanted, entries: Vec<(String, &str)>| {
        let known = states.iter().chain(parameters.iter().filter(|_| kind == Wanted::Either));
        let stems: HashSet<_> = known.clone().map(|name| canonical(stem(name))).collect();
        for (key, name) in entries.iter().filter(|it| !stems.contains(&canonical(stem(it.1)))) {
            mistakes.push(kind.unknown(&[list[0], list[1], key], name, known.clone().copied()));
        }
    };
    if let AbsoluteTolerance::Named(named) = &deck.integrator.absolute_tolerance {
        check(["Integrator Settings", "Absolute Tolerance"], Wanted::State, keys(named.keys()));
    }
    let inputs = deck.sensitivity.iter().flat_map(|it| &it.inputs).flatten();
    check(["Sensitivity Settings", "With Respect To"], Wanted::Either, items(inputs));
    check(["Output", "States"], Wanted::State, items(deck.output.states.iter().flatten()));
    if let Some(sweep) = &deck.sweep {
        check(["Sweep", "List"], Wanted::Either, keys(sweep.list.keys()));
        check(["Sweep", "Grid"], Wanted::Either, keys(sweep.grid.keys()));
    }
    mistakes
}

/// The keys of a map, each after the last name of its path.
fn keys<'d>(names: impl Iterator<Item = &'d String>) -> Vec<(String, &'d str)> {
    names.map(|name| (name.clone(), name.as_str())).collect()
}

/// The same for the items of an array.
fn items<'d>(names: impl Iterator<Item = &'d String>) -> Vec<(String, &'d str)> {
    names.enumerate().map(|(item, name)| (item.to_string(), name.as_str())).collect()
}

fn mistakes_in(builder: &IntegratorBuilder, problem: &Problem) -> Vec<InputError> {
    let deck = builder.deck();
    let of_tolerances = match deck.limits() {
        Ok(_) => Assembly { deck, problem }.tolerances().err(),
        Err(_) => problem.absolute_tolerances(&deck.integrator.absolute_tolerance).err(),
    };
    let of_plan = Plan::new(deck, problem).err();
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
