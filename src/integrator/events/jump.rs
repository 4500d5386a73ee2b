//! What an event or a switch does to the state and to its sensitivities.
//!
//! If the event's time moves by τ, the state just before it moves by s + x'τ. That total change
//! goes through the resets like any other, and then x'τ is taken off with the new slope.

use std::sync::Arc;

use crate::linear::vector::{add_scaled, irregular};
use crate::model::{Direction, Function, Gradient, ModelError, Point, Switches};
use crate::system::{State, System};

/// The signal whose zero sets the time of a jump.
#[derive(Clone)]
pub(crate) enum Trigger {
    Event(Arc<dyn Function>),
    Guard(Arc<dyn Switches>, usize),
}

impl Trigger {
    /// Applies `to_all` to the function that holds the signal, its number of values, and the
    /// signal's place among them.
    fn through<R>(&self, to_all: impl FnOnce(&dyn Function, &mut [f64], usize) -> R) -> R {
        match self {
            Self::Event(when) => to_all(&**when, &mut [0.0], 0),
            Self::Guard(all, guard) => {
                to_all(all.guards(), &mut vec![0.0; all.guard_count()], *guard)
            }
        }
    }
}

impl Function for Trigger {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.through(|all, values, i| all.evaluate(at, values).map(|()| out[0] = values[i]))
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        self.through(|all, values, i| all.product(at, along, values).map(|()| out[0] = values[i]))
    }

    fn transposed_product(
        &self,
        at: &Point,
        weights: &[f64],
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        self.through(|all, spread, i| {
            spread[i] = weights[0];
            all.transposed_product(at, spread, out)
        })
    }
}

/// What sets the time of a jump or a stop.
#[derive(Clone)]
pub(crate) enum Timing {
    Of(Trigger),
    /// The earlier jump with this number, among those at the same time, which brought it about.
    After(usize),
}

/// A jump that has happened, with what an adjoint needs to go back through it.
#[derive(Clone)]
pub(crate) struct Jump {
    /// The latest time that counts as before it.
    pub latest: f64,
    /// `None` where nothing jumps, so that the time does not matter.
    pub timing: Option<Timing>,
    pub before: State,
    pub branches_before: Vec<f64>,
    /// Each reset, with the state that it was applied to.
    pub resets: Vec<(Arc<dyn Function>, Vec<f64>)>,
    /// The same for the projection onto the constraints of a reduced DAE, which comes after them.
    pub projection: Option<(Arc<dyn Function>, Vec<f64>)>,
    /// If a rate is infinite just after it, why no derivative by its time can be found.
    pub singularity: Option<String>,
    pub after: State,
    pub branches_after: Vec<f64>,
}

/// The rate at which a scalar function changes along the solution.
pub(crate) fn rate(system: &mut System, function: &dyn Function, at: &State) -> f64 {
    let (along, mut rate) =
        (Direction::new(1.0, &at.x_dot[system.layout().block(0)], &[], &[]), [0.0]);
    system.evaluator.product(
        function,
        Point::new(at.t, &at.x, &at.x_dot, &[]),
        along,
        0,
        &mut rate,
    );
    system.norms.ranks.sum(rate[0])
}

/// How far the trigger's zero moves for each sensitivity.
pub(crate) fn delays(system: &mut System, trigger: Option<&Trigger>, at: &State) -> Vec<f64> {
    let mut delays = vec![0.0; system.layout().blocks - 1];
    let Some(trigger) = trigger.filter(|_| !delays.is_empty()) else { return delays };
    for (k, change) in delays.chunks_mut(1).enumerate() {
        system.evaluator.block_of(trigger, k + 1, at.t, &at.x, &at.x_dot, change);
    }
    system.norms.ranks.sum_each(&mut delays);
    let rate = rate(system, trigger, at);
    // A signal that only touches zero has no delay to speak of.
    let delay = |&change: &f64| if change == 0.0 || rate == 0.0 { 0.0 } else { -change / rate };
    delays.iter().map(delay).collect()
}

/// How far the trigger's zero moves for one irregular change in all states and parameters. Triggers
/// that differ in it coincide only by chance, and part when an input changes.
pub(super) fn typical_delay(system: &mut System, trigger: &Trigger, at: &State) -> f64 {
    let evaluator = &mut system.evaluator;
    let (description, n) = (evaluator.model.description(), evaluator.layout.states);
    let size = |value: f64| if value == 0.0 { 1.0 } else { value.abs() };
    let (p, branches) = (evaluator.parameters.clone(), evaluator.branches.clone());
    let of_state = |i: usize| irregular(p.len() + description.global_index(i)) * size(at.x[i]);
    let by_x: Vec<_> = (0..n).map(of_state).collect();
    let by_p: Vec<_> = p.iter().enumerate().map(|(i, &value)| irregular(i) * size(value)).collect();
    let point = Point { branches: &branches, ..Point::new(at.t, &at.x[..n], &[], &p) };
    let (along, mut change) = (Direction::new(0.0, &by_x, &[], &by_p), [0.0]);
    let result = evaluator.differentiator.product(trigger, &point, &along, &mut change);
    evaluator.absorb(result, &mut change);
    -system.norms.ranks.sum(change[0]) / rate(system, trigger, at)
}

/// Adds `sign` times the slope times each delay to the sensitivities of states and integrals.
pub(crate) fn follow_delays(system: &System, at: &mut State, delays: &[f64], sign: f64) {
    let layout = system.layout();
    for (k, delay) in delays.iter().enumerate() {
        add_scaled(&mut at.x[layout.block(k + 1)], sign * delay, &at.x_dot[layout.block(0)]);
        add_scaled(
            &mut at.x[layout.integrals_of(k + 1)],
            sign * delay,
            &at.x_dot[layout.integrals_of(0)],
        );
    }
}

/// The values of a function at a point whose time moves by `delays`, and then their total changes.
pub(crate) fn with_changes(
    system: &mut System,
    function: &dyn Function,
    at: Point,
    delays: &[f64],
    out: &mut [f64],
) {
    let (layout, evaluator) = (system.layout(), &mut system.evaluator);
    let len = out.len() / layout.blocks;
    let result = function.evaluate(
        &Point { datum: at.datum, takes_limits: true, ..evaluator.point(at.t, at.x, at.x_dot) },
        &mut out[..len],
    );
    evaluator.absorb(result, &mut out[..len]);
    for block in 1..layout.blocks {
        let along = Direction::new(
            delays.get(block - 1).copied().unwrap_or(0.0),
            &at.x[layout.block(block)],
            &[],
            &[],
        );
        evaluator.product(function, at, along, block, &mut out[block * len..][..len]);
    }
}

/// Replaces the state, and the total changes in it.
pub(crate) fn apply_reset(
    system: &mut System,
    reset: &dyn Function,
    at: &mut State,
    delays: &[f64],
) {
    // An entry that a caller's reset forgets then ends the run, with its name.
    let mut new = vec![f64::NAN; system.layout().all_integrals().start];
    with_changes(system, reset, Point::new(at.t, &at.x, &at.x_dot, &[]), delays, &mut new);
    at.x[..new.len()].copy_from_slice(&new);
}
