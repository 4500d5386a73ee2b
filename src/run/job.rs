//! One run of a problem under a deck.

use std::path::PathBuf;
use std::sync::Arc;

use super::schedule::Schedule;
use crate::deck::{CheckedDeck, Deck};
use crate::integrator::{
    Assembly, Error, Extras, Integrator, Log, Observer, Problem, Shielded, agreed,
};
use crate::nonlinear::NonlinearSolver;
use crate::parameters::InputError;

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
        if problem.description.hides_states() {
            let states = problem.description.shown_size();
            let shield = |observer| Box::new(Shielded { observer, states }) as Box<dyn Observer>;
            *observers = observers.drain(..).map(shield).collect();
        }
        let extras = Extras { nonlinear_solver: nonlinear_solver.take(), ..extras };
        let mut integrator = Assembly { deck, problem }.started(extras)?;
        integrator.is_observed = ranks.any(!observers.is_empty());
        integrator.observers = std::mem::take(observers);
        if integrator.is_stopped() || integrator.is_finished() {
            integrator.announce();
        }
        Ok(integrator)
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
}
