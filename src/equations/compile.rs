//! Builds a model from a deck's equations.

use std::sync::Arc;

use indexmap::IndexMap;

use super::function::Compiled;
use super::graph::{Graph, Id, Slot};
use super::model::TypedModel;
use super::overlay::{Base, Overlay};
use super::risks::find_risks;
use super::scope::{Meaning, Scope};
use super::sections::{
    EventDraft, Factory, Rates, Reader, ResponseDraft, constraints, initial_values,
};
use super::structure::{System, recognise};
use super::switches::{hold, markers};
use super::texts::Texts;
use crate::model::{
    Description, EquationsSection, Event, EventSection, Form, Function, ModelError, ModelEvaluator,
    ResponseSection,
};
use crate::parameters::InputError;

/// The model that a deck's `Model`, `Events` and `Responses` lists state, or all their mistakes.
pub(crate) fn compile(
    section: &EquationsSection,
    events: &IndexMap<String, EventSection>,
    responses: &IndexMap<String, ResponseSection>,
) -> Result<Box<dyn ModelEvaluator>, InputError> {
    Texts::new(section, events, responses).check_size()?;
    let mut scope = declare(section)?;
    let system = read_equations(&mut scope, section);
    let (description, initial_map) = describe(&mut scope, section);
    let rates = match &system {
        Some(System { form: Form::Explicit, rows, .. }) => Rates::Explicit(rows),
        Some(_) => Rates::Unavailable,
        None => Rates::Undecided,
    };
    let mut reader = Reader { scope: &mut scope, rates };
    let stiff_rows = read_stiff_terms(&mut reader, section);
    let events = events.iter().map(|(name, event)| reader.event(name, event)).collect();
    let responses = responses.iter().map(|(name, terms)| reader.response(name, terms)).collect();
    scope.check()?;

    let system = system.expect("equations without mistakes form a system");
    let draft = Draft { description, initial_map, system, stiff_rows, events, responses };
    match draft.compile(scope) {
        Ok(model) => Ok(Box::new(model)),
        Err(failure) => Err(InputError::at(&["Model", "Equations"], failure.to_string())),
    }
}

fn declare(section: &EquationsSection) -> Result<Scope<'_>, InputError> {
    if section.states.is_empty() {
        let message = "the model has no states: give `States` and `Equations`, or a `Model Type`";
        return Err(InputError::at(&["Model"], message));
    }
    let mut scope = Scope::new();
    for (index, name) in section.states.keys().enumerate() {
        scope.declare(&["Model", "States", name], Meaning::State(index));
    }
    for (index, name) in section.parameters.keys().enumerate() {
        scope.declare(&["Model", "Parameters", name], Meaning::Parameter(index));
    }
    scope.define(&section.definitions);
    Ok(scope)
}

fn read_equations<'d>(scope: &mut Scope<'d>, section: &'d EquationsSection) -> Option<System> {
    let read = |(index, text): (usize, &'d String)| {
        scope.equation(&["Model", "Equations", &index.to_string()], text)
    };
    let residuals: Vec<_> = section.equations.iter().enumerate().map(read).collect();
    let states: Vec<&str> = section.states.keys().map(String::as_str).collect();
    recognise(scope, &residuals, &states)
}

/// The description as far as it does not depend on the equations, and the initial values'
/// expressions if they use parameters.
fn describe<'d>(
    scope: &mut Scope<'d>,
    section: &'d EquationsSection,
) -> (Description, Option<Vec<Id>>) {
    let mut description = Description::new(Form::Implicit, [])
        .with_names(section.states.keys())
        .with_parameters(section.parameters.iter().map(|(name, &value)| (name, value)));
    let start = initial_values(scope, "States", &section.states, &description.parameters);
    let nodes: Vec<Id> = start.iter().map(|&(_, node, _)| node).collect();
    description.initial_state = start.iter().map(|&(.., value)| value).collect();
    let guesses = &section.initial_derivatives;
    for (i, _, value) in
        initial_values(scope, "Initial Derivatives", guesses, &description.parameters)
    {
        description.initial_derivative.resize(section.states.len(), 0.0);
        description.initial_derivative[i] = value;
    }
    description.constraints = constraints(scope, &section.constraints);
    (description, scope.graph.inputs_of_all(&nodes).contains(Slot::Parameter).then_some(nodes))
}

/// The stiff part of each state's f; empty if the deck names none.
fn read_stiff_terms<'d>(reader: &mut Reader<'_, 'd>, section: &'d EquationsSection) -> Vec<Id> {
    let path = ["Model", "Stiff Terms"];
    if section.stiff_terms.is_empty() {
        return Vec::new();
    } else if matches!(reader.rates, Rates::Unavailable) {
        reader.scope.refuse(&path, "`Stiff Terms` needs explicit equations, each `x' = ...`");
    }
    let mut rows = vec![Id::ZERO; section.states.len()];
    for (state, node) in reader.assignments(&path, &section.stiff_terms) {
        rows[state] = node;
    }
    rows
}

/// A model that is read and has no mistakes.
struct Draft<'d> {
    description: Description,
    initial_map: Option<Vec<Id>>,
    system: System,
    stiff_rows: Vec<Id>,
    events: Vec<EventDraft<'d>>,
    responses: Vec<ResponseDraft<'d>>,
}

impl Draft<'_> {
    /// The expressions that are integrated, and so must be smooth within a step.
    fn integrated(&mut self) -> impl Iterator<Item = &mut Id> {
        let integrands = self.responses.iter_mut().filter_map(|terms| terms.integral.as_mut());
        self.system.rows.iter_mut().chain(&mut self.stiff_rows).chain(integrands)
    }

    fn compile(mut self, mut scope: Scope) -> Result<TypedModel, ModelError> {
        let mut roots: Vec<Id> = self.integrated().map(|root| *root).collect();
        let switches = hold(&mut scope.graph, &mut roots, &scope.switch_texts)?;
        let (rows, stiff_rows) = (self.system.rows.len(), self.stiff_rows.len());
        let watched = [&roots[..rows], &roots[rows + stiff_rows..]].concat();
        self.description.risky_operations = find_risks(&scope.graph, &watched)?;
        self.integrated().zip(roots).for_each(|(root, held)| *root = held);

        let marked = |event: &EventDraft| {
            let name = event.name.to_owned();
            markers(&mut scope.graph, event.when).into_iter().map(move |node| (name.clone(), node))
        };
        let markers: Vec<_> = self.events.iter().flat_map(marked).collect();

        let Self { mut description, system, .. } = self;
        let graph = &scope.graph;
        let mut factory = Functions { graph, made: Vec::new() };
        factory.made.extend(switches.as_ref().map(|switches| switches.distances.clone()));
        description.switches = switches.map(|switches| Arc::new(switches) as _);
        description.form = system.form;
        description.is_typed = true;
        description.algebraic = Some(system.algebraic);
        let stiff_part = (!self.stiff_rows.is_empty())
            .then(|| TypedModel::new(description.clone(), graph, &self.stiff_rows).map(Box::new))
            .transpose()?;
        if let Some(nodes) = &self.initial_map {
            description.initial_map = Some(factory.keep(Compiled::new(graph, nodes)?));
        }
        for event in &self.events {
            description.events.push(event.compile(&mut factory)?);
        }
        for (name, node) in &markers {
            let marker = Event::new(name, Compiled::new(graph, &[*node])?);
            description.events.push(Event { is_marker: true, ..marker });
        }
        for response in &self.responses {
            description.responses.push(response.compile(&mut factory)?);
        }
        let conditions = self.events.iter().map(|event| event.when);
        description.all_conditions =
            factory.batch(conditions.chain(markers.iter().map(|it| it.1)))?;
        description.all_integrands =
            factory.batch(self.responses.iter().filter_map(|terms| terms.integral))?;
        let mut model = TypedModel::new(description, graph, &system.rows)?;
        (model.stiff_part, model.functions) = (stiff_part, factory.made);
        Ok(model)
    }
}

/// Compiles functions, and remembers them so that their derivatives can be prepared.
struct Functions<'g> {
    graph: &'g Graph,
    made: Vec<Arc<Compiled>>,
}

impl Functions<'_> {
    fn keep(&mut self, function: Compiled) -> Arc<Compiled> {
        let function = Arc::new(function);
        self.made.push(function.clone());
        function
    }

    /// Several scalars in one piece of code, which shares their subexpressions and stays in cache.
    fn batch(
        &mut self,
        nodes: impl Iterator<Item = Id>,
    ) -> Result<Option<Arc<dyn Function>>, ModelError> {
        let nodes: Vec<_> = nodes.collect();
        Ok(if nodes.len() < 2 { None } else { Some(self.keep(Compiled::new(self.graph, &nodes)?)) })
    }
}

impl Factory for Functions<'_> {
    fn scalar(&mut self, node: Id, data: Vec<Vec<f64>>) -> Result<Arc<dyn Function>, ModelError> {
        Ok(self.keep(Compiled::new(self.graph, &[node])?.with_data(data)))
    }

    fn reset(&mut self, assignments: &[(usize, Id)]) -> Result<Arc<dyn Function>, ModelError> {
        let top = self.keep(Compiled::scattered(self.graph, assignments.iter().copied())?);
        Ok(Arc::new(Overlay { base: Base::State, places: top.places().to_vec(), top }))
    }
}
