//! From a parameter list to integrators.

use std::sync::Arc;

use super::assembly::{Assembly, Extras, agreed};
use super::driver::Integrator;
use super::error::Error;
use super::observer::Observer;
use super::problem::{Input, Problem};
use super::settings::Deck;
use super::verbose::Log;
use crate::control::Pace;
use crate::model::ModelEvaluator;
use crate::nonlinear::NonlinearSolver;
use crate::parallel::Communicator;
use crate::parameters::{InputError, Loaded, ParameterList, Verbosity};
use crate::system::State;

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
pub struct IntegratorBuilder(pub(crate) Arc<Checked>);

#[derive(Debug)]
pub(crate) struct Checked {
    pub loaded: Loaded<Deck>,
    pub verbosity: Verbosity,
}

impl IntegratorBuilder {
    /// Checks a deck in tempora's, Rythmos's or Piro's layout. The error lists every mistake in
    /// its settings and expressions; those that depend on the model are found when one is solved.
    pub fn new(parameters: &ParameterList) -> Result<Self, InputError> {
        Self::read(parameters, None)
    }

    /// As [`new`](Self::new), for an application's deck with several Rythmos lists. `path`, such as
    /// `Piro/Rythmos`, says which to use.
    pub fn from_sublist(parameters: &ParameterList, path: &str) -> Result<Self, InputError> {
        Self::read(parameters, Some(path))
    }

    fn read(parameters: &ParameterList, sublist: Option<&str>) -> Result<Self, InputError> {
        let (builder, mut mistakes) = Self::draft(parameters, sublist)?;
        // A deck that is refused anyway has its equations checked too, to report all in one go.
        let has_equations = !builder.deck().model.typed.equations.is_empty();
        if !mistakes.is_empty() && has_equations && builder.declares_all_names() {
            mistakes.extend(builder.model().err().and_then(|error| builder.genuine(error)));
        }
        InputError::gather(mistakes).map_err(InputError::in_order)?;
        Ok(builder)
    }

    /// A builder, and the mistakes in its settings. If there are any, it is good only for finding
    /// further ones.
    pub(crate) fn draft(
        parameters: &ParameterList,
        sublist: Option<&str>,
    ) -> Result<(Self, Vec<InputError>), InputError> {
        let (mut loaded, mistakes) = parameters.load_valid_part::<Deck>(sublist)?;
        let further = complete(&mut loaded).err();
        let builder = Self(Arc::new(Checked { verbosity: loaded.verbosity(), loaded }));
        let further = further.and_then(|error| builder.genuine(error));
        Ok((builder, mistakes.into_iter().chain(further).collect()))
    }

    /// Whether a draft can be asked for its model without false mistakes about names.
    pub(crate) fn declares_all_names(&self) -> bool {
        self.deck().declares_all_names(&self.0.loaded.losses)
    }

    /// The mistakes found with a draft, with their lines and without those that follow from others.
    pub(crate) fn genuine(&self, error: InputError) -> Option<InputError> {
        let Loaded { losses, list, .. } = &self.0.loaded;
        Some(error.retain(|path| !Deck::is_follow_on(path, losses))?.locate(list))
    }

    pub(crate) fn deck(&self) -> &Deck {
        &self.0.loaded.value
    }

    /// Adds the file and line to a mistake in a setting.
    pub(crate) fn locate(&self, error: Error) -> Error {
        match error {
            Error::Input(mistake) => mistake.locate(&self.0.loaded.list).into(),
            failure => failure,
        }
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
        let deck = self.deck();
        let model = deck.build_model(ranks).map_err(|error| error.locate(&self.0.loaded.list))?;
        let is_second_order = |it: &super::settings::SensitivitySettings| {
            it.hessian || !it.hessian_direction.is_empty()
        };
        model.prepare_derivatives(
            deck.sensitivity.as_ref().map_or(0, |it| 1 + usize::from(is_second_order(it))),
        );
        Ok(model)
    }

    /// An integrator for a model, at a consistent start.
    pub fn create<'m>(&self, model: &'m dyn ModelEvaluator) -> Result<Integrator<'m>, Error> {
        self.setup(model).create()
    }

    /// Begins a run to which the caller adds values or components of their own.
    pub fn setup<'m>(&self, model: &'m dyn ModelEvaluator) -> Setup<'m> {
        self.setup_of(model, Problem::new(model, self.deck()))
    }

    pub(crate) fn setup_for<'m>(&self, problem: Problem<'m>) -> Setup<'m> {
        self.setup_of(problem.model, Ok(problem))
    }

    fn setup_of<'m>(
        &self,
        model: &'m dyn ModelEvaluator,
        problem: Result<Problem<'m>, InputError>,
    ) -> Setup<'m> {
        Setup {
            builder: self.clone(),
            model,
            problem,
            nonlinear_solver: None,
            observers: Vec::new(),
            resumed: None,
        }
    }
}

/// Fills in the choices that depend on other settings, and checks what needs no model.
fn complete(loaded: &mut Loaded<Deck>) -> Result<(), InputError> {
    let deck = &mut loaded.value;
    let pacing = deck.pacing((deck.integrator.final_time - deck.integrator.initial_time).abs());
    let stepper = &mut deck.stepping.stepper;
    if !stepper.is_named() || stepper.get().is_none() {
        let is_fixed = pacing.as_ref().is_ok_and(|pacing| matches!(pacing.pace(), Pace::Fixed(_)));
        let default = stepper.switched_to(if is_fixed { "Backward Euler" } else { "Automatic" });
        *stepper = default.unwrap_or_default();
    }
    let (tableau, name) = (&deck.stepping.tableau, deck.stepping.stepper.name());
    if tableau.get().is_some() && !deck.stepper()?.takes_tableau() {
        let path = ["Stepper Settings", "Runge Kutta Butcher Tableau Selection"];
        let remark = format!(
            "the tableau has no effect: `{name}` takes none, unlike `Explicit RK` and `Implicit RK`"
        );
        loaded.warnings.push(InputError::at(&path, remark).locate(&loaded.list).to_string());
    }
    let mistakes = [
        pacing.err(),
        deck.limits().err(),
        deck.sweep.as_ref().and_then(|sweep| sweep.check().err()),
        deck.buffer.create().err(),
        tableau.get().and_then(|tableau| tableau.tableau().err()),
        deck.output.check(deck.integrator.initial_time, deck.integrator.final_time).err(),
    ];
    InputError::gather(mistakes.into_iter().flatten())
}

/// A run that is being set up. Mistakes in it are reported when it is created or solved.
///
/// ```
/// use tempora::{IntegratorBuilder, Ode, ParameterList, Row};
///
/// let decay = Ode::with_parameters([1.0], [("k", 1.0)], |_t, x, p, dx| dx[0] = -p[0] * x[0]);
/// let builder = IntegratorBuilder::new(&ParameterList::new())?;
/// let mut least = f64::INFINITY;
/// builder.setup(&decay).value("k", 3.0).value("x0", 2.0).solve_into(&mut |row: &Row| {
///     least = least.min(row.x[0]);
///     Ok(())
/// })?;
/// assert!((least - 2.0 * (-3_f64).exp()).abs() < 1e-6);
/// # Ok::<(), tempora::Error>(())
/// ```
#[must_use = "a setup does nothing until it is solved or created"]
pub struct Setup<'m> {
    pub(crate) builder: IntegratorBuilder,
    pub(crate) model: &'m dyn ModelEvaluator,
    pub(crate) problem: Result<Problem<'m>, InputError>,
    pub(crate) nonlinear_solver: Option<Box<dyn NonlinearSolver>>,
    pub(crate) observers: Vec<Box<dyn Observer + 'm>>,
    /// The restart file to continue from.
    pub(crate) resumed: Option<std::path::PathBuf>,
}

impl<'m> Setup<'m> {
    fn change(mut self, change: impl FnOnce(&mut Problem<'m>) -> Result<(), InputError>) -> Self {
        self.problem = self.problem.and_then(|mut problem| change(&mut problem).map(|()| problem));
        self
    }

    /// Starts from this time and state instead of the deck's and the model's. `x_dot` is a first
    /// guess, and may be empty.
    pub fn initial_condition(self, start: State) -> Self {
        self.change(|problem| {
            let (given, n) = (start.x.len(), problem.description.size());
            if given != n {
                return Err(InputError::new(format!(
                    "the initial condition has {given} values for {n} states"
                )));
            }
            problem.initial_time = start.t;
            problem.initial_values = start.x.into_iter().enumerate().collect();
            problem.initial_derivative = Some(start.x_dot);
            Ok(())
        })
    }

    /// Sets a parameter, or a state's initial value, by name.
    pub fn value(self, name: &str, value: f64) -> Self {
        self.change(|problem| {
            if !value.is_finite() {
                return Err(InputError::new(format!("`{name}` cannot be {value}")));
            }
            match problem.find_inputs([name]).get(name) {
                Some(&Input::Parameter(index)) => problem.parameters[index] = value,
                Some(&Input::InitialValue(index)) => {
                    let description = &*problem.description;
                    let local = (0..description.size())
                        .find(|&state| description.global_index(state) == index);
                    problem.initial_values.extend(local.map(|state| (state, value)));
                }
                None => return Err(problem.unknown_input(&[], name)),
            }
            Ok(())
        })
    }

    /// Sets all the parameters, in the model's order.
    pub fn parameters(self, values: &[f64]) -> Self {
        self.change(|problem| {
            let (given, count) = (values.len(), problem.parameters.len());
            if given != count {
                return Err(InputError::new(format!(
                    "there are {given} values for {count} parameters"
                )));
            }
            problem.parameters.copy_from_slice(values);
            Ok(())
        })
    }

    /// Replaces the tolerances by a function that writes each state's weight: one over its
    /// permitted error, and so positive.
    pub fn error_weights(
        self,
        weights: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        self.change(|problem| {
            problem.weight_rule = Some(Arc::new(weights));
            Ok(())
        })
    }

    /// Solves the forward run's implicit stages with this instead of the deck's solver.
    pub fn nonlinear_solver(self, solver: impl NonlinearSolver + 'static) -> Self {
        Self { nonlinear_solver: Some(Box::new(solver)), ..self }
    }

    /// Adds an observer.
    pub fn observer(mut self, observer: impl Observer + 'm) -> Self {
        self.observers.push(Box::new(observer));
        self
    }

    /// An integrator at a consistent start. It integrates the states and the responses;
    /// [`solve`](Self::solve) also gives derivatives.
    pub fn create(mut self) -> Result<Integrator<'m>, Error> {
        if self.resumed.is_some() {
            return Err(
                InputError::new("a saved run is resumed by `solve`, not by `create`").into()
            );
        }
        let created =
            self.checked_problem().and_then(|problem| self.start(&problem, Extras::default()));
        created.map_err(|error| self.builder.locate(error))
    }

    /// Takes the problem out, unless any rank has found a mistake in it.
    pub(crate) fn checked_problem(&mut self) -> Result<Problem<'m>, Error> {
        let problem = std::mem::replace(&mut self.problem, Err(InputError::new("")));
        Ok(agreed(&self.model.description().communicator, problem)?)
    }

    /// An integrator for the problem, which takes over the caller's solver and observers.
    pub(crate) fn start(
        &mut self,
        problem: &Problem<'m>,
        extras: Extras<'m>,
    ) -> Result<Integrator<'m>, Error> {
        let ranks = &problem.description.communicator;
        let log = if ranks.rank() == 0 && !extras.is_quiet {
            Log::open(&self.builder.0.verbosity)
        } else {
            Ok(None)
        };
        self.observers.extend(agreed(ranks, log)?.map(|log| Box::new(log) as Box<dyn Observer>));
        let extras = Extras { nonlinear_solver: self.nonlinear_solver.take(), ..extras };
        let mut integrator = Assembly { deck: self.builder.deck(), problem }.started(extras)?;
        integrator.is_observed = ranks.any(!self.observers.is_empty());
        integrator.observers = std::mem::take(&mut self.observers);
        Ok(integrator)
    }
}
