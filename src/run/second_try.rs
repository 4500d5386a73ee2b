//! Solving by another route, where the first has failed for a cause that another avoids.

use std::ops::ControlFlow;

use super::job::{Attachments, Job};
use super::rows::{Row, Sink};
use super::schedule::Schedule;
use super::single::solve_once;
use crate::deck::{AbsoluteTolerance, DEFAULT_ABSOLUTE_TOLERANCE};
use crate::integrator::{
    Cause, Error, Failure, Observer, Occurrence, Solution, StepReport, hangs_on_small_states,
    rounded,
};
use crate::sensitivity::Plan;

/// The absolute tolerance that replaces the default one, where that has let a state go astray.
const FINE_TOLERANCE: f64 = 1e-30;

/// The most inputs for which forward sensitivities replace an adjoint.
const MOST_INPUTS: usize = 500;

#[derive(Debug, Clone, Copy)]
enum Remedy {
    FineTolerance,
    ForwardMethod,
}

/// The rows go to `sink`, or else into the solution. If no remedy works, the failure is the first.
pub(super) fn solve(mut job: Job, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
    let Attachments { nonlinear_solver, resumed, .. } = &job.attachments;
    // A caller's solver serves one solve, and a restart file holds one.
    if nonlinear_solver.is_some() || resumed.is_some() || job.deck.restart.file.is_some() {
        return solve_once(job, sink);
    }
    let observers = std::mem::take(&mut job.attachments.observers);
    let stream = sink.map(|sink| Stream { sink, passed: 0, last_time: f64::NAN, repeated: 0 });
    let mut tries = Tries { job, observers, stream };
    let first = match tries.solve(None, true) {
        Err(Error::Failed(failure)) if is_numerical(failure.cause) => failure,
        ended => return ended,
    };
    for remedy in [Remedy::FineTolerance, Remedy::ForwardMethod] {
        match tries.may_help(remedy, &first).then(|| tries.repeat(remedy, &first)) {
            None | Some(Err(Error::Input(_))) => {}
            Some(Err(Error::Failed(failure))) if failure.cause != Cause::Cancelled => {}
            Some(ended) => return ended,
        }
    }
    Err(first.into())
}

fn is_numerical(cause: Cause) -> bool {
    use Cause::{BlowUp, ErrorTest, HighIndex, NoConvergence, NotFinite, Singular, Stalled};
    [BlowUp, ErrorTest, HighIndex, NoConvergence, NotFinite, Singular, Stalled].contains(&cause)
}

/// Whether the forward run reached its end, and only a backward one failed.
fn has_responses(failure: &Failure) -> bool {
    !failure.partial.responses.is_empty()
}

struct Tries<'d, 'm, 's> {
    job: Job<'d, 'm>,
    observers: Vec<Box<dyn Observer + 'm>>,
    stream: Option<Stream<'s>>,
}

impl Tries<'_, '_, '_> {
    fn solve(&mut self, remedy: Option<Remedy>, is_heard: bool) -> Result<Solution, Error> {
        let mut problem = self.job.problem.lend();
        match remedy {
            Some(Remedy::FineTolerance) => problem.absolute_tolerance = Some(FINE_TOLERANCE),
            Some(Remedy::ForwardMethod) => problem.avoids_adjoint = true,
            None => {}
        }
        let mut job = Job::new(self.job.deck, problem);
        let lent = self.observers.iter_mut().map(|it| Box::new(Lent(&mut **it)) as _);
        job.attachments.observers.extend(lent);
        match is_heard {
            true => solve_once(job, self.stream.as_mut().map(|stream| stream as _)),
            false => solve_once(job, Some(&mut |_: &Row| Ok(()))),
        }
    }

    /// Collective.
    fn may_help(&self, remedy: Remedy, failure: &Failure) -> bool {
        let Job { deck, problem, .. } = &self.job;
        match remedy {
            Remedy::FineTolerance => {
                let is_default = matches!(&deck.integrator.absolute_tolerance,
                    AbsoluteTolerance::All(all) if all.0 == DEFAULT_ABSOLUTE_TOLERANCE)
                    && deck.limits().is_ok_and(|it| it.absolute_tolerance.is_none());
                // Rows cannot be taken back, and those of every step lead all the way to the failure.
                let has_misled = matches!(self.job.schedule(), Schedule::EveryStep)
                    && self.stream.as_ref().is_some_and(|it| it.passed > 1)
                    && !has_responses(failure);
                let ranks = &problem.description.communicator;
                ranks.any(hangs_on_small_states(&failure.partial)) && is_default && !has_misled
            }
            Remedy::ForwardMethod => has_responses(failure) && suits_forward(&self.job),
        }
    }

    fn repeat(&mut self, remedy: Remedy, first: &Failure) -> Result<Solution, Error> {
        let headline = first.message.lines().next().unwrap_or_default();
        let has_all_rows = self.stream.is_some() && has_responses(first);
        let earlier = self.stream.as_mut().map(|stream| {
            stream.repeated = stream.passed;
            (stream.passed, stream.last_time)
        });
        let (mut solution, mut warning) = match remedy {
            Remedy::FineTolerance => (
                self.solve(Some(remedy), !has_all_rows)?,
                format!(
                    "the run was made again with an `Absolute Tolerance` of {FINE_TOLERANCE:e}, since \
                     with the default one {headline}"
                ),
            ),
            Remedy::ForwardMethod => {
                let Solution { gradients, status, statistics, .. } =
                    self.solve(Some(remedy), false)?;
                let warning = format!("the gradients are by the forward method, since {headline}");
                (Solution { gradients, status, statistics, ..first.partial.clone() }, warning)
            }
        };
        if let (Remedy::FineTolerance, Some((2.., t))) = (remedy, earlier) {
            warning += &format!(
                "\n  the rows until t = {} are those of the first run, and may be far off\n  \
                 try: that tolerance in the deck",
                rounded(t, 8)
            );
        }
        let work = first.partial.statistics;
        solution.statistics +=
            crate::statistics::Statistics { steps: 0, rejected_steps: 0, ..work };
        solution.warnings.push(warning);
        Ok(solution)
    }
}

fn suits_forward(job: &Job) -> bool {
    Plan::new(job.deck, &job.problem).ok().flatten().is_some_and(|plan| {
        plan.needs_adjoint() && !plan.has_only_adjoint() && plan.inputs.len() <= MOST_INPUTS
    })
}

/// Gives a sink each row once, however many solves produce it.
struct Stream<'s> {
    sink: &'s mut dyn Sink,
    passed: usize,
    last_time: f64,
    /// The rows of this solve that have yet to come, and that the sink has had already.
    repeated: usize,
}

impl Sink for Stream<'_> {
    fn take(&mut self, row: &Row) -> std::io::Result<()> {
        if self.repeated > 0 {
            self.repeated -= 1;
            return Ok(());
        }
        (self.passed, self.last_time) = (self.passed + 1, row.t);
        self.sink.take(row)
    }
}

struct Lent<'a>(&'a mut dyn Observer);

impl Observer for Lent<'_> {
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()> {
        self.0.after_step(step)
    }

    fn at_event(&mut self, event: &Occurrence) {
        self.0.at_event(event);
    }
}
