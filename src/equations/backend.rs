//! The two ways to compile a deck: written out element by element, or as loops.

use std::sync::Arc;

use super::graph::{Graph, Id};
use super::indexed::{Domain, Family, Formulas, Patch};
use super::language::Scope;
use super::overlay::{Base, Overlay};
use super::structure::{Equation, Setting};
use crate::model::{Description, Form, Function, ModelError, ModelEvaluator};

/// What a function's values are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Writes {
    Values(usize),
    States,
    /// Other states are left alone.
    SomeStates,
}

/// Its methods are called in the order in which they stand.
pub(super) trait Backend {
    /// The patches of a domain on which the first root is not zero.
    fn settle(
        &mut self,
        formulas: &mut Formulas,
        domain: &Domain,
        roots: &[Id],
    ) -> Result<Vec<Patch>, String>;

    /// The terms of the totals that settled nodes still refer to.
    fn terms_below(&self, _graph: &Graph, _roots: &[Id]) -> Vec<(Domain, Id)> {
        Vec::new()
    }

    /// Takes the equations. Returns their form and which states are algebraic, or refuses them.
    fn recognise(
        &mut self,
        scope: &mut Scope,
        equations: &[Equation],
        setting: &Setting,
    ) -> Option<(Form, Vec<bool>)>;

    /// For each state that reducing the index has added: the one that it is a derivative of, and the
    /// order.
    fn further_states(&self) -> &[(usize, usize)] {
        &[]
    }

    /// Whether the equations seem to have a high index, which this back end cannot reduce.
    fn has_high_index(&self) -> bool {
        false
    }

    /// The states on this rank, if there are several ranks.
    fn global_indices(&self) -> Option<Vec<usize>> {
        None
    }

    /// A state's place on this rank, if it lies here.
    fn local(&self, state: usize) -> Option<usize> {
        Some(state)
    }

    /// Shows as much of a node with no index as the search for its switches can use.
    fn opened(&self, _graph: &mut Graph, node: Id) -> Id {
        node
    }

    /// Holds the switches in all that is integrated, and describes those and the risky operations.
    fn hold(
        &mut self,
        formulas: &mut Formulas,
        stiff_terms: &[Family],
        integrands: &mut [Id],
        description: &mut Description,
    ) -> Result<(), ModelError>;

    /// `data` has the values of `Slot::Datum` for each data point.
    fn function(
        &mut self,
        formulas: &mut Formulas,
        families: &[Family],
        writes: Writes,
        data: Vec<Vec<f64>>,
    ) -> Result<Arc<dyn Function>, ModelError>;

    fn finish(
        self: Box<Self>,
        formulas: &mut Formulas,
        description: Description,
    ) -> Result<Box<dyn ModelEvaluator>, ModelError>;
}

/// Turns expressions into functions, in the way that one kind of model needs.
pub(super) trait Factory {
    /// A function with one value for each node. `data` is as for [`Backend::function`].
    fn values(
        &mut self,
        nodes: &[Id],
        data: Vec<Vec<f64>>,
    ) -> Result<Arc<dyn Function>, ModelError>;

    /// A function that gives the state with some entries replaced.
    fn reset(&mut self, assignments: &Assignments) -> Result<Arc<dyn Function>, ModelError>;

    fn scalar(&mut self, node: Id, data: Vec<Vec<f64>>) -> Result<Arc<dyn Function>, ModelError> {
        self.values(&[node], data)
    }

    fn several(&mut self, nodes: &[Id]) -> Result<Arc<dyn Function>, ModelError> {
        self.values(nodes, Vec::new())
    }
}

/// Expressions for some of the states, none of them twice.
#[derive(Default)]
pub(super) struct Assignments {
    /// By the state's index.
    pub single: Vec<(usize, Id)>,
    /// Those that repeat over indices, with all their states.
    pub repeated: Vec<Family>,
    pub repeated_states: Vec<usize>,
}

impl Assignments {
    pub fn is_empty(&self) -> bool {
        self.single.is_empty() && self.repeated.is_empty()
    }

    pub fn families(&self, graph: &mut Graph) -> Vec<Family> {
        let single = self
            .single
            .iter()
            .map(|&(state, value)| Family::filling(graph, state, Domain::default(), value));
        single.chain(self.repeated.iter().cloned()).collect()
    }

    pub fn states(&self) -> impl Iterator<Item = usize> {
        self.single.iter().map(|it| it.0).chain(self.repeated_states.iter().copied())
    }
}

/// The factory of a model that a deck states.
pub(super) struct Functions<'a> {
    pub backend: &'a mut dyn Backend,
    pub formulas: &'a mut Formulas,
}

impl Factory for Functions<'_> {
    fn values(
        &mut self,
        nodes: &[Id],
        data: Vec<Vec<f64>>,
    ) -> Result<Arc<dyn Function>, ModelError> {
        let family = |(place, &node)| {
            Family::filling(&mut self.formulas.graph, place, Domain::default(), node)
        };
        let families: Vec<_> = nodes.iter().enumerate().map(family).collect();
        self.backend.function(self.formulas, &families, Writes::Values(nodes.len()), data)
    }

    fn reset(&mut self, assignments: &Assignments) -> Result<Arc<dyn Function>, ModelError> {
        let families = assignments.families(&mut self.formulas.graph);
        let top =
            self.backend.function(self.formulas, &families, Writes::SomeStates, Vec::new())?;
        let places = assignments.states().filter_map(|state| self.backend.local(state)).collect();
        Ok(Arc::new(Overlay { base: Base::State, top, places }))
    }
}
