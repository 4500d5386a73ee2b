//! A deck's problem, as a tool that runs it in many ways needs it.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::builder::IntegratorBuilder;
use crate::integrator::{Assembly, Cause, Error, Extras, Failure, Integrator, Problem, StepReport};
use crate::model::{Action, ModelEvaluator};
use crate::parameters::{InputError, ParameterList};
use crate::stepper::Method;
use crate::system::{State, Tolerances};

pub(super) const PACING: &str = "Integration Control Strategy Selection";
pub(super) const STEPPER_TYPE: &str = "Stepper Settings/Stepper Selection/Stepper Type";
pub(super) const WALL_TIME: &str = "Integrator Settings/Max Wall Time";

/// The relative accuracy that an absolute tolerance alone stands for.
const MIDDLING_ACCURACY: f64 = 1e-6;

/// The share kept of a run that an event stops, since each method finds the stop a little apart.
const BEFORE_STOP: f64 = 0.99;

pub(super) struct Subject<'m> {
    pub problem: Problem<'m>,
    /// The deck, without what concerns only its own run.
    pub list: ParameterList,
    tolerances: Tolerances,
    /// Once set, it ends each run after a step.
    cancellation: Option<&'m AtomicBool>,
}

impl<'m> Subject<'m> {
    pub fn new(
        builder: &IntegratorBuilder,
        model: &'m dyn ModelEvaluator,
        cancellation: Option<&'m AtomicBool>,
    ) -> Result<Self, Error> {
        let problem = builder.setup(model).carry_out(|job| Ok(job.problem))?;
        if problem.description.communicator.is_distributed() {
            return Err(InputError::new("this tool needs a model that is not distributed").into());
        }
        if problem.initial_time == problem.final_time {
            let path = ["Integrator Settings", "Final Time"];
            return Err(InputError::at(&path, "the run has no length").into());
        }
        let tolerances = Assembly { deck: builder.deck(), problem: &problem }.tolerances()?;
        let mut list = builder.0.loaded.list.clone();
        list.remove("Output");
        list.remove("Integrator Settings/Integrator Selection");
        list.set(STEPPER_TYPE, builder.deck().stepping.stepper.name());
        let mut subject = Self { problem, list, tolerances, cancellation };
        subject.end_before_any_stop()?;
        Ok(subject)
    }

    fn end_before_any_stop(&mut self) -> Result<(), Error> {
        if self.problem.description.events.iter().any(|event| event.action == Action::Stop) {
            let builder = IntegratorBuilder::new(&self.with_stepper("Automatic"))?;
            let mut integrator = self.start(&builder, self.tolerance(), None)?;
            let reached = integrator.advance_to(self.problem.final_time)?.t;
            if integrator.is_stopped() {
                let start = self.problem.initial_time;
                self.problem.final_time = start + BEFORE_STOP * (reached - start);
            }
        }
        Ok(())
    }

    /// The deck with this stepper, at its defaults and with variable steps.
    pub fn with_stepper(&self, name: &str) -> ParameterList {
        let mut list = self.list.clone();
        for replaced in [PACING, "Stepper Settings", "Nonlinear Solver Selection"] {
            list.remove(replaced);
        }
        list.set(STEPPER_TYPE, name);
        list
    }

    /// The signed length of the run.
    pub fn span(&self) -> f64 {
        self.problem.final_time - self.problem.initial_time
    }

    /// The time this share of the way through the run.
    pub fn time_at(&self, share: f64) -> f64 {
        let Problem { initial_time, final_time, .. } = self.problem;
        if share >= 1.0 { final_time } else { initial_time + share * self.span() }
    }

    /// The deck's relative tolerance.
    pub fn tolerance(&self) -> f64 {
        Some(self.tolerances.relative).filter(|&it| it > 0.0).unwrap_or(MIDDLING_ACCURACY)
    }

    /// Under fixed steps the tolerances only end iterations, whose error must not show.
    pub fn fixed_step_tolerance(&self) -> f64 {
        (1e-3 * self.tolerance()).max(1e-10).min(self.tolerance())
    }

    /// For each state, the size below which the tolerances take no relative interest in it.
    pub fn negligible_sizes(&self) -> impl Iterator<Item = f64> {
        self.tolerances.absolute.iter().cycle().map(|absolute| absolute / self.tolerance())
    }

    /// Fails once the work has been cancelled, which no method is to blame for.
    pub fn check_cancellation(&self) -> Result<(), Error> {
        if !self.cancellation.is_some_and(|flag| flag.load(Relaxed)) {
            return Ok(());
        }
        let message = "the study was cancelled".to_owned();
        Err(Failure::new(Cause::Cancelled, self.problem.initial_time, 0.0, message).into())
    }

    /// An integrator with this relative tolerance and the others in proportion, which starts from
    /// `from` if that is given.
    pub fn start(
        &self,
        builder: &IntegratorBuilder,
        tolerance: f64,
        from: Option<&State>,
    ) -> Result<Integrator<'m>, Error> {
        let mut integrator = self.start_unwatched(builder, tolerance, from)?;
        if let Some(flag) = self.cancellation {
            integrator.is_observed = true;
            integrator.observers.push(Box::new(move |_: &StepReport| match flag.load(Relaxed) {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            }));
        }
        Ok(integrator)
    }

    /// As [`start`](Self::start), for a brief run whose steps are not to be slowed by a watch.
    pub fn start_unwatched(
        &self,
        builder: &IntegratorBuilder,
        tolerance: f64,
        from: Option<&State>,
    ) -> Result<Integrator<'m>, Error> {
        let (mut tolerances, scale) = (self.tolerances.clone(), tolerance / self.tolerance());
        let Tolerances { relative, absolute, integral_relative, integral_absolute, .. } =
            &mut tolerances;
        let all = absolute.iter_mut().chain(integral_absolute).chain([relative, integral_relative]);
        all.for_each(|value| *value *= scale);
        let moved = from.map(|from| Problem {
            initial_time: from.t,
            initial_values: from.x.iter().copied().enumerate().collect(),
            initial_derivative: Some(from.x_dot.clone()),
            ..self.problem.clone()
        });
        let problem = moved.as_ref().unwrap_or(&self.problem);
        let extras = Extras { tolerances: Some(tolerances), ..Extras::default() };
        Assembly { deck: builder.deck(), problem }.started(extras)
    }

    /// The method that a deck uses under fixed steps when offered a history of so many points.
    pub fn method_after(&self, list: &ParameterList, points: usize) -> Result<Method, Error> {
        let mut list = list.clone();
        fix_step(&mut list, self.span().abs());
        let mut step_loop = self
            .start(&IntegratorBuilder::new(&list)?, self.fixed_step_tolerance(), None)?
            .step_loop;
        let point = |i: usize| State { t: i as f64, ..step_loop.current.clone() };
        let past: Vec<_> = (0..points).map(point).collect();
        step_loop.stepper.adopt_history(&mut step_loop.system, &past);
        Ok(step_loop.stepper.method())
    }
}

/// Makes the deck take fixed steps of this length.
pub(super) fn fix_step(list: &mut ParameterList, step: f64) {
    const SIMPLE: &str = "Simple Integration Control Strategy";
    list.remove(PACING);
    list.set(&format!("{PACING}/Integration Control Strategy Type"), SIMPLE)
        .set(&format!("{PACING}/{SIMPLE}/Take Variable Steps"), false)
        .set(&format!("{PACING}/{SIMPLE}/Fixed dt"), step);
}

/// The first line of a message, which says what happened.
pub(super) fn headline(error: &Error) -> String {
    error.to_string().lines().next().unwrap_or_default().to_owned()
}
