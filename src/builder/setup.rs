//! What a caller adds to one run, and the ways to carry it out.

use std::sync::Arc;

use super::recording::Recording;
use crate::deck::CheckedDeck;
use crate::integrator::{Error, Extras, Integrator, Observer, Problem, Solution, Wanted, agreed};
use crate::model::ModelEvaluator;
use crate::nonlinear::NonlinearSolver;
use crate::parameters::InputError;
use crate::run::{self, Attachments, GradientCheck, Job, Sink};
use crate::system::State;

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
    deck: Arc<CheckedDeck>,
    model: &'m dyn ModelEvaluator,
    problem: Result<Problem<'m>, InputError>,
    attachments: Attachments<'m>,
}

impl<'m> Setup<'m> {
    pub(super) fn new(deck: Arc<CheckedDeck>, model: &'m dyn ModelEvaluator) -> Self {
        Self {
            problem: Problem::new(model, &deck),
            deck,
            model,
            attachments: Attachments::default(),
        }
    }

    /// Carries out a task on the run, unless any rank has found a mistake in it.
    pub(crate) fn carry_out<T>(
        self,
        task: impl FnOnce(Job<'_, 'm>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Self { deck, model, problem, attachments } = self;
        let problem = agreed(&model.description().communicator, problem).map_err(Error::from);
        problem
            .and_then(|problem| task(Job { attachments, ..Job::new(&deck, problem) }))
            .map_err(|error| error.located_in(&deck))
    }

    fn change(mut self, change: impl FnOnce(&mut Problem<'m>) -> Result<(), InputError>) -> Self {
        self.problem = self.problem.and_then(|mut problem| change(&mut problem).map(|()| problem));
        self
    }

    /// Starts from this time and state instead of the deck's and the model's. `x_dot` is a first
    /// guess, and may be empty.
    pub fn initial_condition(self, mut start: State) -> Self {
        self.change(|problem| {
            let (given, n) = (start.x.len(), problem.description.shown_size());
            if given != n {
                return Err(InputError::new(format!(
                    "the initial condition has {given} values for {n} states"
                )));
            }
            if let Some(given) = Some(start.x_dot.len()).filter(|&given| given > 0) {
                if given != n {
                    let message = format!("there are {given} initial derivatives for {n} states");
                    return Err(InputError::new(message));
                }
                start.x_dot.resize(problem.description.size(), 0.0);
            }
            problem.initial_time = start.t;
            problem.initial_values = start.x.into_iter().enumerate().collect();
            problem.initial_derivative = Some(start.x_dot);
            Ok(())
        })
    }

    /// Sets a parameter, or a state's initial value, by name. An array's name sets all its
    /// elements, and a parameter that is set no longer follows its expression.
    pub fn value(self, name: &str, value: f64) -> Self {
        self.change(|problem| {
            if !value.is_finite() {
                return Err(InputError::new(format!("`{name}` cannot be {value}")));
            }
            let found = problem.find_inputs([name]).remove(name);
            problem.set(&found.ok_or_else(|| problem.unknown(&[], name, Wanted::Either))?, value);
            Ok(())
        })
    }

    /// Sets all the parameters, in the model's order. One that follows an expression goes on doing
    /// so if it is given the value that the model has for it.
    pub fn parameters(self, values: &[f64]) -> Self {
        self.change(|problem| {
            let (given, count) = (values.len(), problem.description.parameters().len());
            if given != count {
                return Err(InputError::new(format!(
                    "there are {given} values for {count} parameters"
                )));
            }
            problem.parameters[..count].copy_from_slice(values);
            let own = problem.model.description().parameters();
            problem.detach(|index| values[index] != own[index]);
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
            let n = problem.description.shown_size();
            problem.weight_rule = Some(Arc::new(move |x: &[f64], out: &mut [f64]| {
                weights(&x[..n], &mut out[..n]);
                // Hidden states are constant, or follow from the others, so any weight serves.
                out[n..].iter_mut().zip(&x[n..]).for_each(|(it, x)| *it = (1.0 + x.abs()).recip());
            }));
            Ok(())
        })
    }

    /// Solves the forward run's implicit stages with this instead of the deck's solver.
    pub fn nonlinear_solver(mut self, solver: impl NonlinearSolver + 'static) -> Self {
        self.attachments.nonlinear_solver = Some(Box::new(solver));
        self
    }

    /// Adds an observer.
    pub fn observer(mut self, observer: impl Observer + 'm) -> Self {
        self.attachments.observers.push(Box::new(observer));
        self
    }

    /// An integrator at a consistent start. It integrates the states and the responses;
    /// [`solve`](Self::solve) also gives derivatives.
    pub fn create(self) -> Result<Integrator<'m>, Error> {
        if self.attachments.resumed.is_some() {
            return Err(
                InputError::new("a saved run is resumed by `solve`, not by `create`").into()
            );
        }
        self.carry_out(|mut job| {
            job.refuse_verify("create")?;
            let mut integrator = job.start(Extras::default())?;
            integrator.hide_held_in_events();
            Ok(integrator)
        })
    }

    /// As [`IntegratorBuilder::solve`](crate::IntegratorBuilder::solve).
    pub fn solve(self) -> Result<Solution, Error> {
        self.carry_out(|job| run::solve(job, None))
    }

    /// As [`solve`](Self::solve), but the rows go to `sink` and not into the solution.
    pub fn solve_into(self, sink: &mut dyn Sink) -> Result<Solution, Error> {
        self.carry_out(|job| run::solve(job, Some(sink)))
    }

    /// Continues the run that was saved in this file under the deck's `Restart` list, instead of
    /// starting afresh. The results have the same bits as an unbroken run's, earlier rows included.
    ///
    /// Solving refuses a file that is damaged, or that is of another model or other settings.
    /// [`ParameterList::from_restart_file`](crate::ParameterList::from_restart_file) gives its deck.
    pub fn resume_from(mut self, file: impl AsRef<std::path::Path>) -> Self {
        self.attachments.resumed = Some(file.as_ref().to_owned());
        self
    }

    /// Integrates forward, and keeps the run for backward problems.
    pub fn record(self) -> Result<Recording<'m>, Error> {
        self.carry_out(Recording::of)
    }

    /// Solves the run, compares the gradients that the deck asks for with central differences of
    /// accurate runs, and compares the model's own derivatives with differences too.
    pub fn check_gradient(self) -> Result<GradientCheck, Error> {
        self.carry_out(run::check_gradient)
    }
}
