//! One solve of a job, by the route that its derivatives and its restart files need.

use super::adjoint::solve_with_adjoint;
use super::forward::{ForwardRun, Plain};
use super::job::Job;
use super::restart::RestartFiles;
use super::rows::{MOST_NUMBERS, Sink, fits};
use crate::deck::SensitivityMethod;
use crate::integrator::{Error, Extras, Solution};
use crate::parameters::InputError;
use crate::sensitivity::Plan;

pub(super) fn solve_once(mut job: Job, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
    let (deck, problem) = (job.deck, &job.problem);
    deck.output.check(problem.initial_time, problem.final_time)?;
    let schedule = job.schedule();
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
        problem.reported_size(),
        1 + solution.sensitivities.len(),
        problem.columns.quantity_count(),
    )) {
        let message = format!(
            "{rows} rows pass the limit of {MOST_NUMBERS} numbers held in memory; ask for fewer, or stream them"
        );
        return Err(InputError::at(&["Output"], message).into());
    }
    let resumed = job.attachments.resumed.take();
    let has_files = resumed.is_some() || deck.restart.file.is_some();
    let saved = has_files.then(|| problem.clone());
    let files =
        saved.as_ref().map(|it| RestartFiles::open(deck, it, resumed.as_deref())).transpose()?;
    if let Some(plan) = plan.as_ref().filter(|plan| plan.needs_adjoint()) {
        return solve_with_adjoint(job, plan, solution, sink, files);
    }
    let seeds = plan.as_ref().map(Plan::seeds).unwrap_or_default();
    let (extras, inputs) = (Extras { seeds, ..Extras::default() }, solution.sensitivities.len());
    let mut run = ForwardRun::new(job.start(extras)?, schedule, inputs, &job.problem.columns);
    plan.iter().try_for_each(|plan| plan.check_start(deck, &run.integrator))?;
    run.finish_saving(solution, sink, &mut Plain, files)
}
