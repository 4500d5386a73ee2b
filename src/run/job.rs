//! One run of a problem under a deck.

use std::path::PathBuf;
use std::sync::Arc;

use super::adjoint::solve_with_adjoint;
use super::forward::{ForwardRun, Plain};
use super::restart::RestartFiles;
use super::rows::{MOST_NUMBERS, Sink, fits};
use super::schedule::Schedule;
use super::verify;
use crate::deck::{CheckedDeck, Deck, SensitivityMethod};
use crate::integrator::{
    Assembly, Error, Extras, Integrator, Log, Observer, Problem, Solution, agreed,
};
use crate::nonlinear::NonlinearSolver;
use crate::parameters::InputError;
use crate::sensitivity::Plan;

/// What a caller brings to a run beside the problem.
#[derive(Default)]
pub(crate) struct Attachments<'m> {
    pub nonlinear_solver: Option<Box<dyn NonlinearSolver>>,
    pub observers: Vec<Box<dyn Observer + 'm>>,
    /// The restart file to continue from.
    pub resumed: Option<PathBuf>,
}

pub(crate) struct Job<'d, 'm> {
    /// Borrowed, so that the threads of a sweep do not meet at its count.
    pub deck: &'d Arc<CheckedDeck>,
    pub problem: Problem<'m>,
    pub attachments: Attachments<'m>,
    /// The steps of an earlier solve, to report at if the deck sets no output times.
    pub earlier_steps: Option<&'d [f64]>,
}

impl<'d, 'm> Job<'d, 'm> {
    pub fn new(deck: &'d Arc<CheckedDeck>, problem: Problem<'m>) -> Self {
        Self { deck, problem, attachments: Attachments::default(), earlier_steps: None }
    }

    /// An integrator at a consistent start, which takes over the caller's solver and observers.
    pub fn start(&mut self, extras: Extras<'m>) -> Result<Integrator<'m>, Error> {
        let Self {
            deck,
            problem,
            attachments: Attachments { nonlinear_solver, observers, .. },
            ..
        } = self;
        let ranks = &problem.description.communicator;
        let speaks = ranks.rank() == 0 && !extras.is_quiet;
        let log = if speaks { Log::open(&deck.verbosity) } else { Ok(None) };
        observers.extend(agreed(ranks, log)?.map(|log| Box::new(log) as Box<dyn Observer>));
        let extras = Extras { nonlinear_solver: nonlinear_solver.take(), ..extras };
        let mut integrator = Assembly { deck, problem }.started(extras)?;
        integrator.is_observed = ranks.any(!observers.is_empty());
        integrator.observers = std::mem::take(observers);
        Ok(integrator)
    }

    /// Solves for all that the deck asks. The rows go to `sink`, or else into the solution.
    pub fn solve(self, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
        if self.deck.integrator.verifies {
            verify::solve(self, sink)
        } else {
            self.solve_once(sink)
        }
    }

    pub(super) fn schedule(&self) -> Schedule<'d> {
        let (start, end) = (self.problem.initial_time, self.problem.final_time);
        match (Schedule::new(&self.deck.output, start, end), self.earlier_steps) {
            (Schedule::EveryStep, Some(times)) => Schedule::StepsOf(times),
            (schedule, _) => schedule,
        }
    }

    /// Refuses `Verify` for a call that cannot solve the problem again.
    pub fn refuse_verify(&self, call: &str) -> Result<(), InputError> {
        let refusal =
            || Deck::cannot_verify(&format!("`{call}`, which makes one run; `solve` verifies"));
        if self.deck.integrator.verifies { Err(refusal()) } else { Ok(()) }
    }

    pub(super) fn solve_once(mut self, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
        let (deck, problem) = (self.deck, &self.problem);
        deck.output.check(problem.initial_time, problem.final_time)?;
        let schedule = self.schedule();
        let plan = Plan::new(deck, problem)?;
        let mut solution = Solution::default();
        if let Some(plan) = &plan {
            solution.inputs.clone_from(&plan.names);
            if plan.method == SensitivityMethod::Forward {
                solution.sensitivities = vec![Vec::new(); plan.inputs.len()];
            }
        }
        let rows = schedule.rows().filter(|_| sink.is_none()).unwrap_or(0);
        if problem.description.communicator.any(!fits(
            rows,
            problem.description.size(),
            1 + solution.sensitivities.len(),
        )) {
            let message = format!(
                "{rows} rows pass the limit of {MOST_NUMBERS} numbers held in memory; ask for fewer, or stream them"
            );
            return Err(InputError::at(&["Output"], message).into());
        }
        let resumed = self.attachments.resumed.take();
        RestartFiles::check_method(deck, resumed.is_some(), plan.as_ref())?;
        if let Some(plan) = plan.as_ref().filter(|plan| plan.needs_adjoint()) {
            return solve_with_adjoint(self, plan, solution, sink);
        }
        let seeds = plan.as_ref().map(Plan::seeds).unwrap_or_default();
        let (extras, inputs) =
            (Extras { seeds, ..Extras::default() }, solution.sensitivities.len());
        if resumed.is_none() && deck.restart.file.is_none() {
            let mut run = ForwardRun::new(self.start(extras)?, schedule, inputs);
            return Ok(run.finish(solution, sink, &mut Plain)?);
        }
        let problem = problem.clone();
        let mut files = RestartFiles::open(deck, &problem, resumed.as_deref())?;
        let mut run = ForwardRun::new(self.start(extras)?, schedule, inputs);
        files.restore(&mut run)?;
        Ok(run.finish(solution, sink, &mut files)?)
    }
}
