//! What a model says about itself.

use std::borrow::Cow;
use std::sync::Arc;

use super::array::Arrays;
use super::edges::Edges;
use super::event::{Event, Switches};
use super::function::Function;
use super::reduction::Reduction;
use super::response::Response;
use super::risks::{Diagonal, RiskyOperations};
use super::sliding::Surfaces;
use super::table_range::TableRanges;
use crate::linear::Sparsity;
use crate::parallel::Communicator;

/// The shape of a model's equations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// x' = f(t, x, p). The model evaluates f.
    Explicit,
    /// M x' = f(t, x, p), where M may be singular and depends on p at most. The model evaluates
    /// the residual M x' − f.
    MassMatrix,
    /// F(t, x, x', p) = 0. The model evaluates F.
    Implicit,
}

/// A sign that a state keeps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    /// x > 0.
    Positive,
    /// x ≥ 0.
    NonNegative,
    /// x ≤ 0.
    NonPositive,
    /// x < 0.
    Negative,
}

impl Sign {
    pub(crate) fn admits(self, value: f64) -> bool {
        match self {
            Self::Positive => value > 0.0,
            Self::NonNegative => value >= 0.0,
            Self::NonPositive => value <= 0.0,
            Self::Negative => value < 0.0,
        }
    }
}

/// How a state lies on a 2-D grid, for heat maps: component c at node (i, j) is state
/// `c + strides[0] * i + strides[1] * j` of the whole, gathered state.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Field {
    /// The name of each component.
    pub components: Vec<String>,
    /// The number of nodes along x and y.
    pub nodes: [usize; 2],
    /// The distance in the state between neighbours along x and y.
    pub strides: [usize; 2],
    /// The coordinates of the first and last node along x and y.
    pub extent: [[f64; 2]; 2],
}

impl Field {
    /// A field whose components vary fastest, then x, then y.
    pub fn new(components: &[&str], nodes: [usize; 2], extent: [[f64; 2]; 2]) -> Self {
        let strides = [components.len(), components.len() * nodes[0]];
        let components = components.iter().map(ToString::to_string).collect();
        Self { components, nodes, strides, extent }
    }
}

/// Values that are reported beside the states.
#[derive(Clone)]
pub(crate) struct Quantities {
    pub arrays: Arrays,
    /// Under MPI it writes this rank's contribution to each.
    pub values: Arc<dyn Function>,
}

/// Parameters that an expression gives. Each follows its expression, plus any change in its own
/// entry, until its flag is 1. From then on it is its own entry.
#[derive(Debug, Clone)]
pub(crate) struct Follower {
    pub parameters: std::ops::Range<usize>,
    /// The place of the first one's flag among the parameters. Flags come last and have no names.
    pub flags: usize,
}

/// Names states on demand, so that a large model stores no strings.
pub(crate) type Namer = Arc<dyn Fn(usize) -> String + Send + Sync>;

/// Builds a pattern on demand, so that a matrix-free run stores none.
type LazySparsity = Arc<std::sync::LazyLock<Sparsity, Box<dyn FnOnce() -> Sparsity + Send>>>;

/// A model's form, initial values, names and structure.
///
/// Under MPI, everything indexed by state covers this rank's share.
#[derive(Clone)]
pub struct Description {
    pub(crate) form: Form,
    pub(crate) initial_state: Vec<f64>,
    /// First guesses; empty for zeros.
    pub(crate) initial_derivative: Vec<f64>,
    /// The initial state as a function of `p` alone, where it depends on it.
    pub(crate) initial_map: Option<Arc<dyn Function>>,
    /// Takes a state's index in the whole, gathered state.
    pub(crate) namer: Option<Namer>,
    pub(crate) parameter_names: Vec<String>,
    pub(crate) parameters: Vec<f64>,
    /// How a deck groups the states of all ranks, and the named parameters. Empty for a Rust model.
    pub(crate) state_arrays: Arc<Arrays>,
    pub(crate) parameter_arrays: Arc<Arrays>,
    pub(crate) followers: Vec<Follower>,
    /// How many states after the deck's stand for parameters that events set. They are constant between
    /// events, have the parameters' names, and are left out of results.
    pub(crate) held_parameters: usize,
    /// How many after those are derivatives that index reduction needs. They are left out too.
    pub(crate) further_states: usize,
    pub(crate) reduction: Option<Arc<Reduction>>,
    pub(crate) quantities: Option<Quantities>,
    pub(crate) table_ranges: Option<TableRanges>,
    /// Whether iterating with the model's preconditioner beats factoring, if the model can tell.
    pub(crate) prefers_krylov: Option<bool>,
    /// Whether preconditioners lack some couplings, which may make them far stiffer than the matrix.
    pub(crate) hides_couplings: bool,
    sparsity: Option<LazySparsity>,
    /// Which states have no derivative in the equations; `None` leaves it to be found.
    pub(crate) algebraic: Option<Vec<bool>>,
    pub(crate) state_indices: Option<Vec<u8>>,
    pub(crate) constraints: Vec<(usize, Sign)>,
    pub(crate) events: Vec<Event>,
    pub(crate) responses: Vec<Response>,
    pub(crate) switches: Option<Arc<dyn Switches>>,
    /// If a solution could slide along any of them.
    pub(crate) surfaces: Option<Arc<Surfaces>>,
    pub(crate) edges: Option<Arc<Edges>>,
    pub(crate) diagonal: Option<Diagonal>,
    /// Whether a DAE is known to be linear in its derivatives and its algebraic states.
    pub(crate) has_one_root: bool,
    pub(crate) risky_operations: Option<Arc<dyn RiskyOperations>>,
    /// All the events' conditions as one function, and all the integrands, where that is quicker.
    pub(crate) all_conditions: Option<Arc<dyn Function>>,
    pub(crate) all_integrands: Option<Arc<dyn Function>>,
    /// Whether the equations are known not to depend on time.
    pub(crate) autonomous: bool,
    /// Whether the model was compiled from a deck's equations.
    pub(crate) is_typed: bool,
    pub(crate) field: Option<Field>,
    pub(crate) communicator: Communicator,
    /// Each local state's index in the whole state; `None` on one rank.
    pub(crate) global_indices: Option<Arc<[usize]>>,
}

impl Description {
    /// A model of this form and initial state. For an algebraic state the value is a first guess.
    pub fn new(form: Form, initial_state: impl Into<Vec<f64>>) -> Self {
        Self {
            form,
            initial_state: initial_state.into(),
            initial_derivative: Vec::new(),
            initial_map: None,
            namer: None,
            parameter_names: Vec::new(),
            parameters: Vec::new(),
            state_arrays: Arc::default(),
            parameter_arrays: Arc::default(),
            followers: Vec::new(),
            held_parameters: 0,
            further_states: 0,
            reduction: None,
            quantities: None,
            table_ranges: None,
            prefers_krylov: None,
            hides_couplings: false,
            sparsity: None,
            algebraic: None,
            state_indices: None,
            constraints: Vec::new(),
            events: Vec::new(),
            responses: Vec::new(),
            switches: None,
            surfaces: None,
            edges: None,
            diagonal: None,
            has_one_root: false,
            risky_operations: None,
            all_conditions: None,
            all_integrands: None,
            autonomous: false,
            is_typed: false,
            field: None,
            communicator: Communicator::serial(),
            global_indices: None,
        }
    }

    /// Gives first guesses for x' at the start.
    #[must_use]
    pub fn with_initial_derivative(self, x_dot: impl Into<Vec<f64>>) -> Self {
        Self { initial_derivative: x_dot.into(), ..self }
    }

    /// Computes the initial state from the parameters, so that gradients account for it.
    #[must_use]
    pub fn with_initial_map(self, initial_state: impl Function + 'static) -> Self {
        Self { initial_map: Some(Arc::new(initial_state)), ..self }
    }

    /// Names the states. Without names they are `x0`, `x1` and so on.
    #[must_use]
    pub fn with_names(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let names: Vec<String> = names.into_iter().map(Into::into).collect();
        self.with_namer(move |i| names.get(i).cloned().unwrap_or_else(|| format!("x{i}")))
    }

    /// Names each state from its index in the whole state.
    #[must_use]
    pub fn with_namer(self, name: impl Fn(usize) -> String + Send + Sync + 'static) -> Self {
        Self { namer: Some(Arc::new(name)), ..self }
    }

    /// Declares the parameters and their values, in the order of [`Point::p`](super::Point::p).
    #[must_use]
    pub fn with_parameters(
        self,
        parameters: impl IntoIterator<Item = (impl Into<String>, f64)>,
    ) -> Self {
        let named = parameters.into_iter().map(|(name, value)| (name.into(), value));
        let (parameter_names, parameters) = named.unzip();
        Self { parameter_names, parameters, ..self }
    }

    /// Declares where the derivatives of the equations by x or by x' may be nonzero. `pattern` is
    /// called once at most, and not at all in a matrix-free run.
    #[must_use]
    pub fn with_sparsity(self, pattern: impl FnOnce() -> Sparsity + Send + 'static) -> Self {
        let pattern: Box<dyn FnOnce() -> Sparsity + Send> = Box::new(pattern);
        Self { sparsity: Some(Arc::new(std::sync::LazyLock::new(pattern))), ..self }
    }

    /// Marks the states whose derivatives appear in no equation. tempora finds them by itself
    /// unless the model is solved matrix-free.
    #[must_use]
    pub fn with_algebraic_states(self, algebraic: impl Into<Vec<bool>>) -> Self {
        Self { algebraic: Some(algebraic.into()), ..self }
    }

    /// Declares the index of each state of a DAE: 1, 2 or 3, with 0 the same as 1. In a mechanism with
    /// constraints on its positions, those have index 1, velocities 2 and multipliers 3. The error of a
    /// state of index k is then weighed by the step to the power k − 1, and `Automatic` takes `Radau5`.
    /// The initial values must be consistent. Under MPI every rank declares them, or none.
    #[must_use]
    pub fn with_state_indices(self, indices: impl Into<Vec<u8>>) -> Self {
        Self { state_indices: Some(indices.into()), ..self }
    }

    /// Whether some state is declared to have an index above 1. Collective.
    pub(crate) fn has_declared_index(&self) -> bool {
        let is_high = |indices: &Vec<u8>| self.communicator.any(indices.iter().any(|&it| it > 1));
        self.state_indices.as_ref().is_some_and(is_high)
    }

    /// Declares the sign that a state keeps.
    #[must_use]
    pub fn with_constraint(mut self, state: usize, sign: Sign) -> Self {
        self.constraints.push((state, sign));
        self
    }

    /// Adds an event.
    #[must_use]
    pub fn with_event(mut self, event: Event) -> Self {
        self.events.push(event);
        self.all_conditions = None;
        self
    }

    /// Adds a response.
    #[must_use]
    pub fn with_response(mut self, response: Response) -> Self {
        self.responses.push(response);
        self.all_integrands = None;
        self
    }

    /// Declares the state to be a 2-D field.
    #[must_use]
    pub fn with_field(self, field: Field) -> Self {
        Self { field: Some(field), ..self }
    }

    /// Declares the state to be this rank's share, with each entry's index in the whole state.
    #[must_use]
    pub fn distributed(self, communicator: Communicator, indices: impl Into<Arc<[usize]>>) -> Self {
        Self { communicator, global_indices: Some(indices.into()), ..self }
    }

    /// The shape of the equations.
    pub fn form(&self) -> Form {
        self.form
    }

    /// The number of states on this rank, as the model is evaluated. A parameter that a deck's
    /// events set counts as one more, after the others, though results leave it out. So does a
    /// derivative that index reduction adds.
    pub fn size(&self) -> usize {
        self.initial_state.len()
    }

    /// The number of states on this rank that settings, callers and results know of.
    #[inline]
    pub(crate) fn shown_size(&self) -> usize {
        self.size() - self.held_parameters - self.further_states
    }

    /// The states that stand for parameters which events set.
    pub(crate) fn held(&self) -> std::ops::Range<usize> {
        self.shown_size()..self.size() - self.further_states
    }

    pub(crate) fn hides_states(&self) -> bool {
        self.shown_size() < self.size()
    }

    /// The initial state, with [`size`](Self::size) values.
    pub fn initial_state(&self) -> &[f64] {
        &self.initial_state
    }

    /// The parameters' values, one for each of their [names](Self::parameter_names).
    pub fn parameters(&self) -> &[f64] {
        &self.parameters[..self.parameter_names.len()]
    }

    /// Each parameter that follows an expression, and the place of its flag.
    pub(crate) fn flags(&self) -> impl Iterator<Item = (usize, usize)> {
        self.followers.iter().flat_map(|it| it.parameters.clone().zip(it.flags..))
    }

    /// The parameters' names.
    pub fn parameter_names(&self) -> &[String] {
        &self.parameter_names
    }

    /// The name of a state on this rank.
    pub fn state_name(&self, state: usize) -> String {
        self.global_name(self.global_index(state))
    }

    pub(crate) fn global_index(&self, state: usize) -> usize {
        self.global_indices.as_ref().map_or(state, |indices| indices[state])
    }

    pub(crate) fn global_name(&self, index: usize) -> String {
        self.namer.as_ref().map_or_else(|| format!("x{index}"), |name| name(index))
    }

    /// Takes the transpose of another model's pattern, as lazily as that is built.
    pub(crate) fn adopt_transposed_sparsity(&mut self, other: &Self) {
        self.sparsity = other.sparsity.clone().map(|pattern| {
            let transposed: Box<dyn FnOnce() -> Sparsity + Send> =
                Box::new(move || pattern.transposed());
            Arc::new(std::sync::LazyLock::new(transposed))
        });
    }

    /// A copy for a model of some of the terms, which has no events and no responses of its own.
    #[cfg(feature = "equations")]
    pub(crate) fn of_equations_alone(&self) -> Self {
        let (events, responses, all_conditions, all_integrands) = Default::default();
        Self { events, responses, all_conditions, all_integrands, ..self.clone() }
    }

    pub(crate) fn has_sparsity(&self) -> bool {
        self.sparsity.is_some()
    }

    /// The declared pattern, which this call may have to build.
    pub(crate) fn sparsity(&self) -> Option<&Sparsity> {
        self.sparsity.as_deref().map(std::sync::LazyLock::force)
    }

    /// The declared pattern, or a dense one: the layout of the model's Jacobian.
    pub(crate) fn pattern(&self) -> Cow<'_, Sparsity> {
        self.sparsity().map_or_else(|| Cow::Owned(Sparsity::dense(self.size())), Cow::Borrowed)
    }
}
