//! Gradients and Hessians by backward runs.

use super::job::Job;
use super::perturbed::PerturbedRuns;
use super::recorded::RecordedRun;
use super::restart::RestartFiles;
use super::rows::Sink;
use crate::integrator::{Cause, Error, Extras, Solution};
use crate::sensitivity::Plan;
use crate::statistics::Statistics;

/// For each goal: its gradient, and then the gradient's change along each direction.
type Rows = Vec<Vec<Vec<f64>>>;

pub(super) fn solve_with_adjoint(
    job: Job,
    plan: &Plan,
    solution: Solution,
    sink: Option<&mut dyn Sink>,
    files: Option<RestartFiles>,
) -> Result<Solution, Error> {
    let (deck, seeds) = (job.deck, plan.seeds());
    let directions = seeds[seeds.len() - plan.directions.len()..].to_vec();
    let extras = Extras { seeds, ..Extras::default() };
    let mut recording = RecordedRun::saving(job, plan, extras, solution, sink, files)?;
    let is_smooth = recording.pass.is_smooth(deck, plan);
    let mut rows = recording.differentiate(plan, if is_smooth { &directions } else { &[] });
    if let (Ok(rows), false) = (&mut rows, is_smooth) {
        let problem = recording.parts().1.problem.clone();
        let perturbed = PerturbedRuns { deck, problem: &problem, plan };
        let pass = &mut recording.pass;
        if let Err(error) = perturbed.add_changes(rows, &mut pass.work, &mut pass.warnings) {
            return Err(recording.fail(error));
        }
    }
    let rows = match rows {
        Ok(rows) => rows,
        Err(error) => return Err(recording.fail(error)),
    };
    for (goal, mut rows) in recording.goals.iter().zip(rows) {
        let (solution, name) = (&mut recording.solution, &goal.name);
        if !plan.settings.hessian_direction.is_empty() {
            solution.hessian_products.extend(rows.pop().map(|row| (name.clone(), row)));
        }
        if plan.settings.hessian {
            solution.hessians.insert(name.clone(), symmetric(&rows[1..]));
        }
        solution.gradients.entry(name.clone()).or_insert_with(|| rows.swap_remove(0));
    }
    Ok(recording.finish())
}

/// The two halves of a Hessian come from different runs, and differ by their errors.
fn symmetric(rows: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mean = |i: usize| (0..rows.len()).map(|j| 0.5 * (rows[i][j] + rows[j][i])).collect();
    (0..rows.len()).map(mean).collect()
}

impl RecordedRun<'_> {
    pub(super) fn differentiate(
        &mut self,
        plan: &Plan,
        directions: &[crate::system::Seed],
    ) -> Result<Rows, Error> {
        let (pass, run, goals) = self.parts();
        let found = pass
            .integrator
            .pool
            .clone()
            .run(|| pass.differentiate(&run, plan, directions, goals))?;
        Ok(found.into_iter().map(|derivatives| derivatives.rows).collect())
    }

    /// The solution, with the work and the warnings of all the runs.
    pub(super) fn finish(mut self) -> Solution {
        self.adopt_warnings();
        self.solution.statistics += self.pass.work;
        self.solution.statistics +=
            Statistics { steps: 0, rejected_steps: 0, ..self.pass.recorder.replayed };
        self.solution
    }

    fn fail(self, error: Error) -> Error {
        match error {
            Error::Failed(mut failure) => {
                if let (Some(path), Cause::Cancelled | Cause::Limit) =
                    (self.saved_to(), failure.cause)
                {
                    failure.message +=
                        &format!("\n  the forward run was saved, and can be resumed from {path}");
                }
                failure.after(self.finish()).into()
            }
            other => other,
        }
    }
}
