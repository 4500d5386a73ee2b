//! Solving a run from its start to its end.

use super::forward::ForwardRun;
use super::restart::Keeper;
use super::rows::{MOST_NUMBERS, Sink, fits};
use super::schedule::Schedule;
use crate::integrator::settings::SensitivityMethod;
use crate::integrator::{Cause, Error, Extras, Failure, IntegratorBuilder, Setup, Solution};
use crate::model::ModelEvaluator;
use crate::parameters::InputError;
use crate::sensitivity::Plan;

impl IntegratorBuilder {
    /// Integrates a model over the deck's span, with the outputs, events, responses and derivatives
    /// that the deck asks for.
    ///
    /// If the integration fails, the [`Failure`] holds what was computed before.
    pub fn solve(&self, model: &dyn ModelEvaluator) -> Result<Solution, Error> {
        self.setup(model).solve()
    }
}

impl Setup<'_> {
    /// As [`IntegratorBuilder::solve`].
    pub fn solve(self) -> Result<Solution, Error> {
        self.solve_located(None)
    }

    /// As [`solve`](Self::solve), but the rows go to `sink` and not into the solution.
    pub fn solve_into(self, sink: &mut dyn Sink) -> Result<Solution, Error> {
        self.solve_located(Some(sink))
    }

    /// Continues the run that was saved in this file under the deck's `Restart` list, instead of
    /// starting afresh. The results have the same bits as an unbroken run's, earlier rows included.
    ///
    /// Solving refuses a file that is damaged, or that is of another model or other settings.
    /// [`ParameterList::from_restart_file`](crate::ParameterList::from_restart_file) gives its deck.
    pub fn resume_from(mut self, file: impl AsRef<std::path::Path>) -> Self {
        self.resumed = Some(file.as_ref().to_owned());
        self
    }

    fn solve_located(mut self, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
        let builder = self.builder.clone();
        self.solve_with(&builder, sink).map_err(|error| builder.locate(error))
    }

    pub(super) fn solve_with(
        &mut self,
        builder: &IntegratorBuilder,
        sink: Option<&mut dyn Sink>,
    ) -> Result<Solution, Error> {
        let (deck, problem) = (builder.deck(), self.checked_problem()?);
        deck.output.check(problem.initial_time, problem.final_time)?;
        let schedule = Schedule::new(&deck.output, problem.initial_time, problem.final_time);
        let plan = Plan::new(deck, &problem)?;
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
        let resumed = self.resumed.take();
        Keeper::check_method(deck, resumed.is_some(), plan.as_ref())?;
        if let Some(plan) = plan.as_ref().filter(|plan| plan.needs_adjoint()) {
            return self.solve_with_adjoint(problem, plan, solution, sink);
        }
        let mut keeper = Keeper::open(builder, &problem, resumed.as_deref())?;
        let seeds = plan.as_ref().map(Plan::seeds).unwrap_or_default();
        let integrator = self.start(&problem, Extras { seeds, ..Extras::default() })?;
        let mut run = ForwardRun::new(integrator, schedule, solution.sensitivities.len());
        keeper.as_mut().map_or(Ok(()), |keeper| keeper.restore(&mut run))?;
        let result = run.integrator.pool.clone().run(|| {
            let sink = sink.unwrap_or(&mut solution);
            if let Some(keeper) = &mut keeper {
                return keeper.finish(&mut run, sink);
            }
            run.write_rows(sink)?;
            while !run.is_over() {
                run.integrator.advance(run.reading())?;
                run.write_rows(sink)?;
            }
            Ok(())
        });
        let result = result.and_then(|()| total_responses(&mut run, &mut solution));
        run.integrator.report(&mut solution);
        keeper.iter().for_each(|keeper| keeper.report(&mut solution));
        match result {
            Ok(()) => Ok(solution),
            Err(failure) => Err(failure.after(solution).into()),
        }
    }
}

pub(super) fn total_responses(
    run: &mut ForwardRun,
    solution: &mut Solution,
) -> Result<(), Box<Failure>> {
    let (t, inputs) = (run.integrator.time(), solution.sensitivities.len());
    for (name, totals) in run.integrator.response_totals(t) {
        if totals.iter().any(|total| !total.is_finite()) {
            let what = if totals[0].is_finite() { "gradient" } else { "value" };
            let message = format!("the {what} of the response `{name}` is NaN or infinite");
            let undefined = || Failure::new(Cause::NotFinite, t, 0.0, message).blaming(name);
            return Err(run.integrator.marcher.fatal_failure(0.0).unwrap_or_else(undefined));
        }
        if inputs > 0 {
            solution.gradients.insert(name.clone(), totals[1..=inputs].to_vec());
        }
        solution.responses.insert(name, totals[0]);
    }
    Ok(())
}
