//! Builds a model from a deck's equations.

use std::sync::Arc;

use indexmap::IndexMap;

use super::backend::{Backend, Factory, Functions, Writes};
use super::events::{EventDraft, EventPlan};
use super::excursions::{table_ranges, watch};
use super::graph::{Id, Slot, Source};
use super::indexed::{Domain, Family, Formulas, MOST_POINTS};
use super::language::{Declared, Indices, Plan, Scope};
use super::loops::{Loops, unsplit};
use super::second_order::{implied, link_velocities};
use super::sections::{Reader, ResponseDraft};
use super::structure::{Equation, Setting};
use super::syntax::Parsed;
use super::texts::Texts;
use super::unrolled::Unrolled;
use crate::model::{
    Array, Arrays, Description, EquationsSection, EventSection, Form, ModelError, ModelEvaluator,
    Quantities, ResponseSection, Sign, SlidingModel, TableRange, blend_functions,
};
use crate::parallel::Communicator;
use crate::parameters::InputError;

/// Arrays with no more states, whose expressions then have no more nodes, are written out. Such code
/// is quicker than short loops, and every switch and risky operation in it is followed.
const MOST_UNROLLED_STATES: usize = 256;
const MOST_UNROLLED_NODES: usize = 100_000;

/// Larger arrays are written out too if their index is high, up to this many nodes.
const MOST_REDUCED_NODES: usize = 500_000;

const EQUATIONS: [&str; 2] = ["Model", "Equations"];

/// What a deck says that a model is compiled from.
pub(crate) struct Lists<'d> {
    pub model: &'d EquationsSection,
    pub events: &'d IndexMap<String, EventSection>,
    pub responses: &'d IndexMap<String, ResponseSection>,
    /// Each name, and its expression unless it names a definition.
    pub quantities: Vec<(&'d str, Option<&'d str>)>,
    pub initial_time: f64,
    /// Whether the method can take nothing but x' = f.
    pub needs_explicit: bool,
    /// Whether a high index is to be reduced, and not left to the stepper.
    pub reduces_index: bool,
}

/// The model that a deck states, or all its mistakes. Collective.
pub(crate) fn compile(
    lists: &Lists,
    ranks: &Communicator,
) -> Result<Box<dyn ModelEvaluator>, InputError> {
    compile_unrolling(lists, ranks, MOST_UNROLLED_STATES)
}

pub(super) fn compile_unrolling(
    lists: &Lists,
    ranks: &Communicator,
    most_states: usize,
) -> Result<Box<dyn ModelEvaluator>, InputError> {
    Texts::new(lists).check_size()?;
    if lists.model.states.is_empty() {
        let message = "the model has no states: give `States` and `Equations`, or a `Model Type`";
        return Err(InputError::at(&["Model"], message));
    }
    let mut scope = Scope::new();
    let mut reader = Reader::new(&mut scope);
    let mut draft = Draft::read(&mut reader, lists);
    let backend = draft.backend(reader.scope, ranks, most_states);
    let backend =
        reader.scope.noting(&EQUATIONS, backend).filter(|_| !draft.declared.is_incomplete);
    let needs_explicit =
        lists.needs_explicit || reader.uses_rates() || !lists.model.stiff_terms.is_empty();
    let system = backend.and_then(|mut backend| {
        let mut system = draft.recognise(reader.scope, &mut *backend, lists, needs_explicit)?;
        if backend.has_high_index() && lists.reduces_index {
            let unrolled = draft.unrolled_for_reduction(reader.scope, ranks);
            backend = Box::new(reader.scope.noting(&EQUATIONS, unrolled)?);
            system = draft.recognise(reader.scope, &mut *backend, lists, needs_explicit)?;
        }
        Some((system, backend))
    });
    if system.as_ref().is_some_and(|((form, _), _)| *form != Form::Explicit) {
        reader.refuse_rates();
        if !lists.model.stiff_terms.is_empty() {
            scope.refuse(
                &["Model", "Stiff Terms"],
                "`Stiff Terms` needs explicit equations, each `x' = ...`",
            );
        }
    }
    scope.check()?;
    let ((form, algebraic), backend) =
        system.ok_or_else(|| InputError::at(&EQUATIONS, "the equations form no system"))?;
    let description = draft.describe(form, algebraic, &*backend, ranks);
    draft
        .compile(scope, backend, description)
        .map_err(|failure| InputError::at(&EQUATIONS, failure.to_string()))
}

/// A model that is read.
struct Draft<'d> {
    declared: Declared<'d>,
    /// Each equation's number, and its left side minus its right. Those with mistakes are left out.
    equations: Vec<(usize, Family)>,
    initial_state: Vec<f64>,
    initial_derivative: Vec<f64>,
    constraints: Vec<(usize, Sign)>,
    stiff_terms: Vec<Family>,
    events: Vec<EventDraft<'d>>,
    responses: Vec<ResponseDraft<'d>>,
    quantities: (Arrays, Vec<Family>),
    tables: Vec<(TableRange, Id)>,
}

fn read_equation(scope: &mut Scope, number: usize, parsed: &Parsed) -> Option<(usize, Family)> {
    let path = ["Model", "Equations", &number.to_string()];
    let equation = scope.lower(&path, parsed, Indices::Free)?;
    if equation.domain.points() > MOST_POINTS {
        scope.refuse(
            &path,
            format!("this equation repeats more than the limit of {MOST_POINTS:e} times"),
        );
        return None;
    }
    let (domain, condition, value) = (equation.domain, equation.condition, equation.values[0].node);
    Some((number, Family { domain, condition, place: Id::ZERO, value }))
}

impl<'d> Draft<'d> {
    fn read(reader: &mut Reader, lists: &Lists<'d>) -> Self {
        let (section, scope) = (lists.model, &mut *reader.scope);
        let parse = |(number, text): (usize, &'d String)| {
            Some((
                number,
                scope.parse(
                    &["Model", "Equations", &number.to_string()],
                    text,
                    Parsed::equation,
                )?,
            ))
        };
        let parsed: Vec<_> = section.equations.iter().enumerate().filter_map(parse).collect();
        let plan = Plan {
            is_whole_model: true,
            equations: parsed.iter().map(|it| &it.1).collect(),
            set: lists
                .events
                .values()
                .flat_map(|event| event.set.keys())
                .map(String::as_str)
                .collect(),
            initial: section.initial_derivatives.values().map(String::as_str).collect(),
            initial_time: lists.initial_time,
        };
        let mut declared = scope.declare_all(section, &plan);
        let equations: Vec<_> =
            parsed.iter().filter_map(|(number, it)| read_equation(scope, *number, it)).collect();
        declared.read_start(scope);
        let (initial_state, initial_derivative) = read_start(reader, lists, &declared);
        let constraints = reader.constraints(&section.constraints);
        let path = ["Model", "Stiff Terms"];
        let stiff_terms = reader.by_state(&path, &section.stiff_terms, &Domain::default());
        let stiff_terms = reader.assignments(&path, stiff_terms).families(reader.scope.graph());
        let events =
            lists.events.iter().flat_map(|(name, event)| reader.events(name, event)).collect();
        let responses =
            lists.responses.iter().map(|(name, terms)| reader.response(name, terms)).collect();
        let quantities = reader.quantities(&lists.quantities);
        let own = equations.iter().map(|it| &it.1).chain(declared.start.iter().map(|it| &it.1));
        let tables = watch(reader.scope, own.chain(&reader.followed).cloned().collect());
        let tables = reader.scope.noting(&["Model", "Tables"], tables).unwrap_or_default();
        Self {
            declared,
            equations,
            initial_state,
            initial_derivative,
            constraints,
            stiff_terms,
            events,
            responses,
            quantities,
            tables,
        }
    }

    fn backend(
        &self,
        scope: &mut Scope,
        ranks: &Communicator,
        most_states: usize,
    ) -> Result<Box<dyn Backend>, String> {
        let (formulas, states) = (&mut scope.formulas, &self.declared.states);
        let elements: usize =
            states.0.iter().filter(|array| !array.axes.is_empty()).map(|array| array.len()).sum();
        let nodes = self.unrolled_size(formulas);
        let is_split = ranks.is_distributed() && elements > 0;
        if is_split && self.declared.held > 0 {
            Err(unsplit(ranks, "an event sets a parameter, which every rank would have to hold"))
        } else if !is_split && elements <= most_states && nodes <= MOST_UNROLLED_NODES {
            Ok(Box::new(Unrolled::new(formulas)?))
        } else {
            let ranks = if is_split { ranks } else { &Communicator::serial() };
            Ok(Box::new(Loops::new(formulas, Arc::new(states.clone()), ranks)?))
        }
    }

    fn unrolled_size(&self, formulas: &Formulas) -> usize {
        let equations = self.equations.iter().map(|it| &it.1);
        let families = equations.chain(formulas.totals.values()).chain(&self.quantities.1);
        let sizes = families.map(|it| formulas.unrolled_size(&it.domain, &[it.value]));
        sizes.fold(0, usize::saturating_add)
    }

    fn unrolled_for_reduction(
        &self,
        scope: &mut Scope,
        ranks: &Communicator,
    ) -> Result<Unrolled, String> {
        let (nodes, cure) = (
            self.unrolled_size(&scope.formulas),
            "differentiate the constraints by hand, or for index 2 set `Suppress Algebraic Error: true`",
        );
        if ranks.is_distributed() {
            Err(unsplit(ranks, "its index is above 1"))
        } else if nodes > MOST_REDUCED_NODES {
            Err(format!(
                "these equations have an index above 1, and written out they have {nodes} operations, \
                 more than the limit of {MOST_REDUCED_NODES} for reducing it; {cure}"
            ))
        } else {
            Unrolled::new(&mut scope.formulas)
        }
    }

    /// Gives the backend the deck's equations, and those that it implies.
    fn recognise(
        &self,
        scope: &mut Scope,
        backend: &mut dyn Backend,
        lists: &Lists,
        needs_explicit: bool,
    ) -> Option<(Form, Vec<bool>)> {
        let (declared, mut equations) = (&self.declared, Vec::new());
        if declared.states.len() == 0 {
            let message =
                "the model has no states, since the range of an index of this array is empty";
            scope.refuse(&["Model", "States", declared.keys.first()?], message);
            return None;
        }
        let mut unread = lists.model.equations.len() - self.equations.len();
        for (number, Family { domain, condition, value, .. }) in &self.equations {
            let roots = [vec![*condition, *value], scope.indices_of(domain)].concat();
            let patches = backend.settle(&mut scope.formulas, domain, &roots);
            let patches = scope.noting(&["Model", "Equations", &number.to_string()], patches);
            unread += usize::from(patches.is_none());
            equations.extend(patches.into_iter().flatten().map(|patch| Equation {
                number: Some(*number),
                indices: domain.clone(),
                patch,
            }));
        }
        let count: usize = equations.iter().map(|it| it.patch.domain.points()).sum();
        let largest = equations.iter().max_by_key(|it| it.indices.0.len());
        let most_axes = declared.states.0.iter().map(|array| array.axes.len()).max();
        if count >= 2 * declared.states.len()
            && (count > 1_000_000 || largest.map(|it| it.indices.0.len()) > most_axes)
        {
            let (Equation { number, indices, .. }, states) = (largest?, declared.states.len());
            let names: Vec<_> =
                scope.axes(indices).into_iter().map(|axis| format!("`{}`", axis.name)).collect();
            let message = format!(
                "there are {count} equations for {states} states, since this one repeats over {}; to add \
                 over an index, write `sum(... for j)`",
                names.join(" and ")
            );
            scope.refuse(&["Model", "Equations", &(*number)?.to_string()], message);
            return None;
        }
        let linked = link_velocities(scope, backend, declared, &mut equations);
        scope.noting(&EQUATIONS, linked)?;
        for array in &declared.states.0[declared.states.0.len() - declared.held..] {
            let domain = scope.fresh_domain(&array.axes);
            let place = domain.place(scope.graph(), array.start);
            let roots = [Id::ONE, scope.graph().element(Source::Slot(Slot::Rate), place)];
            let patches = backend.settle(&mut scope.formulas, &domain, &roots);
            equations.extend(scope.noting(&EQUATIONS, patches)?.into_iter().map(implied));
        }
        let start =
            [&[lists.initial_time][..], &self.initial_state, &[], &declared.parameters.values];
        let (reduces_index, texts) = (lists.reduces_index, &lists.model.equations);
        let setting = Setting { declared, unread, start, needs_explicit, reduces_index, texts };
        backend.recognise(scope, &equations, &setting).filter(|_| unread == 0)
    }

    /// The description, without its functions.
    fn describe(
        &mut self,
        form: Form,
        algebraic: Vec<bool>,
        backend: &dyn Backend,
        ranks: &Communicator,
    ) -> Description {
        fn own<T: Copy>(whole: Vec<T>, indices: Option<&[usize]>) -> Vec<T> {
            let indices = indices.filter(|_| !whole.is_empty());
            indices
                .map(|indices| indices.iter().map(|&state| whole[state]).collect())
                .unwrap_or(whole)
        }
        let (indices, declared) = (backend.global_indices(), &mut self.declared);
        let held: usize = declared.states.0.iter().rev().take(declared.held).map(Array::len).sum();
        for &(state, order) in backend.further_states() {
            let name = declared.states.element_name(state) + &"'".repeat(order);
            declared.states.0.push(Array { name, start: declared.states.len(), axes: Vec::new() });
            self.initial_state.push(0.0);
            self.initial_derivative.extend(self.initial_derivative.first().map(|_| 0.0));
        }
        let (states, parameters) =
            (Arc::new(declared.states.clone()), std::mem::take(&mut declared.parameters));
        let names = states.clone();
        let mut description = Description::new(
            form,
            own(std::mem::take(&mut self.initial_state), indices.as_deref()),
        )
        .with_initial_derivative(own(
            std::mem::take(&mut self.initial_derivative),
            indices.as_deref(),
        ))
        .with_algebraic_states(own(algebraic, indices.as_deref()))
        .with_namer(move |state| names.element_name(state));
        description.constraints.extend(
            self.constraints
                .iter()
                .filter_map(|&(state, sign)| Some((backend.local(state)?, sign))),
        );
        description.held_parameters = held;
        description.further_states = backend.further_states().len();
        description.parameter_names =
            (0..parameters.arrays.len()).map(|it| parameters.arrays.element_name(it)).collect();
        (description.state_arrays, description.parameter_arrays) =
            (states, Arc::new(parameters.arrays));
        (description.parameters, description.followers) = (parameters.values, parameters.followers);
        description.is_typed = true;
        match indices {
            Some(indices) => description.distributed(ranks.clone(), indices),
            None => description,
        }
    }

    fn compile(
        mut self,
        mut scope: Scope,
        mut backend: Box<dyn Backend>,
        mut description: Description,
    ) -> Result<Box<dyn ModelEvaluator>, ModelError> {
        let formulas = &mut scope.formulas;
        let mut integrands: Vec<_> =
            self.responses.iter().filter_map(|terms| terms.integral).collect();
        backend.hold(formulas, &self.stiff_terms, &mut integrands, &mut description)?;
        self.responses
            .iter_mut()
            .flat_map(|terms| &mut terms.integral)
            .zip(&integrands)
            .for_each(|(node, held)| *node = *held);
        let start: Vec<_> = self.declared.start.into_iter().map(|it| it.1).collect();
        if start.iter().any(|family| !formulas.graph.is_known(family.value)) {
            description.initial_map =
                Some(backend.function(formulas, &start, Writes::States, Vec::new())?);
        }
        let (arrays, quantities) = self.quantities;
        if !quantities.is_empty() {
            let values = backend.function(
                formulas,
                &quantities,
                Writes::Values(arrays.len()),
                Vec::new(),
            )?;
            description.quantities = Some(Quantities { arrays, values });
        }
        self.events
            .iter_mut()
            .for_each(|event| event.open(|node| backend.opened(&mut formulas.graph, node)));
        let events = EventPlan::of_typed_model(&mut formulas.graph, self.events);
        let mut factory = Functions { backend: &mut *backend, formulas };
        events.compile(&mut factory, &mut description)?;
        for response in &self.responses {
            description.responses.push(response.compile(&mut factory)?);
        }
        description.all_integrands =
            (integrands.len() > 1).then(|| factory.several(&integrands)).transpose()?;
        description.table_ranges = table_ranges(self.tables, &mut factory)?;
        blend_functions(&mut description);
        backend.finish(formulas, description).map(SlidingModel::around)
    }
}

/// The initial state, and the first guesses for its derivative if there are any.
fn read_start(reader: &mut Reader, lists: &Lists, declared: &Declared) -> (Vec<f64>, Vec<f64>) {
    let (states, list) = (&declared.states, "Initial Derivatives");
    let inputs = [&[lists.initial_time][..], &[], &[], &declared.parameters.values];
    let (mut start, mut slopes) = (vec![0.0; states.len()], Vec::new());
    reader.evaluate_start(
        "States",
        &declared.start,
        &inputs,
        |it| states.element_name(it),
        |state, value| start[state] = value,
    );
    let mut guesses = reader.initial_values(list, &lists.model.initial_derivatives);
    // A key for one element wins over one for many.
    guesses.sort_by_key(|it| it.1.domain.0.is_empty());
    let mut of_position = None;
    reader.evaluate_start(
        list,
        &guesses,
        &inputs,
        |it| states.element_name(it),
        |state, value| {
            slopes.resize(states.len(), 0.0);
            slopes[state] = value;
            of_position = of_position.or(declared
                .positions
                .iter()
                .map(|&it| &states.0[it])
                .find(|it| it.places().contains(&state)));
        },
    );
    if let Some(array) = of_position {
        let name = &array.name;
        reader.scope.refuse(
            &["Model", list],
            format!("`{name}'` is a state, so its initial value belongs under `States`"),
        );
    }
    (start, slopes)
}
