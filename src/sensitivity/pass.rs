//! All the backward runs of one forward run, taken together so that no window is recomputed twice.

use super::adjoint_model::AdjointModel;
use super::backward::{Backward, Mark, StoppedBy};
use super::conclusion::conclude;
use super::cotangents::Forward;
use super::plan::Plan;
use super::recorder::Recorder;
use super::scales::backward_tolerances;
use crate::deck::{ConsistentStart, Deck};
use crate::integrator::Input;
use crate::integrator::{Assembly, Error, Extras, Failure, Integrator, Problem, Timing};
use crate::statistics::Statistics;
use crate::system::{Seed, State};

/// A response to differentiate, taken to end at some time.
#[derive(Debug, Clone, Default)]
pub(crate) struct Goal {
    pub name: String,
    pub response: usize,
    /// `None` for the end of the run.
    pub end: Option<f64>,
    pub value: f64,
    /// Its derivative by the final time, if that is an input.
    pub rate: f64,
    /// Times at which to report the adjoint state.
    pub reports: Vec<f64>,
}

/// What the backward run of a goal gives.
pub(crate) struct Derivatives {
    /// The gradient by input, and then its change along each direction of second derivatives.
    pub rows: Vec<Vec<f64>>,
    /// The adjoint at the times asked for, latest first.
    pub reports: Vec<State>,
}

/// How a recorded run ended, which replays would otherwise overwrite.
struct Ending {
    /// Counted from the initial time.
    time: f64,
    /// The latest time that counts as within the run.
    latest: f64,
    state: State,
    timing: Option<Timing>,
    /// Whether it lies after the jumps at its time.
    is_after_jumps: bool,
    is_careful: bool,
    equation_sizes: Vec<f64>,
    algebraic: Vec<bool>,
}

/// A finished forward run, which backward runs can go over any number of times.
pub(crate) struct AdjointPass<'m> {
    pub integrator: Integrator<'m>,
    pub recorder: Recorder,
    /// The work of the backward runs so far.
    pub work: Statistics,
    /// Their doubts.
    pub warnings: Vec<String>,
    ending: Ending,
}

impl<'m> AdjointPass<'m> {
    pub fn new(mut integrator: Integrator<'m>, recorder: Recorder) -> Self {
        let (equation_sizes, algebraic) = recorder.scales.equation_sizes(&mut integrator);
        let (time, state) = (recorder.trajectory.window().end(), integrator.reached().clone());
        let (latest, timing) = (integrator.latest_time(), integrator.stop_timing());
        let is_after_jumps = integrator.has_ended_after_reset();
        let is_careful = integrator.step_loop.system.evaluator.is_careful();
        let ending = Ending {
            time,
            latest,
            state,
            timing,
            is_after_jumps,
            is_careful,
            equation_sizes,
            algebraic,
        };
        Self { integrator, recorder, work: Statistics::default(), warnings: Vec::new(), ending }
    }

    /// The time that the run ended at.
    pub fn final_time(&self) -> f64 {
        self.ending.state.t
    }

    /// Makes the window hold the run just before a time, and returns the time that it starts at.
    /// Both count from the initial time.
    pub fn cover(&mut self, time: f64) -> Result<f64, Box<Failure>> {
        let time = if time.abs() < self.ending.time.abs() { time } else { self.ending.time };
        self.recorder.cover(&mut self.integrator, time)
    }

    /// Whether second derivatives can be had by forward sensitivities of the adjoint.
    pub fn is_smooth(&self, deck: &Deck, plan: &Plan) -> bool {
        let is_steady = deck.integrator.consistent_start == ConsistentStart::States;
        !(self.recorder.has_jumps
            || self.ending.timing.is_some()
            || self.recorder.scales.has_moving_mass
            || self.integrator.first_projection.is_some()
            || self.ending.is_careful
            || plan.has_times()
            || is_steady)
    }

    /// The derivatives of each goal. `directions` are the forward run's last sensitivities.
    pub fn differentiate(
        &mut self,
        run: &Assembly,
        plan: &Plan,
        directions: &[Seed],
        goals: &[Goal],
    ) -> Result<Vec<Derivatives>, Error> {
        let (forward, sizes) = self.forward(run.problem, plan, directions);
        let models: Vec<_> =
            goals.iter().map(|_| AdjointModel::new(&forward, &self.ending.algebraic)).collect();
        let seeds: Vec<_> = (directions.iter().enumerate())
            .map(|(k, seed)| Seed {
                parameters: vec![(k, 1.0)],
                scale: seed.scale,
                ..Seed::default()
            })
            .collect();
        let mut runs = Vec::new();
        for (model, goal) in models.iter().zip(goals) {
            // A refinement applies to the backward run's own settings too, so it comes last.
            let (in_use, refinement) =
                (&self.integrator.step_loop.system.norms.tolerances, run.problem.refinement);
            let plain = refinement.map(|_| run.plain_tolerances()).transpose()?;
            let (settings, rows) = (&plan.settings.adjoint, &self.ending.equation_sizes);
            let forward_tolerances = plain.as_ref().unwrap_or(in_use);
            let mut tolerances =
                backward_tolerances(forward_tolerances, settings, goal.value, rows, &sizes);
            if let Some(refinement) = refinement {
                tolerances = tolerances.refined(refinement.factor);
            }
            let extras = Extras {
                seeds: seeds.clone(),
                integrand: (!sizes.is_empty()).then(|| (model.integrands(), sizes.len())),
                tolerances: Some(tolerances),
                is_backward_pass: true,
                ..Extras::default()
            };
            runs.push(self.backward(run, model, goal, extras)?);
        }
        let passed = self.run_backward(&mut runs);
        for backward in &runs {
            let work = backward.integrator.statistics();
            self.work += Statistics { steps: 0, backward_steps: work.steps, ..work };
            self.warnings
                .extend(backward.integrator.warnings().iter().map(|it| backward.placed(it)));
        }
        passed?;
        if run.deck.integrator.consistent_start == ConsistentStart::States {
            let totals = self.integrator.totals.as_deref();
            runs.iter_mut().try_for_each(|backward| backward.undo_steady_start(totals))?;
        }
        let slopes = &self.recorder.first_slopes;
        let each = runs.iter_mut().zip(goals);
        each.map(|(backward, goal)| Ok(conclude(backward, run, plan, (slopes, goal.rate))?))
            .collect()
    }

    /// What the backward runs share, and the typical size of each parameter integrated for.
    fn forward(
        &self,
        problem: &Problem,
        plan: &Plan,
        directions: &[Seed],
    ) -> (Forward<'m>, Vec<f64>) {
        let parameters =
            plan.inputs.iter().zip(&plan.scales).filter_map(|(input, &scale)| match *input {
                Input::Parameter(index) => Some((index, scale)),
                _ => None,
            });
        let mut parameters: Vec<_> = parameters.collect();
        parameters.sort_by_key(|&(index, _)| index);
        let (integrated, sizes) = parameters.into_iter().unzip();
        let spread = |seed: &Seed| {
            let mut changes = vec![0.0; problem.parameters.len()];
            seed.parameters.iter().for_each(|&(index, change)| changes[index] = change);
            changes
        };
        let forward = Forward {
            model: self.integrator.step_loop.system.evaluator.model,
            parameters: problem.parameters.clone(),
            trajectory: self.recorder.trajectory.clone(),
            directions: directions.iter().map(spread).collect(),
            integrated,
            has_moving_mass: self.recorder.scales.has_moving_mass,
            tolerances: self.integrator.step_loop.system.norms.tolerances.clone(),
            dormant: if plan.inputs.is_empty() {
                Vec::new()
            } else {
                self.recorder.dormant.states.clone()
            },
            first_projection: self.integrator.first_projection.clone(),
        };
        (forward, sizes)
    }

    fn backward<'a>(
        &self,
        run: &Assembly<'a, '_>,
        model: &'a AdjointModel<'a, 'm>,
        goal: &Goal,
        extras: Extras<'a>,
    ) -> Result<Backward<'a, 'm>, Error> {
        let (clock, responses) =
            (self.integrator.step_loop.clock, &run.problem.description.responses);
        let (response, last) = (&responses[goal.response], goal.end.unwrap_or(self.ending.latest));
        let end = goal.end.map_or(self.ending.time, |end| end - clock.start);
        let mut integrator =
            Assembly { deck: run.deck, problem: &Problem::plain(model, -end, -0.0) }
                .unstarted(extras)?;
        integrator.step_loop.clock.mirror = Some(clock.start);
        if self.ending.is_careful {
            integrator.step_loop.system.become_careful();
        }
        let data = response.times.iter().enumerate().map(|(datum, &t)| (t, Mark::Datum(datum)));
        let stops =
            run.deck.limits()?.break_points.into_iter().filter(|&t| clock.precedes(clock.start, t));
        let mut marks: Vec<_> =
            goal.reports.iter().map(|&t| (t, Mark::Report)).chain(data).collect();
        marks.extend(stops.map(|t| (t, Mark::Stop)));
        marks.retain(|&(t, _)| !clock.precedes(last, t));
        marks.sort_by(|a, b| clock.direction.order(a.0, b.0));
        let earlier = responses[..goal.response]
            .iter()
            .filter(|response| response.integral.is_some())
            .count();
        let first_integral = self.integrator.step_loop.system.layout().all_integrals().start;
        let timing = self.ending.timing.clone().filter(|_| goal.end.is_none());
        Ok(Backward {
            model,
            integrator,
            response,
            integral: response.integral.as_ref().map(|_| first_integral + earlier),
            end,
            ends_after_jumps: goal.end.is_none() && self.ending.is_after_jumps,
            stopped_by: timing.map(|timing| StoppedBy { timing, state: self.ending.state.clone() }),
            gains: Vec::new(),
            marks,
            reports: Vec::new(),
            has_started: false,
            has_jumped: true,
        })
    }

    fn run_backward<'a>(&mut self, runs: &mut [Backward<'a, 'm>]) -> Result<(), Box<Failure>> {
        // Recomputed steps are not reported again, and backward ones are.
        let is_observed = std::mem::take(&mut self.integrator.is_observed);
        let mut observers: Vec<Box<dyn crate::integrator::Observer + 'a>> = Vec::new();
        observers.extend(self.integrator.observers.drain(..).map(|observer| observer as _));
        let mut time = runs
            .iter()
            .map(|run| run.end)
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or_default();
        loop {
            time = self.cover(time)?;
            for run in runs.iter_mut() {
                (run.integrator.observers, run.integrator.is_observed) = (observers, is_observed);
                run.cross_window()?;
                observers = std::mem::take(&mut run.integrator.observers);
            }
            if time == 0.0 {
                return Ok(());
            }
        }
    }
}
