//! A forward run that is kept, so that backward problems can be solved along it.

use std::sync::Arc;

use super::forward::{Course, ForwardRun};
use super::job::Job;
use super::restart::RestartFiles;
use super::rows::Sink;
use super::schedule::Schedule;
use crate::archive::Archive;
use crate::deck::{CheckedDeck, SensitivitySettings};
use crate::integrator::{Assembly, Error, Extras, Failure, Input, Problem, Solution};
use crate::parameters::InputError;
use crate::sensitivity::{AdjointPass, Goal, Plan, Recorder};
use crate::system::State;

pub(crate) struct RecordedRun<'m> {
    deck: Arc<CheckedDeck>,
    problem: Problem<'m>,
    pub pass: AdjointPass<'m>,
    pub solution: Solution,
    /// Each response at the end of the run, and then at each further final time.
    pub(super) goals: Vec<Goal>,
}

/// Stores each step, and notes the responses at the further final times.
struct Storing {
    recorder: Recorder,
    responses: usize,
    /// With the next last.
    ends: Vec<f64>,
    goals: Vec<Goal>,
}

impl Course for Storing {
    fn goes_on(&mut self, run: &mut ForwardRun) -> bool {
        while let Some(end) = self.ends.pop_if(|&mut end| run.integrator.has_reached(end)) {
            self.goals.extend(goals(run, Some(end)));
        }
        !run.is_over()
    }

    fn advance(&mut self, run: &mut ForwardRun) -> Result<(), Box<Failure>> {
        self.recorder.advance(&mut run.integrator)
    }

    fn settle(&mut self, run: &mut ForwardRun) -> Result<(), Box<Failure>> {
        self.recorder.resume(&mut run.integrator)
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.essential("recording", |archive| {
            self.recorder.persist(archive);
            archive.vector(&mut self.ends);
            archive.list(&mut self.goals, Goal::default(), |archive, goal| {
                archive.text(&mut goal.name);
                archive.count(&mut goal.response);
                archive.number(goal.end.get_or_insert_default());
                archive.number(&mut goal.value);
            });
        });
    }

    fn recover(&mut self, run: &mut ForwardRun, is_over: bool) -> Option<()> {
        self.goals.iter().all(|goal| goal.response < self.responses).then_some(())?;
        self.recorder.refill(&mut run.integrator, is_over)
    }

    fn has_sequel(&self) -> bool {
        true
    }
}

/// Keeps the stored window under a caller's backward run.
struct Retracing<'a, 'm> {
    pass: &'a mut AdjointPass<'m>,
    /// The forward run's initial time, and the start of the window counted from it.
    origin: f64,
    start: f64,
}

impl Course for Retracing<'_, '_> {
    fn step(&mut self, run: &mut ForwardRun, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        if self.start != 0.0 && run.integrator.has_reached(self.origin + self.start) {
            self.start = self.pass.cover(self.start)?;
            run.integrator.keep_within(self.origin + self.start);
        }
        run.integrator.advance(run.reading())?;
        run.write_rows(sink)
    }
}

fn goals(run: &mut ForwardRun, end: Option<f64>) -> Vec<Goal> {
    let totals = run.integrator.response_totals(end.unwrap_or(run.integrator.time()));
    let goal = |(response, (name, totals)): (usize, (String, Vec<f64>))| {
        let name = end.map_or_else(|| name.clone(), |end| format!("{name}({end})"));
        Goal { name, response, end, value: totals[0], ..Goal::default() }
    };
    totals.into_iter().enumerate().map(goal).collect()
}

impl<'m> RecordedRun<'m> {
    /// `solution` has its inputs and its room for sensitivities already.
    pub fn new(
        job: Job<'_, 'm>,
        plan: &Plan,
        extras: Extras<'m>,
        solution: Solution,
        sink: Option<&mut dyn Sink>,
    ) -> Result<Self, Error> {
        Self::saving(job, plan, extras, solution, sink, None)
    }

    pub(super) fn saving(
        mut job: Job<'_, 'm>,
        plan: &Plan,
        extras: Extras<'m>,
        solution: Solution,
        sink: Option<&mut dyn Sink>,
        files: Option<RestartFiles>,
    ) -> Result<Self, Error> {
        plan.check_final_times(&job.problem)?;
        let mut integrator = job.start(Extras { is_recorded: true, ..extras })?;
        plan.check_start(job.deck, &integrator)?;
        let schedule = job.schedule();
        let (Job { deck, problem, .. }, settings) = (job, &plan.settings.adjoint);
        let mut ends = settings.final_times.clone();
        ends.sort_by(|a, b| problem.direction().order(*b, *a));
        ends.dedup();
        ends.iter().for_each(|&end| integrator.keep_within(end));
        let recorder = Recorder::new(plan, &problem, &mut integrator);
        let mut run =
            ForwardRun::new(integrator, schedule, solution.sensitivities.len(), &problem.columns);
        let mut storing = Storing {
            recorder,
            responses: problem.description.responses.len(),
            ends,
            goals: Vec::new(),
        };
        let mut solution = run.finish_saving(solution, sink, &mut storing, files)?;
        solution.responses.extend(storing.goals.iter().map(|goal| (goal.name.clone(), goal.value)));
        let mut goals = [goals(&mut run, None), storing.goals].concat();
        if plan.inputs.contains(&Input::FinalTime) {
            let rates = run.integrator.final_rates();
            goals.iter_mut().zip(rates).for_each(|(goal, rate)| goal.rate = rate);
        }
        let pass = AdjointPass::new(run.integrator, storing.recorder);
        Ok(Self { deck: deck.clone(), problem, pass, solution, goals })
    }

    pub(super) fn saved_to(&self) -> Option<&str> {
        self.deck.restart.file.as_deref()
    }

    pub(super) fn parts(&mut self) -> (&mut AdjointPass<'m>, Assembly<'_, 'm>, &[Goal]) {
        (&mut self.pass, Assembly { deck: &self.deck, problem: &self.problem }, &self.goals)
    }

    /// The adjoint of a response at each of these times, latest first.
    pub fn adjoint_states(&mut self, response: &str, times: &[f64]) -> Result<Vec<State>, Error> {
        let unknown = || InputError::new(format!("the run has no response `{response}`"));
        let goal = self.goals.iter().find(|goal| goal.name == response).ok_or_else(unknown)?;
        let (start, end) = (self.problem.initial_time, goal.end.unwrap_or(self.pass.final_time()));
        if let Some(t) = times.iter().find(|t| !(start.min(end)..=start.max(end)).contains(t)) {
            return Err(InputError::new(format!(
                "t = {t} is outside the run of `{response}`, from {start} to {end}"
            ))
            .into());
        }
        let goal = Goal { reports: times.to_vec(), ..goal.clone() };
        let (pass, run, _) = self.parts();
        let settings: SensitivitySettings = run.deck.sensitivity.clone().unwrap_or_default();
        let plan = Plan::without_inputs(&settings);
        let found =
            pass.integrator.pool.clone().run(|| pass.differentiate(&run, &plan, &[], &[goal]));
        self.adopt_warnings();
        let mut states: Vec<_> = found?.into_iter().flat_map(|it| it.reports).collect();
        states.iter_mut().for_each(|state| state.truncate(self.problem.description.shown_size()));
        Ok(states)
    }

    /// Adds to the solution the warnings of the backward runs that it lacks.
    pub(super) fn adopt_warnings(&mut self) {
        for warning in self.pass.warnings.drain(..) {
            if !self.solution.warnings.contains(&warning) {
                self.solution.warnings.push(warning);
            }
        }
    }

    /// Solves a problem whose model reads the stored run.
    pub fn solve_backward(&mut self, mut backward: Job) -> Result<Solution, Error> {
        backward.refuse_verify("solve_backward")?;
        let problem = &backward.problem;
        let (origin, last) = (self.problem.initial_time, self.pass.final_time());
        let (from, to, direction) =
            (problem.initial_time, problem.final_time, self.problem.direction());
        if ![origin, to, from, last].is_sorted_by(|a, b| !direction.precedes(*b, *a)) {
            let message = format!(
                "a backward run from {from} to {to} does not go back within the forward one, from {origin} to {last}"
            );
            return Err(InputError::new(message).into());
        }
        let start = self.pass.cover(from - origin)?;
        let mut integrator = backward.start(Extras::default())?;
        integrator.keep_within(origin + start);
        let schedule = Schedule::new(&backward.deck.output, from, to);
        let mut run = ForwardRun::new(integrator, schedule, 0, &backward.problem.columns);
        let course = &mut Retracing { pass: &mut self.pass, origin, start };
        Ok(run.finish(Solution::default(), None, course)?)
    }
}
