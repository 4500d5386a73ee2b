//! From a parameter list to integrators.

use std::sync::Arc;

use super::column_names::ColumnNames;
use super::setup::Setup;
use super::sweep::Sweep;
use crate::deck::CheckedDeck;
use crate::integrator::{Error, Integrator, Solution};
use crate::model::ModelEvaluator;
use crate::parallel::Communicator;
use crate::parameters::{InputError, ParameterList};

/// Checks a parameter list, and then creates integrators or solves whole runs with it.
///
/// ```
/// use tempora::{IntegratorBuilder, Ode, ParameterList};
///
/// let model = Ode::new([0.0, 1.0], |_t, x, dx| {
///     dx[0] = x[1];
///     dx[1] = -x[0];
/// });
/// let mut parameters = ParameterList::new();
/// parameters.set("Integrator Settings/Relative Tolerance", 1e-9);
/// let mut integrator = IntegratorBuilder::new(&parameters)?.create(&model)?;
/// let points = integrator.forward_points(&[0.5, 1.0])?;
/// assert!((points[1].x[0] - 1_f64.sin()).abs() < 1e-8);
/// # Ok::<(), tempora::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct IntegratorBuilder(pub(crate) Arc<CheckedDeck>);

impl IntegratorBuilder {
    /// Checks a deck in tempora's, Rythmos's or Piro's layout. The error lists every mistake in
    /// its settings and expressions; those that depend on the model are found when one is solved.
    pub fn new(parameters: &ParameterList) -> Result<Self, InputError> {
        Ok(Self(Arc::new(CheckedDeck::read(parameters, None)?)))
    }

    /// As [`new`](Self::new), for an application's deck with several Rythmos lists. `path`, such as
    /// `Piro/Rythmos`, says which to use.
    pub fn from_sublist(parameters: &ParameterList, path: &str) -> Result<Self, InputError> {
        Ok(Self(Arc::new(CheckedDeck::read(parameters, Some(path))?)))
    }

    pub(crate) fn deck(&self) -> &CheckedDeck {
        &self.0
    }

    /// Remarks on settings that have no effect, each with its place.
    pub fn warnings(&self) -> &[String] {
        &self.0.loaded.warnings
    }

    /// The settings in the builder's own layout, with every default filled in.
    pub fn resolved(&self) -> ParameterList {
        self.0.loaded.resolved()
    }

    /// The model that the deck holds as equations, or names as its `Model Type`.
    pub fn model(&self) -> Result<Box<dyn ModelEvaluator>, InputError> {
        self.distributed_model(&Communicator::serial())
    }

    /// As [`model`](Self::model), with this rank's share of the state if the model can be
    /// distributed.
    pub fn distributed_model(
        &self,
        ranks: &Communicator,
    ) -> Result<Box<dyn ModelEvaluator>, InputError> {
        self.0.prepared_model(ranks)
    }

    /// An integrator for a model, at a consistent start.
    pub fn create<'m>(&self, model: &'m dyn ModelEvaluator) -> Result<Integrator<'m>, Error> {
        self.setup(model).create()
    }

    /// Begins a run to which the caller adds values or components of their own.
    pub fn setup<'m>(&self, model: &'m dyn ModelEvaluator) -> Setup<'m> {
        Setup::new(self.0.clone(), model)
    }

    /// Integrates a model over the deck's span, with the outputs, events, responses and derivatives
    /// that the deck asks for.
    ///
    /// If the integration fails, the [`Failure`] holds what was computed before.
    pub fn solve(&self, model: &dyn ModelEvaluator) -> Result<Solution, Error> {
        self.setup(model).solve()
    }

    /// The names of the states and quantities that solving this model reports. Collective.
    ///
    /// ```
    /// use tempora::{IntegratorBuilder, Ode, ParameterList};
    ///
    /// let rising = Ode::new([0.0, 0.0], |_t, _x, dx| dx.copy_from_slice(&[1.0, 2.0]));
    /// let builder = IntegratorBuilder::new(&ParameterList::from_text("Output: {States: [x1]}", "")?)?;
    /// assert_eq!(builder.column_names(&rising)?.states, ["x1"]);
    /// assert!((builder.solve(&rising)?.x.last().unwrap()[0] - 2.0).abs() < 1e-9);
    /// # Ok::<(), tempora::Error>(())
    /// ```
    pub fn column_names(&self, model: &dyn ModelEvaluator) -> Result<ColumnNames, Error> {
        self.setup(model).carry_out(|job| Ok(ColumnNames::of(&job.problem)))
    }

    /// Whether the deck has a `Sweep` list. Only [`sweep`](Self::sweep) acts on it.
    pub fn has_sweep(&self) -> bool {
        self.0.sweep.is_some()
    }

    /// Begins a sweep of a model, with the values of the deck's `Sweep` list if it has one.
    pub fn sweep<'m>(&self, model: &'m dyn ModelEvaluator) -> Sweep<'m> {
        Sweep::new(self.0.clone(), model)
    }
}
