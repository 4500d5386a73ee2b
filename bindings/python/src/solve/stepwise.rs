//! A run that is taken one step at a time, for what SciPy's calls ask and a deck does not.

use std::sync::{Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use tempora::{Error, Integrator, Solution, State, Status, StepReport};

use super::run::Run;
use super::watch::Watch;
use super::{Start, setup, state};
use crate::deck::Deck;
use crate::model::Model;

/// An endless run's final time moves away by this factor whenever it is reached.
const WIDENING: f64 = 8.0;

/// The most numbers in the rows and the pieces.
const MOST_NUMBERS: usize = 500_000_000;

/// Of the last step: its end, length and order, whether it was implicit, and the steps, evaluations and
/// Jacobians so far.
pub type Log = [f64; 7];

/// What is wanted beside the rows.
#[derive(FromPyObject)]
pub struct Wishes(
    /// Dense output, derivatives at the rows, and logs at the rows.
    bool,
    bool,
    bool,
    /// The names of events that end the run when they have occurred so often.
    Vec<(String, usize)>,
);

struct Stepping<'a, 'm> {
    integrator: Integrator<'m>,
    span: [f64; 2],
    /// The rows still to come. With none given, each step has one.
    times: Option<&'a [f64]>,
    wishes: Wishes,
    log: &'a Mutex<Log>,
    run: &'a mut Run,
}

/// Integrates to `end`, which is the deck's final time or infinite.
#[pyfunction]
#[allow(clippy::too_many_arguments)]
pub fn step_through(
    py: Python,
    deck: &Deck,
    model: &Model,
    start: Start,
    end: f64,
    times: Option<PyReadonlyArray1<f64>>,
    wishes: Option<Wishes>,
    show: Option<Py<PyAny>>,
) -> PyResult<Run> {
    let (start, times) = (state(start), times.map(|it| it.as_array().to_vec()));
    let run = Watch::over(py, model, show, false, |watch| {
        let (log, mut run, span) = (Mutex::default(), Run::default(), [start.t, end]);
        let (mut attend, is_logged) = (watch.observer(), wishes.is_some());
        let observer = |step: &StepReport| {
            if is_logged {
                *log.lock().unwrap_or_else(PoisonError::into_inner) = log_of(step);
            }
            attend(step)
        };
        let is_plain = wishes.is_none() && end.is_finite();
        let outcome =
            setup(deck, model, Some(start)).observer(observer).create().and_then(|integrator| {
                let wishes = wishes.unwrap_or(Wishes(false, false, false, Vec::new()));
                Stepping {
                    integrator,
                    span,
                    times: times.as_deref(),
                    wishes,
                    log: &log,
                    run: &mut run,
                }
                .finish(is_plain)
            });
        if let Err(error) = outcome {
            let Solution { mut t, mut x, .. } = std::mem::take(&mut run.solution);
            run.fail(error);
            t.append(&mut run.solution.t);
            x.append(&mut run.solution.x);
            (run.solution.t, run.solution.x) = (t, x);
        }
        run
    })?;
    run.checked(model)
}

/// Whether some times are within a span, whether none goes back, and whether any is repeated.
#[pyfunction]
pub fn inspect_times(times: PyReadonlyArray1<f64>, start: f64, end: f64) -> (bool, bool, bool) {
    let (times, direction) = (times.as_array(), (end - start).signum());
    let steps = || times.iter().zip(times.iter().skip(1)).map(|(a, b)| direction * (b - a));
    (
        times.iter().all(|t| (start.min(end)..=start.max(end)).contains(t) && t.is_finite()),
        steps().all(|step| step >= 0.0),
        steps().any(|step| step == 0.0),
    )
}

fn log_of(step: &StepReport) -> Log {
    let (method, counts) = (step.method, step.statistics);
    let whole = [
        method.order,
        method.is_implicit.into(),
        counts.steps,
        counts.model_evaluations,
        counts.jacobian_evaluations,
    ];
    let [order, is_implicit, steps, evaluations, jacobians] = whole.map(|it| it as f64);
    [step.t, step.h, order, is_implicit, steps, evaluations, jacobians]
}

impl Stepping<'_, '_> {
    fn reached(&self) -> State {
        State::new(self.integrator.time(), self.integrator.x(), self.integrator.x_dot())
    }

    fn log(&self) -> Log {
        *self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn finish(mut self, is_plain: bool) -> Result<(), Error> {
        self.run.ends.push(self.reached());
        let outcome = match self.times {
            Some(times) if is_plain => self.through_times(times),
            _ => self.through_steps(),
        };
        self.run.ends.push(self.reached());
        let (solution, events) = (&mut self.run.solution, self.integrator.events());
        solution.events = events[..outcome?.unwrap_or(events.len())].to_vec();
        (solution.warnings, solution.statistics) =
            (self.integrator.warnings(), self.integrator.statistics());
        if self.integrator.is_stopped() {
            solution.status = Status::Stopped;
        }
        Ok(())
    }

    fn keep(&mut self, point: State) {
        let Wishes(_, has_slopes, has_logs, _) = self.wishes;
        self.run.logs.extend(has_logs.then(|| self.log().to_vec()));
        self.run.x_dot.extend(has_slopes.then_some(point.x_dot));
        self.run.solution.t.push(point.t);
        self.run.solution.x.push(point.x);
    }

    /// The integrator is told all the times, so that it may land on them.
    fn through_times(&mut self, times: &[f64]) -> Result<Option<usize>, Error> {
        let points = self.integrator.forward_points(times)?;
        points
            .into_iter()
            .zip(times)
            .filter(|(point, t)| point.t == **t)
            .for_each(|it| self.keep(it.0));
        while !self.integrator.is_finished() && !self.integrator.is_stopped() {
            self.integrator.step()?;
        }
        Ok(None)
    }

    /// Gives the number of events that count, if the last of them has ended the run.
    fn through_steps(&mut self) -> Result<Option<usize>, Error> {
        let ([start, end], mut seen) = (self.span, 0);
        let mut now = start;
        self.take_rows(now)?;
        while !self.integrator.is_stopped() {
            if self.integrator.is_finished() {
                if end.is_finite() {
                    break;
                }
                self.integrator.set_final_time(start + WIDENING * (now - start))?;
            }
            let from = std::mem::replace(&mut now, self.integrator.step()?);
            let counted = self.count_events(&mut seen);
            now = counted.map_or(now, |count| self.integrator.events()[count - 1].t);
            if now != from {
                self.take_rows(now)?;
                if self.wishes.0 {
                    let order = self.log()[2] as usize;
                    self.run.pieces.add(&mut self.integrator, [from, now], order)?;
                }
            }
            if counted.is_some() {
                self.run.solution.status = Status::Stopped;
                return Ok(counted);
            }
        }
        Ok(None)
    }

    fn count_events(&mut self, seen: &mut usize) -> Option<usize> {
        while let Some(event) = self.integrator.events().get(*seen) {
            *seen += 1;
            if let Some((_, left)) = self.wishes.3.iter_mut().find(|it| it.0 == event.name) {
                *left = left.saturating_sub(1);
                if *left == 0 {
                    return Some(*seen);
                }
            }
        }
        None
    }

    fn take_rows(&mut self, now: f64) -> Result<(), Error> {
        let held = self.run.solution.t.len() * (self.integrator.x().len() + 8)
            + self.run.pieces.values.len();
        if held > MOST_NUMBERS {
            let message = format!(
                "the steps until t = {now} fill the limit of {MOST_NUMBERS} numbers; give `t_eval`, without `dense_output`"
            );
            return Err(tempora::InputError::new(message).into());
        }
        let direction = (self.span[1] - self.span[0]).signum();
        let due = match &mut self.times {
            Some(times) => times
                .split_off(..times.partition_point(|t| direction * (t - now) <= 0.0))
                .unwrap_or_default(),
            None if now == self.integrator.time() => {
                self.keep(self.reached());
                return Ok(());
            }
            None => &[now],
        };
        if !due.is_empty() {
            self.integrator.forward_points(due)?.into_iter().for_each(|point| self.keep(point));
        }
        Ok(())
    }
}
