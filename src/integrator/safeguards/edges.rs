//! Keeping the solution within the domain of its roots and logarithms, and letting it rest at the edge.
//!
//! A run is *careful* from its first undefined value, or its first failure near an edge. A careful run
//! takes limits where the equations are 0/0, and evaluates a point outside the domain at the nearest one
//! inside. So a step can reach an edge, and this safeguard sees that it goes no further.

use std::sync::Arc;

use super::contract::{RunFacts, Safeguard, Trial};
use crate::archive::Archive;
use crate::integrator::trouble::{Breakdown, Trouble};
use crate::linear::vector::{add_scaled, dot};
use crate::model::{Direction, Edges, HOVER, LAST_APPROACH, Normal, Point, Purpose};
use crate::nonlinear::StepFailure;
use crate::system::{State, System};

/// An argument is near its edge once it has fallen to this share of its largest value.
const NEAR: f64 = 1e-3;

/// The relative accuracy that derivatives need of an argument as it falls to its edge.
const RELATIVE: f64 = 1e-5;

/// At a quarter of the distance from an edge, a rate that is smooth there has fallen to a quarter. One
/// that keeps more than this share gets there in a finite time.
const LINGERING: f64 = 0.27;

/// So many steps in a row, each moved back by this share of a tolerance, show that the equations lead
/// outside.
const PROJECTIONS: usize = 50;
const OUTWARD: f64 = 0.1;

/// A trickle may hold an argument nearer to its edge than the tolerance, and steps then bounce off the
/// edge. Each round of so many bounces narrows the tolerances there by `NEAR`.
const BOUNCES: usize = 3;
const MOST_ROUNDS: usize = 8;

#[derive(Default)]
pub(super) struct EdgeCheck {
    edges: Option<Arc<Edges>>,
    is_differentiated: bool,
    largest: Vec<f64>,
    /// Whether the last attempt was put on an edge, and whether it ended well outside one.
    has_landed: bool,
    is_pushed_back: bool,
    /// Whether the equations led outside from the last point that was moved back.
    is_driven: bool,
    projections: usize,
    /// The steps that have ended outside though the equations lead inside.
    bounces: usize,
}

impl Safeguard for EdgeCheck {
    const NAME: &'static str = "edges";

    fn new(run: &RunFacts) -> Option<Self> {
        Some(Self {
            edges: run.system.evaluator.model.description().edges.clone(),
            is_differentiated: run.is_differentiated,
            ..Self::default()
        })
    }

    #[inline]
    fn before_step(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        let is_due = self.edges.is_some() && (self.is_differentiated || self.largest.is_empty());
        if is_due
            && self.look_around(trial)
            && self.is_differentiated
            && !trial.system.evaluator.is_careful()
        {
            trial.system.become_careful();
        }
        if !trial.system.evaluator.is_careful() {
            return Ok(());
        }
        let (system, from) = (&mut *trial.system, &mut *trial.from);
        system.evaluator.be_careful(&system.norms.weights);
        // Events have had their chance to see the last step end outside.
        let inside = system.evaluator.inside(from.t, &from.x, Purpose::Result);
        if let Some(inside) = &inside {
            from.x.clone_from(inside);
            complete(system, from);
            let rates = self.edges.iter().flat_map(|edges| rates_on_edges(system, edges, from));
            let rates: Vec<_> = rates.map(|rate| trial.clock.direction * rate).collect();
            self.is_driven = rates.iter().any(|&rate| rate < 0.0);
            self.bounces += usize::from(!self.is_driven && rates.iter().any(|&rate| rate > 0.0));
        }
        if let Some(edges) = self.edges.as_ref().filter(|_| self.bounces >= BOUNCES) {
            let rounds = (self.bounces / BOUNCES).min(MOST_ROUNDS);
            resolve(system, edges, from, NEAR.powi(rounds as i32));
        }
        trial.has_acted =
            std::mem::take(&mut self.has_landed) || inside.is_some() && self.is_pushed_back;
        if trial.has_acted && !system.is_fixed_step {
            // What it remembers leads across the edge.
            trial.stepper.restart();
        }
        if self.projections > PROJECTIONS { Err(Trouble::LeavesDomain) } else { Ok(()) }
    }

    /// A slope such as 1/√u is only as accurate as u is relative to its own size.
    #[inline]
    fn limit(&mut self, trial: &mut Trial) {
        let is_needed = self.is_differentiated && trial.system.evaluator.is_careful();
        let Some(edges) = self.edges.as_ref().filter(|_| is_needed) else { return };
        let (system, from) = (&mut *trial.system, &*trial.from);
        for (edge, value) in
            edges.near(&point(system, from), system.evaluator.scales(), RELATIVE.recip())
        {
            let Some(normal) = edges.normal(edge, &point(system, from), system.evaluator.scales())
            else {
                continue;
            };
            if value > 0.0
                && trial.h * dot(&normal.gradient, &from.x_dot[..normal.gradient.len()]) < 0.0
            {
                narrow(
                    system,
                    &normal,
                    from,
                    RELATIVE * value.max(LAST_APPROACH * normal.tolerance),
                );
            }
        }
    }

    #[inline]
    fn check(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        match self.edges.clone().filter(|_| trial.system.evaluator.is_careful()) {
            Some(edges) => self.keep_inside(&edges, trial),
            None => Ok(()),
        }
    }

    fn check_bridge(&mut self, trial: &mut Trial) -> Result<(), Trouble> {
        if trial.system.is_outside(trial.to, 1.0) { Err(Trouble::LeavesDomain) } else { Ok(()) }
    }

    fn after_failure(&mut self, trial: &mut Trial, failed: &Breakdown) -> Result<(), Trouble> {
        let is_singular = matches!(
            failed.trouble,
            Trouble::Solver(StepFailure::NotFinite | StepFailure::Singular(_))
        );
        if !trial.system.evaluator.is_careful() && (is_singular || self.look_around(trial)) {
            trial.system.become_careful();
        }
        self.has_landed = false;
        Ok(())
    }

    #[inline]
    fn after_step(&mut self, _: &mut Trial) {
        let is_counted = self.is_pushed_back && self.is_driven;
        self.projections = if is_counted { self.projections + 1 } else { 0 };
    }

    fn restart(&mut self) {
        (self.has_landed, self.projections) = (false, 0);
    }

    fn persist(&mut self, archive: &mut Archive) {
        archive.vector(&mut self.largest);
        for flag in [&mut self.has_landed, &mut self.is_pushed_back, &mut self.is_driven] {
            archive.flag(flag);
        }
        archive.count(&mut self.projections);
        archive.count(&mut self.bounces);
    }
}

impl EdgeCheck {
    /// Notes the arguments at the start of the step, and tells whether any is near its edge.
    fn look_around(&mut self, trial: &Trial) -> bool {
        let Some(edges) = &self.edges else { return false };
        let values = edges.values(&trial.system.evaluator.point(
            trial.from.t,
            &trial.from.x,
            &trial.from.x_dot,
        ));
        self.largest.resize(values.len(), 0.0);
        let used = self.largest.iter_mut().zip(values).filter(|it| it.1.is_finite());
        used.fold(false, |is_near, (largest, value)| {
            *largest = largest.max(value);
            is_near || value <= NEAR * *largest
        })
    }

    fn keep_inside(&mut self, edges: &Edges, trial: &mut Trial) -> Result<(), Trouble> {
        (self.has_landed, self.is_pushed_back) = (false, false);
        // A held branch may go on past an edge that its switch guards.
        let free = |system: &System, at: &State| {
            edges.values(&Point { branches: &[], ..point(system, at) })
        };
        let (system, to) = (&mut *trial.system, &mut *trial.to);
        for (edge, _) in edges.near(&point(system, to), system.evaluator.scales(), HOVER) {
            let Some(normal) = edges.normal(edge, &point(system, to), system.evaluator.scales())
            else {
                continue;
            };
            let (start, end) = (free(system, trial.from)[edge], free(system, to)[edge]);
            if end < -normal.tolerance {
                let share = (start.max(0.0) + 0.5 * normal.tolerance) / (start.max(0.0) - end);
                return Err(Trouble::TooLong(if share < 0.9 { share } else { 0.5 }));
            }
            self.is_pushed_back |= end < -OUTWARD * normal.tolerance;
            // With derivatives, an event at the edge fires one step before the rest.
            let (farthest, reach) =
                if self.is_differentiated { (start, LAST_APPROACH) } else { (end, HOVER) };
            let is_falling = end < 0.0 || end < start && farthest <= reach * normal.tolerance;
            self.has_landed |= is_falling && rest(system, (edges, edge, &normal), to, trial.h);
        }
        if self.has_landed {
            self.is_pushed_back = false;
            complete(system, to);
        }
        Ok(())
    }
}

/// Gives a point that has been moved its slopes and its algebraic states, if they can be found.
fn complete(system: &mut System, at: &mut State) {
    let mut completed = at.clone();
    if system.derivative_aside(&mut completed).is_ok()
        && completed.x_dot.iter().all(|it| it.is_finite())
    {
        *at = completed;
    }
}

/// The rates of the arguments that are near their edges.
fn rates_on_edges(system: &System, edges: &Edges, at: &State) -> Vec<f64> {
    let mut rates = vec![0.0; edges.is_open.len()];
    let along = Direction::new(1.0, &at.x_dot[system.layout().block(0)], &[], &[]);
    let _ = edges.arguments.product(&point(system, at), &along, &mut rates);
    let near = edges.near(&point(system, at), system.evaluator.scales(), HOVER);
    near.into_iter().map(|(edge, _)| rates[edge]).collect()
}

/// Narrows the tolerances of what the arguments near their edges depend on, to a share of themselves.
fn resolve(system: &mut System, edges: &Edges, at: &State, share: f64) {
    for (edge, value) in edges.near(&point(system, at), system.evaluator.scales(), HOVER) {
        let normal = edges.normal(edge, &point(system, at), system.evaluator.scales());
        if let Some(normal) = normal {
            narrow(system, &normal, at, (share * normal.tolerance).max(NEAR * value));
        }
    }
    system.evaluator.be_careful(&system.norms.weights);
}

fn narrow(system: &mut System, normal: &Normal, at: &State, tolerance: f64) {
    for (state, slope) in normal.gradient.iter().enumerate().filter(|it| *it.1 != 0.0) {
        system.norms.tighten(state, at.x[state], slope.abs() / tolerance);
    }
}

fn point<'a>(system: &'a System, at: &'a State) -> Point<'a> {
    system.evaluator.point(at.t, &at.x, &at.x_dot)
}

/// Puts a point on an edge that the exact solution would reach at once and stay on. What was left goes
/// where it was flowing. A change in it would go the same way, so the sensitivities follow.
fn rest(
    system: &mut System,
    (edges, edge, normal): (&Edges, usize, &Normal),
    at: &mut State,
    h: f64,
) -> bool {
    let (value, layout) = (edges.values(&point(system, at))[edge], system.layout());
    let distance = value.max(1e-3 * normal.tolerance).max(4.0 * normal.rounding(&at.x));
    let slopes = [distance, 0.25 * distance, 0.0].map(|target| {
        let mut probe = at.clone();
        normal.raise(&mut probe.x, target - value);
        system.keep_inside(&mut probe);
        probe.x[layout.states..].fill(0.0);
        system.derivative_aside(&mut probe).map(|()| probe.x_dot[..layout.states].to_vec())
    });
    let [Ok(mut flow), Ok(nearer), Ok(on_edge)] = slopes else { return false };
    let mut drift = vec![0.0; edges.is_open.len()];
    let _ = edges.arguments.product(
        &point(system, at),
        &Direction::new(1.0, &[], &[], &[]),
        &mut drift,
    );
    let [rate, nearer_rate, rate_on_edge] =
        [&flow, &nearer, &on_edge].map(|slope| dot(&normal.gradient, slope) + drift[edge]);
    let is_dying = value + h * rate < 0.0
        && nearer_rate / rate > LINGERING
        && rate_on_edge.abs() <= 1e-6 * rate.abs();
    if !is_dying {
        return false;
    }
    add_scaled(&mut flow, -1.0, &on_edge);
    let (mut changes, speed) = (vec![0.0; drift.len()], rate - rate_on_edge);
    for block in (0..layout.blocks).rev() {
        system.evaluator.block_of(&*edges.arguments, block, at.t, &at.x, &at.x_dot, &mut changes);
        add_scaled(&mut at.x[layout.block(block)], -changes[edge] / speed, &flow);
        // The same again, for what rounding has left.
        system.evaluator.block_of(&*edges.arguments, block, at.t, &at.x, &at.x_dot, &mut changes);
        normal.raise(&mut at.x[layout.block(block)], -changes[edge]);
    }
    true
}
