//! Adds a deck's initial values, constraints, events, responses and quantities to a Rust model.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;

use super::backend::{Assignments, Backend, Factory};
use super::compile::Lists;
use super::distributed::Gathered;
use super::events::{EventDraft, EventPlan};
use super::excursions::{table_ranges, watch};
use super::function::Compiled;
use super::graph::{Id, Node, Slot};
use super::indexed::{Family, Formulas};
use super::language::{Kind, Plan, Scope};
use super::overlay::{Base, Overlay};
use super::sections::{Reader, ResponseDraft};
use super::texts::Texts;
use super::unrolled::Unrolled;
use crate::model::{
    Array, Arrays, Description, Function, Given, ModelError, Quantities, Sign, TableRange, stem,
};
use crate::parallel::Communicator;
use crate::parameters::{InputError, canonical, find_names};

/// Adds what the deck says about a model that it does not itself define. Events and responses that
/// the model already has are kept as they are. Under MPI this is collective.
pub(crate) fn extend(description: &mut Description, lists: &Lists) -> Result<(), InputError> {
    let texts = Texts::new(lists);
    texts.check_size()?;
    let mut mentioned = texts.names().unwrap_or_default();
    let section = lists.model;
    let keys = section
        .states
        .keys()
        .chain(section.initial_derivatives.keys())
        .chain(section.definitions.keys());
    let keys = keys.chain(lists.events.values().flat_map(|event| event.set.keys()));
    let keys = keys.chain(lists.responses.values().flat_map(|response| response.data.keys()));
    mentioned.extend(keys.map(|name| canonical(name).into_owned()));
    // A large model's names are stored only if they are needed to word a mistake.
    let draft =
        Draft::read(lists, description, |name| mentioned.contains(canonical(name).as_ref()));
    let draft = draft.or_else(|_| Draft::read(lists, description, |_| true))?;
    draft.apply(description).map_err(|failure| InputError::new(failure.to_string()))
}

/// Additions that are read and have no mistakes, with states numbered as in the whole state.
struct Draft<'d> {
    formulas: Formulas,
    start: Vec<Family>,
    /// Each state's initial value, and the first guess for its derivative.
    values: [Vec<(usize, f64)>; 2],
    constraints: Vec<(usize, Sign)>,
    events: Vec<EventDraft<'d>>,
    responses: Vec<ResponseDraft<'d>>,
    quantities: (Arrays, Vec<Family>),
    tables: Vec<(TableRange, Id)>,
}

fn adopt_names(scope: &mut Scope, model: &Description, is_needed: impl Fn(&str) -> bool) {
    let scalar = |(start, name)| Array { name, start, axes: Vec::new() };
    if model.is_typed {
        model.state_arrays.0.iter().for_each(|array| scope.adopt(array, Kind::State));
        return model
            .parameter_arrays
            .0
            .iter()
            .for_each(|array| scope.adopt(array, Kind::Parameter));
    }
    let states = (0..model.communicator.sum(model.size() as f64) as usize)
        .map(|it| (it, model.global_name(it)));
    states.filter(|it| is_needed(&it.1)).for_each(|it| scope.adopt(&scalar(it), Kind::State));
    model
        .parameter_names
        .iter()
        .cloned()
        .enumerate()
        .for_each(|it| scope.adopt(&scalar(it), Kind::Parameter));
}

impl<'d> Draft<'d> {
    fn read(
        lists: &Lists<'d>,
        model: &Description,
        is_needed: impl Fn(&str) -> bool,
    ) -> Result<Self, InputError> {
        let (section, mut scope) = (lists.model, Scope::new());
        adopt_names(&mut scope, model, is_needed);
        let (mut p, given): (_, HashMap<_, _>) =
            (model.parameters.clone(), section.plain_parameters().collect());
        find_names(given.keys().copied(), &model.parameter_names)
            .into_iter()
            .for_each(|(name, index)| p[index] = given[name]);
        scope.declare_all(section, &Plan::default());
        // A model that was compiled from this list already has its values.
        let is_own = model.is_typed && !section.equations.is_empty();
        let mut texts = IndexMap::new();
        for (key, given) in section.states.iter().filter(|_| !is_own) {
            match given {
                Given::Expression(text) => _ = texts.insert(key, text),
                _ => scope.refuse(&["Model", "States", key], "for a model that the deck does not define, this must be a number or an expression"),
            }
        }
        let mut reader = Reader::new(&mut scope);
        let (inputs, mut values) =
            ([&[lists.initial_time][..], &[], &[], &p], [Vec::new(), Vec::new()]);
        let guesses = section.initial_derivatives.iter().filter(|_| !is_own).collect();
        let [start, _] =
            [("States", texts), ("Initial Derivatives", guesses)].map(|(list, texts)| {
                let families = reader.initial_values(list, texts);
                let values = &mut values[usize::from(list != "States")];
                reader.evaluate_start(
                    list,
                    &families,
                    &inputs,
                    |it| model.global_name(it),
                    |state, value| values.push((state, value)),
                );
                families
            });
        let start = reader.assignments(&["Model", "States"], start).families(reader.scope.graph());
        let constraints = reader.constraints(if is_own { &[] } else { &section.constraints });
        let key: fn(&str) -> &str = if model.is_typed { stem } else { |name| name };
        let known: HashSet<_> = model.events.iter().map(|event| key(&event.name)).collect();
        let events = lists.events.iter().filter(|it| !known.contains(key(it.0)));
        let events = events.flat_map(|(name, event)| reader.events(name, event)).collect();
        let known: HashSet<_> = model.responses.iter().map(|response| &response.name).collect();
        let responses = lists.responses.iter().filter(|it| !known.contains(it.0));
        let responses = responses.map(|(name, terms)| reader.response(name, terms)).collect();
        let quantities = reader.quantities(if is_own && model.quantities.is_some() {
            &[]
        } else {
            &lists.quantities
        });
        reader.refuse_rates();
        let tables = watch(reader.scope, std::mem::take(&mut reader.followed));
        let tables = scope.noting(&["Model", "Tables"], tables).unwrap_or_default();
        scope.check()?;
        Ok(Self {
            formulas: scope.formulas,
            start,
            values,
            constraints,
            events,
            responses,
            quantities,
            tables,
        })
    }

    fn apply(mut self, model: &mut Description) -> Result<(), ModelError> {
        let unrolled = Unrolled::new(&mut self.formulas).map_err(ModelError::Fatal)?;
        let locals =
            model.global_indices.as_ref().map(|indices| indices.iter().copied().zip(0..).collect());
        let mut share = Share {
            formulas: self.formulas,
            unrolled,
            locals,
            communicator: model.communicator.clone(),
        };
        let [values, guesses] = self.values.map(|entries| share.own(entries));
        values.into_iter().for_each(|(state, value)| model.initial_state[state] = value);
        for (state, value) in guesses {
            model.initial_derivative.resize(model.size(), 0.0);
            model.initial_derivative[state] = value;
        }
        model.constraints.extend(share.own(self.constraints));

        let uses_parameters = self.start.iter().any(|it| !share.formulas.graph.is_known(it.value));
        if uses_parameters || model.initial_map.is_some() && !self.start.is_empty() {
            let entries = share.unrolled.entries(&mut share.formulas, &self.start)?;
            let entries = share.own(entries);
            let places = entries.iter().map(|it| it.0).collect();
            let top = Arc::new(Compiled::scattered(&share.formulas.graph, entries)?);
            let constant = || Base::Constant(model.initial_state.clone());
            let base = model.initial_map.clone().map_or_else(constant, Base::Function);
            model.initial_map = Some(Arc::new(Overlay { base, places, top }));
        }
        self.events.iter_mut().for_each(|event| {
            event.open(|node| share.unrolled.opened(&mut share.formulas.graph, node))
        });
        EventPlan::added_to(model, &mut share.formulas.graph, self.events)
            .compile(&mut share, model)?;
        for response in &self.responses {
            model.responses.push(response.compile(&mut share)?);
            model.all_integrands = None;
        }
        let (arrays, quantities) = self.quantities;
        if !quantities.is_empty() {
            let entries = share.unrolled.entries(&mut share.formulas, &quantities)?;
            let values = share.several(&entries.into_iter().map(|it| it.1).collect::<Vec<_>>())?;
            model.quantities = Some(Quantities { arrays, values });
        }
        if model.table_ranges.is_none() {
            model.table_ranges = table_ranges(self.tables, &mut share)?;
        }
        Ok(())
    }
}

/// Compiles expressions of the whole state for this rank's share of it.
struct Share {
    formulas: Formulas,
    unrolled: Unrolled,
    /// On several ranks, the index here of each state that lies here.
    locals: Option<HashMap<usize, usize>>,
    communicator: Communicator,
}

impl Share {
    fn local(&self, state: usize) -> Option<usize> {
        self.locals.as_ref().map_or(Some(state), |locals| locals.get(&state).copied())
    }

    /// The entries for states on this rank, by their indices here.
    fn own<T>(&self, entries: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, T)> {
        entries.into_iter().filter_map(|(state, item)| Some((self.local(state)?, item))).collect()
    }

    /// Compiles the roots that have a place on this rank. Every rank passes the same roots, so that
    /// all gather the same states.
    fn function(
        &mut self,
        entries: Vec<(Option<usize>, Id)>,
        data: Vec<Vec<f64>>,
    ) -> Result<Arc<dyn Function>, ModelError> {
        let (places, mut roots): (Vec<_>, Vec<_>) = entries.into_iter().unzip();
        let (is_distributed, mut locals) = (self.communicator.is_distributed(), Vec::new());
        let (graph, known) = (&mut self.formulas.graph, &self.locals);
        roots.iter_mut().for_each(|root| *root = self.unrolled.opened(graph, *root));
        graph.rewrite(&mut roots, |graph, _, node| {
            let Node::Input(Slot::State, state) = node else { return graph.intern(node) };
            let local = known
                .as_ref()
                .map_or(Some(state as usize), |it| it.get(&(state as usize)).copied());
            locals.push(local);
            graph.input(Slot::State, local.filter(|_| !is_distributed).unwrap_or(locals.len() - 1))
        });
        let placed = places.into_iter().zip(roots).filter_map(|(place, root)| Some((place?, root)));
        let inner = Compiled::scattered(graph, placed)?.with_data(data);
        if is_distributed {
            Ok(Arc::new(Gathered { inner, locals, communicator: self.communicator.clone() }))
        } else {
            Ok(Arc::new(inner))
        }
    }
}

impl Factory for Share {
    /// The first rank contributes the whole values.
    fn values(
        &mut self,
        nodes: &[Id],
        data: Vec<Vec<f64>>,
    ) -> Result<Arc<dyn Function>, ModelError> {
        let is_first = self.communicator.rank() == 0;
        let own = nodes
            .iter()
            .enumerate()
            .map(|(place, &node)| (Some(place), if is_first { node } else { Id::ZERO }));
        self.function(own.chain(nodes.iter().map(|&node| (None, node))).collect(), data)
    }

    fn reset(&mut self, assignments: &Assignments) -> Result<Arc<dyn Function>, ModelError> {
        let families = assignments.families(&mut self.formulas.graph);
        let entries = self.unrolled.entries(&mut self.formulas, &families)?.into_iter();
        let entries: Vec<_> = entries.map(|(state, node)| (self.local(state), node)).collect();
        let places = entries.iter().filter_map(|&(place, _)| place).collect();
        Ok(Arc::new(Overlay {
            base: Base::State,
            top: self.function(entries, Vec::new())?,
            places,
        }))
    }
}
