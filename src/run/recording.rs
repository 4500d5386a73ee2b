//! A forward run that is kept, so that backward problems can be solved along it.

use super::forward::ForwardRun;
use super::rows::Sink;
use super::schedule::Schedule;
use super::solve::total_responses;
use crate::integrator::settings::SensitivitySettings;
use crate::integrator::{
    Assembly, Error, Extras, Failure, IntegratorBuilder, Problem, Setup, Solution,
};
use crate::parameters::InputError;
use crate::sensitivity::{Goal, Plan, Recorder, Sweep, Trajectory};
use crate::system::State;

/// A finished forward run with its checkpoints. [`Setup::record`] makes it.
///
/// The `Adjoint` list of the deck's `Sensitivity Settings` governs its memory and the tolerances of
/// [`adjoint_states`](Self::adjoint_states).
///
/// ```
/// use tempora::{IntegratorBuilder, Ode, ParameterList, Point, Response};
///
/// // For x' = −x, the derivative of x(1) by x(t) is exp(t − 1).
/// let end = Response::new("end").terminal(|at: &Point, out: &mut [f64]| out[0] = at.x[0]);
/// let decay = Ode::new([1.0], |_t, x, dx| dx[0] = -x[0]).describe(|it| it.with_response(end));
/// let mut recording = IntegratorBuilder::new(&ParameterList::new())?.setup(&decay).record()?;
/// let adjoint = recording.adjoint_states("end", &[0.5])?;
/// assert!((adjoint[0].x[0] - (-0.5_f64).exp()).abs() < 1e-5);
/// # Ok::<(), tempora::Error>(())
/// ```
pub struct Recording<'m> {
    builder: IntegratorBuilder,
    problem: Problem<'m>,
    pub(super) sweep: Sweep<'m>,
    pub(super) solution: Solution,
    /// Each response at the end of the run, and then at each further final time.
    pub(super) goals: Vec<Goal>,
}

impl<'m> Setup<'m> {
    /// Integrates forward, and keeps the run for backward problems.
    pub fn record(mut self) -> Result<Recording<'m>, Error> {
        let builder = self.builder.clone();
        let recorded = self.checked_problem().and_then(|problem| {
            let settings = builder.deck().sensitivity.clone().unwrap_or_default();
            self.record_with(
                problem,
                &Plan::without_inputs(&settings),
                Extras::default(),
                Solution::default(),
                None,
            )
        });
        recorded.map_err(|error| builder.locate(error))
    }

    /// `solution` has its inputs and its room for sensitivities already.
    pub(super) fn record_with(
        &mut self,
        problem: Problem<'m>,
        plan: &Plan,
        extras: Extras<'m>,
        mut solution: Solution,
        sink: Option<&mut dyn Sink>,
    ) -> Result<Recording<'m>, Error> {
        let (builder, settings) = (self.builder.clone(), &plan.settings.adjoint);
        plan.check_final_times(&problem)?;
        let mut integrator = self.start(&problem, Extras { is_recorded: true, ..extras })?;
        let mut ends = settings.final_times.clone();
        ends.sort_by(|a, b| (problem.direction() * b).total_cmp(&(problem.direction() * a)));
        ends.dedup();
        ends.iter().for_each(|&end| integrator.keep_within(end));
        let mut recorder = Recorder::new(settings, &mut integrator, plan.directions.len());
        let schedule =
            Schedule::new(&builder.deck().output, problem.initial_time, problem.final_time);
        let mut run = ForwardRun::new(integrator, schedule, solution.sensitivities.len());
        let mut earlier_goals = Vec::new();
        let result = run.integrator.pool.clone().run(|| {
            let sink = sink.unwrap_or(&mut solution);
            loop {
                run.write_rows(sink)?;
                while let Some(end) = ends.pop_if(|&mut end| run.integrator.has_reached(end)) {
                    earlier_goals.extend(goals(&mut run, Some(end)));
                }
                if run.is_over() {
                    return Ok(());
                }
                recorder.advance(&mut run.integrator)?;
            }
        });
        let result = result.and_then(|()| total_responses(&mut run, &mut solution));
        run.integrator.report(&mut solution);
        if let Err(failure) = result {
            return Err(failure.after(solution).into());
        }
        solution.responses.extend(earlier_goals.iter().map(|goal| (goal.name.clone(), goal.value)));
        let goals = [goals(&mut run, None), earlier_goals].concat();
        Ok(Recording {
            sweep: Sweep::new(run.integrator, recorder),
            builder: builder.clone(),
            problem,
            solution,
            goals,
        })
    }
}

fn goals(run: &mut ForwardRun, end: Option<f64>) -> Vec<Goal> {
    let totals = run.integrator.response_totals(end.unwrap_or(run.integrator.time()));
    let goal = |(response, (name, totals)): (usize, (String, Vec<f64>))| {
        let name = end.map_or_else(|| name.clone(), |end| format!("{name}({end})"));
        Goal { name, response, end, value: totals[0], reports: Vec::new() }
    };
    totals.into_iter().enumerate().map(goal).collect()
}

impl<'m> Recording<'m> {
    /// The results of the forward run.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// The forward solution, for a backward model to read.
    pub fn trajectory(&self) -> Trajectory {
        self.sweep.recorder.trajectory.clone()
    }

    pub(super) fn parts(&mut self) -> (&mut Sweep<'m>, Assembly<'_, 'm>, &[Goal]) {
        (
            &mut self.sweep,
            Assembly { deck: self.builder.deck(), problem: &self.problem },
            &self.goals,
        )
    }

    /// The adjoint λ of a response at each of these times, latest first.
    ///
    /// For an explicit model λ(t) is the gradient of the response with respect to x(t). For any
    /// other, that gradient is (∂F/∂x')ᵀ λ.
    pub fn adjoint_states(&mut self, response: &str, times: &[f64]) -> Result<Vec<State>, Error> {
        let unknown = || InputError::new(format!("the run has no response `{response}`"));
        let goal = self.goals.iter().find(|goal| goal.name == response).ok_or_else(unknown)?;
        let (start, end) = (self.problem.initial_time, goal.end.unwrap_or(self.sweep.final_time()));
        if let Some(t) = times.iter().find(|t| !(start.min(end)..=start.max(end)).contains(t)) {
            return Err(InputError::new(format!(
                "t = {t} is outside the run of `{response}`, from {start} to {end}"
            ))
            .into());
        }
        let goal = Goal { reports: times.to_vec(), ..goal.clone() };
        let (sweep, run, _) = self.parts();
        let settings: SensitivitySettings = run.deck.sensitivity.clone().unwrap_or_default();
        let plan = Plan::without_inputs(&settings);
        let found =
            sweep.integrator.pool.clone().run(|| sweep.differentiate(&run, &plan, &[], &[goal]))?;
        Ok(found.into_iter().flat_map(|derivatives| derivatives.reports).collect())
    }

    /// Solves a backward problem of the caller's own, whose model reads the
    /// [`trajectory`](Self::trajectory). Its deck's span must lie within the forward run's, the
    /// other way round.
    pub fn solve_backward(&mut self, mut backward: Setup) -> Result<Solution, Error> {
        let builder = backward.builder.clone();
        let problem = backward.checked_problem().map_err(|error| builder.locate(error))?;
        let (origin, last) = (self.problem.initial_time, self.sweep.final_time());
        let (from, to, direction) =
            (problem.initial_time, problem.final_time, self.problem.direction());
        if ![origin, to, from, last].is_sorted_by(|a, b| direction * (b - a) >= 0.0) {
            let message = format!(
                "a backward run from {from} to {to} does not go back within the forward one, from {origin} to {last}"
            );
            return Err(InputError::new(message).into());
        }
        let mut start = self.sweep.cover(from - origin)?;
        let mut integrator =
            backward.start(&problem, Extras::default()).map_err(|error| builder.locate(error))?;
        integrator.keep_within(origin + start);
        let mut run =
            ForwardRun::new(integrator, Schedule::new(&builder.deck().output, from, to), 0);
        let mut solution = Solution::default();
        let result = run.integrator.pool.clone().run(|| -> Result<(), Box<Failure>> {
            run.write_rows(&mut solution)?;
            while !run.is_over() {
                if start != 0.0 && run.integrator.has_reached(origin + start) {
                    start = self.sweep.cover(start)?;
                    run.integrator.keep_within(origin + start);
                }
                run.integrator.advance(run.reading())?;
                run.write_rows(&mut solution)?;
            }
            total_responses(&mut run, &mut solution)
        });
        run.integrator.report(&mut solution);
        match result {
            Ok(()) => Ok(solution),
            Err(failure) => Err(failure.after(solution).into()),
        }
    }
}

impl std::fmt::Debug for Recording<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recording")
            .field("final_time", &self.sweep.final_time())
            .finish_non_exhaustive()
    }
}
