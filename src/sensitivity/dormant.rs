//! The states that no input of a gradient can move.
//!
//! An infection that is exactly zero stays so, though any trace of it would grow without bound. Its
//! adjoint overflows, and no gradient needs it. So such adjoints are held at zero.

use super::plan::Plan;
use crate::archive::Archive;
use crate::integrator::{Input, Integrator, Jump, Problem};
use crate::linear::vector::irregular;
use crate::model::{Direction, Equations, Function, Point};
use crate::system::Evaluator;

#[derive(Default)]
pub(crate) struct Dormant {
    /// Those that have been constant and out of reach so far.
    pub states: Vec<usize>,
    /// A change in every other state, and in each parameter that is an input.
    along_x: Vec<f64>,
    along_p: Vec<f64>,
    changes: Vec<f64>,
}

impl Dormant {
    /// It follows only an explicit model on one rank, for first derivatives.
    pub fn new(plan: &Plan, problem: &Problem, integrator: &mut Integrator) -> Self {
        let (evaluator, n) =
            (&mut integrator.step_loop.system.evaluator, problem.description.size());
        let is_plain =
            evaluator.is_explicit() && !problem.description.communicator.is_distributed();
        if !(is_plain
            && problem.description.is_typed
            && plan.directions.is_empty()
            && integrator.totals.is_none())
        {
            return Self::default();
        }
        let (along_x, along_p) = (vec![0.0; n], vec![0.0; problem.parameters.len()]);
        let mut this = Self { states: (0..n).collect(), along_x, along_p, changes: vec![0.0; n] };
        for input in &plan.inputs {
            match *input {
                Input::Parameter(index) => this.along_p[index] = irregular(n + index),
                Input::InitialValue(index) => this.along_x[index] = irregular(index),
                Input::InitialTime => return Self::default(),
                Input::FinalTime => {}
            }
        }
        this.states.retain(|&state| this.along_x[state] == 0.0);
        if let Some(map) = &problem.description.initial_map {
            let at = Point::new(problem.initial_time, &[], &[], &problem.parameters);
            this.follow(evaluator, &**map, &at, 0.0);
        }
        this
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.numbers(&mut self.along_x);
        self.states.retain(|&state| self.along_x[state] == 0.0);
    }

    /// Wakes the states that a function moves. Tells whether there were any.
    fn follow(
        &mut self,
        evaluator: &mut Evaluator,
        function: &dyn Function,
        at: &Point,
        delay: f64,
    ) -> bool {
        let along = Direction::new(delay, &self.along_x[..at.x.len()], &[], &self.along_p);
        if evaluator.differentiator.product(function, at, &along, &mut self.changes).is_err() {
            self.changes.fill(f64::NAN);
        }
        let changes = std::mem::take(&mut self.changes);
        let has_woken = self.wake(|state| changes[state] != 0.0);
        self.changes = changes;
        has_woken
    }

    fn wake(&mut self, is_moved: impl Fn(usize) -> bool) -> bool {
        let woken = self.states.extract_if(.., |&mut state| is_moved(state));
        woken.map(|state| self.along_x[state] = irregular(state)).count() > 0
    }

    pub fn after_step(&mut self, integrator: &mut Integrator) {
        if self.states.is_empty() {
            return;
        }
        let at = integrator.reached().clone();
        let (before, evaluator) =
            (&integrator.step_loop.previous, &mut integrator.step_loop.system.evaluator);
        self.wake(|state| at.x[state] != before.x[state] || at.x_dot[state] != 0.0);
        let (p, branches, model) =
            (evaluator.parameters.clone(), evaluator.branches.clone(), evaluator.model);
        let plain = Point::new(at.t, &at.x[..self.along_x.len()], &[], &p);
        let at = Point { branches: &branches, takes_limits: true, ..plain };
        while !self.states.is_empty() && self.follow(evaluator, &Equations(model), &at, 0.0) {}
    }

    pub fn after_jumps(&mut self, evaluator: &mut Evaluator, jumps: &[Jump]) {
        let p = evaluator.parameters.clone();
        for jump in jumps.iter().filter(|_| !self.states.is_empty()).collect::<Vec<_>>() {
            let delay = f64::from(jump.timing.is_some());
            for (reset, state) in &jump.resets {
                self.follow(evaluator, &**reset, &Point::new(jump.before.t, state, &[], &p), delay);
            }
        }
    }
}
