//! Adds a deck's initial values, constraints, events and responses to a Rust model.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use indexmap::IndexMap;

use super::Texts;
use super::distributed::Gathered;
use super::function::Compiled;
use super::graph::{Graph, Id, Node, Slot};
use super::overlay::{Base, Overlay};
use super::scope::{Meaning, Scope};
use super::sections::{
    EventDraft, Factory, Rates, Reader, ResponseDraft, constraints, initial_values,
};
use crate::model::{
    Description, EquationsSection, EventSection, Function, ModelError, ResponseSection, Sign,
};
use crate::parallel::Communicator;
use crate::parameters::{InputError, canonical, find_names};

/// Adds what the deck says about a model that it does not itself define. Events and responses that
/// the model already has are kept as they are. Under MPI this is collective.
pub(crate) fn extend(
    description: &mut Description,
    section: &EquationsSection,
    events: &IndexMap<String, EventSection>,
    responses: &IndexMap<String, ResponseSection>,
) -> Result<(), InputError> {
    let texts = Texts::new(section, events, responses);
    texts.check_size()?;
    let events = new_entries(events, description.events.iter().map(|event| &event.name));
    let responses = new_entries(responses, description.responses.iter().map(|known| &known.name));
    let deck = Additions { section, events, responses };
    // A model that was compiled from this list already has all that the list says.
    let is_own = description.is_typed && !section.equations.is_empty();
    if deck.events.is_empty() && deck.responses.is_empty() && (is_own || !deck.changes_states()) {
        return Ok(());
    }
    let mut mentioned = texts.names().unwrap_or_default();
    mentioned.extend(deck.keys().map(|name| canonical(name).into_owned()));
    // A large model's names are stored only if they are needed to word a mistake.
    let draft = deck.read(description, |name| mentioned.contains(canonical(name).as_ref()));
    let draft = draft.or_else(|_| deck.read(description, |_| true))?;
    draft.apply(description).map_err(|failure| InputError::new(failure.to_string()))
}

fn new_entries<'d, 'k, T>(
    entries: &'d IndexMap<String, T>,
    known: impl Iterator<Item = &'k String>,
) -> Vec<(&'d String, &'d T)> {
    let known: HashSet<_> = known.collect();
    entries.iter().filter(|(name, _)| !known.contains(name)).collect()
}

struct Additions<'d> {
    section: &'d EquationsSection,
    events: Vec<(&'d String, &'d EventSection)>,
    responses: Vec<(&'d String, &'d ResponseSection)>,
}

impl<'d> Additions<'d> {
    fn changes_states(&self) -> bool {
        let EquationsSection { states, initial_derivatives, constraints, .. } = self.section;
        !(states.is_empty() && initial_derivatives.is_empty() && constraints.is_empty())
    }

    /// The names that the deck declares or gives values to.
    fn keys(&self) -> impl Iterator<Item = &'d String> {
        let section = self.section;
        let lists = [&section.states, &section.initial_derivatives, &section.definitions];
        let lists = lists.into_iter().chain(self.events.iter().map(|(_, event)| &event.set));
        let data = self.responses.iter().flat_map(|(_, response)| response.data.keys());
        lists.flat_map(IndexMap::keys).chain(data)
    }

    /// Reads the lists, with states numbered as in the whole state.
    fn read(
        &self,
        model: &Description,
        is_needed: impl Fn(&str) -> bool,
    ) -> Result<Draft<'d>, InputError> {
        let (section, mut scope) = (self.section, Scope::new());
        let mut locals = HashMap::new();
        for state in 0..model.communicator.sum(model.size() as f64) as usize {
            let name = model.global_name(state);
            if is_needed(&name) {
                scope.adopt(&name, Meaning::State(state));
                locals.insert(state, None);
            }
        }
        for local in 0..model.size() {
            locals.entry(model.global_index(local)).and_modify(|entry| *entry = Some(local));
        }
        let mut p = model.parameters.clone();
        for (index, name) in model.parameter_names.iter().enumerate() {
            scope.adopt(name, Meaning::Parameter(index));
        }
        let given = section.parameters.keys().map(String::as_str);
        for (name, index) in find_names(given, &model.parameter_names) {
            p[index] = section.parameters[name];
        }
        scope.define(&section.definitions);
        let start = initial_values(&mut scope, "States", &section.states, &p);
        let guesses = &section.initial_derivatives;
        let guesses = initial_values(&mut scope, "Initial Derivatives", guesses, &p);
        let constraints = constraints(&mut scope, &section.constraints);
        let mut reader = Reader { scope: &mut scope, rates: Rates::Unavailable };
        let events = self.events.iter().map(|(name, event)| reader.event(name, event)).collect();
        let responses = self.responses.iter().map(|(name, r)| reader.response(name, r)).collect();
        scope.check()?;
        let share = Share { graph: scope.graph, locals, communicator: model.communicator.clone() };
        Ok(Draft { share, start, guesses, constraints, events, responses })
    }
}

/// Additions that are read and have no mistakes.
struct Draft<'d> {
    share: Share,
    start: Vec<(usize, Id, f64)>,
    guesses: Vec<(usize, Id, f64)>,
    constraints: Vec<(usize, Sign)>,
    events: Vec<EventDraft<'d>>,
    responses: Vec<ResponseDraft<'d>>,
}

impl Draft<'_> {
    fn apply(mut self, model: &mut Description) -> Result<(), ModelError> {
        let share = &self.share;
        for (state, value) in share.own(self.start.iter().map(|&(i, _, value)| (i, value))) {
            model.initial_state[state] = value;
        }
        for (state, value) in share.own(self.guesses.iter().map(|&(i, _, value)| (i, value))) {
            model.initial_derivative.resize(model.size(), 0.0);
            model.initial_derivative[state] = value;
        }
        model.constraints.extend(share.own(self.constraints));

        let uses_parameters = self.start.iter().any(|s| share.graph.as_constant(s.1).is_none());
        if uses_parameters || model.initial_map.is_some() && !self.start.is_empty() {
            let entries = share.own(self.start.iter().map(|&(state, node, _)| (state, node)));
            let top = Arc::new(Compiled::scattered(&share.graph, entries)?);
            let constant = || Base::Constant(model.initial_state.clone());
            let base = model.initial_map.clone().map_or_else(constant, Base::Function);
            model.initial_map =
                Some(Arc::new(Overlay { base, places: top.places().to_vec(), top }));
        }
        for event in &self.events {
            model.events.push(event.compile(&mut self.share)?);
            model.all_conditions = None;
        }
        for response in &self.responses {
            model.responses.push(response.compile(&mut self.share)?);
            model.all_integrands = None;
        }
        Ok(())
    }
}

/// Compiles expressions of the whole state for this rank's share of it.
struct Share {
    graph: Graph,
    /// For each state that the deck mentions, its index on this rank if it lies here.
    locals: HashMap<usize, Option<usize>>,
    communicator: Communicator,
}

impl Share {
    /// The entries for states on this rank, by their indices here.
    fn own<T>(&self, entries: impl IntoIterator<Item = (usize, T)>) -> Vec<(usize, T)> {
        entries.into_iter().filter_map(|(state, item)| Some((self.locals[&state]?, item))).collect()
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
        self.graph.rewrite(&mut roots, |graph, _, node| {
            let Node::Input(Slot::State, state) = node else { return graph.intern(node) };
            let local = self.locals[&(state as usize)];
            locals.push(local);
            graph.input(Slot::State, local.filter(|_| !is_distributed).unwrap_or(locals.len() - 1))
        });
        let placed = places.into_iter().zip(roots).filter_map(|(place, root)| Some((place?, root)));
        let inner = Compiled::scattered(&self.graph, placed)?.with_data(data);
        if is_distributed {
            Ok(Arc::new(Gathered { inner, locals, communicator: self.communicator.clone() }))
        } else {
            Ok(Arc::new(inner))
        }
    }
}

impl Factory for Share {
    /// The first rank contributes the whole value.
    fn scalar(&mut self, node: Id, data: Vec<Vec<f64>>) -> Result<Arc<dyn Function>, ModelError> {
        let contribution = if self.communicator.rank() == 0 { node } else { Id::ZERO };
        self.function(vec![(Some(0), contribution), (None, node)], data)
    }

    fn reset(&mut self, assignments: &[(usize, Id)]) -> Result<Arc<dyn Function>, ModelError> {
        let entries: Vec<_> = assignments.iter().map(|(i, node)| (self.locals[i], *node)).collect();
        let places = entries.iter().filter_map(|&(place, _)| place).collect();
        Ok(Arc::new(Overlay {
            base: Base::State,
            top: self.function(entries, Vec::new())?,
            places,
        }))
    }
}
