//! Keeping the forward run for backward ones, within a memory budget.

use std::f64::consts::PI;
use std::ops::Range;

use super::checkpoints::{Checkpoints, Place};
use super::dormant::Dormant;
use super::plan::Plan;
use super::scales::Scales;
use super::window::{Knot, MOST_NODES, Trajectory, Window};
use crate::archive::Archive;
use crate::deck::ForwardInterpolation;
use crate::integrator::{Failure, Input, Integrator, Jump, Problem, Reading};
use crate::statistics::Statistics;
use crate::system::State;

/// The share of the budget for stored steps; the rest is for checkpoints. Steps are stored until
/// the window is full, so a little is held back for the one that fills it.
const WINDOW_SHARE: f64 = 0.55;
const CHECKPOINT_SHARE: f64 = 0.4;

pub(crate) struct Recorder {
    pub trajectory: Trajectory,
    pub(super) scales: Scales,
    pub(super) dormant: Dormant,
    /// Whether any event or switch has made the solution or its slope jump.
    pub has_jumps: bool,
    /// If the initial time is an input: the slopes of the integrator's vector there.
    pub(super) first_slopes: Vec<f64>,
    /// The work of recomputing.
    pub replayed: Statistics,
    checkpoints: Checkpoints,
    writer: Writer,
    /// The bytes and the steps that fill a window, and the steps in this one.
    bytes: usize,
    interval: usize,
    steps: usize,
    /// The calls that have advanced the first pass.
    calls: usize,
    /// Whether the window ends with a jump.
    is_at_jump: bool,
}

/// Turns steps into pieces.
struct Writer {
    /// Where the stored sensitivities lie in the integrator's vector.
    sensitivities: Range<usize>,
    keeps_slopes: bool,
    /// The ends of the latest steps of the span.
    ends: Vec<Knot>,
    sample: State,
}

impl Recorder {
    /// Starts at the integrator's start. Its sensitivities along the plan's directions are kept too.
    pub fn new(plan: &Plan, problem: &Problem, integrator: &mut Integrator) -> Self {
        let (settings, directions) = (&plan.settings.adjoint, plan.directions.len());
        let (system, clock) = (&integrator.step_loop.system, integrator.step_loop.clock);
        let (layout, budget) = (system.layout(), 1e6 * settings.megabytes);
        let is_hermite = settings.interpolation == ForwardInterpolation::CubicHermite;
        let trajectory = Trajectory::empty();
        {
            let mut window = trajectory.window_mut();
            (window.initial_time, window.direction, window.is_hermite) =
                (clock.start, clock.direction, is_hermite);
            (window.states, window.width) = (layout.states, layout.states * (1 + directions));
        }
        let mut writer = Writer {
            sensitivities: layout.span(layout.blocks - directions..layout.blocks),
            keeps_slopes: is_hermite || !system.evaluator.is_explicit(),
            ends: Vec::new(),
            sample: State::default(),
        };
        writer.begin_span(&mut trajectory.window_mut(), integrator, Vec::new());
        Self {
            trajectory,
            scales: Scales::new(integrator),
            dormant: Dormant::new(plan, problem, integrator),
            has_jumps: false,
            first_slopes: match plan.inputs.contains(&Input::InitialTime) {
                true => integrator.reached().x_dot.clone(),
                false => Vec::new(),
            },
            replayed: Statistics::default(),
            checkpoints: Checkpoints::new((CHECKPOINT_SHARE * budget) as usize, integrator),
            writer,
            bytes: (WINDOW_SHARE * budget) as usize,
            interval: settings.interval.unwrap_or(usize::MAX),
            steps: 0,
            calls: 0,
            is_at_jump: false,
        }
    }

    /// Takes a step of the first pass and stores it.
    pub fn advance(&mut self, integrator: &mut Integrator) -> Result<(), Box<Failure>> {
        self.step(integrator, true)?;
        self.calls += 1;
        self.scales.observe(integrator);
        self.dormant.after_step(integrator);
        Ok(())
    }

    /// Saves or loads the first pass, without its window.
    pub fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.calls);
        archive.flag(&mut self.has_jumps);
        archive.essential("checkpoints", |archive| self.checkpoints.persist(archive));
        archive.essential("scales", |archive| self.scales.persist(archive));
        archive.essential("dormant states", |archive| self.dormant.persist(archive));
    }

    /// After loading: fills the window again, from the last checkpoint to where the run was saved.
    /// A run that had a step to take was saved with its jumps applied.
    pub fn refill(&mut self, integrator: &mut Integrator, is_over: bool) -> Option<()> {
        integrator.retrace(|integrator| {
            let place = self.checkpoints.load_last(integrator)?;
            self.begin_window(integrator);
            for _ in place.calls..self.calls {
                (!integrator.is_stopped()).then_some(())?;
                self.step(integrator, false).ok()?;
            }
            if is_over { Some(()) } else { self.resume(integrator).ok() }
        })
    }

    fn step(&mut self, integrator: &mut Integrator, may_save: bool) -> Result<(), Box<Failure>> {
        self.resume(integrator)?;
        let ranks = &integrator.step_loop.system.norms.ranks;
        // A window never ends at a jump, so that each jump lies within exactly one.
        if !self.is_at_jump
            && self.steps > 0
            && (self.steps >= self.interval
                || ranks.any(self.trajectory.window().bytes() >= self.bytes))
        {
            if may_save {
                let place = Place { time: integrator.step_loop.clock.elapsed(), calls: self.calls };
                self.checkpoints.offer(place, integrator);
            }
            self.begin_window(integrator);
        }
        integrator.advance(Reading::Anywhere)?;
        self.writer.store_step(&mut self.trajectory.window_mut(), integrator);
        if integrator.step_loop.last.is_at_feature {
            self.trajectory.window_mut().mark_feature();
        }
        (self.steps, self.is_at_jump) = (self.steps + 1, false);
        Ok(())
    }

    /// Applies what cut the last step short.
    pub fn resume(&mut self, integrator: &mut Integrator) -> Result<(), Box<Failure>> {
        let jumps = integrator.resume()?;
        if jumps.is_empty() {
            return Ok(());
        }
        (self.has_jumps, self.is_at_jump) = (true, true);
        self.dormant.after_jumps(&mut integrator.step_loop.system.evaluator, &jumps);
        self.writer.begin_span(&mut self.trajectory.window_mut(), integrator, jumps);
        Ok(())
    }

    fn begin_window(&mut self, integrator: &Integrator) {
        let mut window = self.trajectory.window_mut();
        window.clear();
        self.writer.begin_span(&mut window, integrator, Vec::new());
        (self.steps, self.is_at_jump) = (0, false);
    }

    /// Makes the window hold the run just before a time, counted from the initial one, and returns
    /// where the window starts.
    pub fn cover(&mut self, integrator: &mut Integrator, time: f64) -> Result<f64, Box<Failure>> {
        let bounds = |trajectory: &Trajectory| {
            let window = trajectory.window();
            (window.start(), window.end())
        };
        let (start, end) = bounds(&self.trajectory);
        if (start == 0.0 || start.abs() < time.abs()) && time.abs() <= end.abs() {
            return Ok(start);
        }
        self.checkpoints.rewind(time, integrator);
        self.begin_window(integrator);
        let before = integrator.statistics();
        while bounds(&self.trajectory).1.abs() < time.abs()
            && !integrator.is_finished()
            && !integrator.is_stopped()
        {
            self.step(integrator, true)?;
        }
        if integrator.may_end_in_place() {
            self.resume(integrator)?;
        }
        self.replayed += integrator.statistics().since(before);
        Ok(bounds(&self.trajectory).0)
    }
}

impl Writer {
    fn knot(&self, window: &mut Window, time: f64, at: &State) -> Knot {
        let states = ..window.states;
        let row = window.push_row([&at.x[states], &at.x[self.sensitivities.clone()]]);
        if self.keeps_slopes {
            window.push_row([&at.x_dot[states], &at.x_dot[self.sensitivities.clone()]]);
        }
        Knot { time, row }
    }

    fn begin_span(&mut self, window: &mut Window, integrator: &Integrator, jumps: Vec<Jump>) {
        let step_loop = &integrator.step_loop;
        let knot = self.knot(window, step_loop.clock.elapsed(), &step_loop.current);
        window.push_span(knot, step_loop.system.evaluator.branches.clone(), jumps);
        self.ends.clear();
        self.ends.push(knot);
    }

    fn store_step(&mut self, window: &mut Window, integrator: &mut Integrator) {
        let (covered, method) = (integrator.covered(), integrator.step_loop.method);
        let (start, time) =
            (self.ends[self.ends.len() - 1], integrator.step_loop.last.elapsed_at(covered));
        // A step too short to move the time is no interval; the next starts where it ends.
        if (time - start.time).abs() <= 64.0 * f64::EPSILON * time.abs() {
            return;
        }
        let end = self.knot(window, time, integrator.reached());
        self.ends.drain(..self.ends.len().saturating_sub(6));
        self.ends.push(end);
        if window.is_hermite {
            return window.push_piece(&[start, end], 1);
        }
        if method.interpolates_past_steps && covered == 1.0 && self.ends.len() > method.order {
            return window.push_piece(&self.ends[self.ends.len() - 1 - method.order..], 1);
        }
        // Such methods' interpolants have the order of their estimates.
        let order =
            method.estimate_order.filter(|_| method.prefers_landing).unwrap_or(method.order);
        let degree = if order == 2 { 3 } else { order.min(MOST_NODES - 1) };
        let mut knots = [end; MOST_NODES];
        knots[0] = start;
        for (k, knot) in knots.iter_mut().enumerate().take(degree).skip(1) {
            // Chebyshev points, where a polynomial of high degree is well conditioned.
            let share = 0.5 - 0.5 * (PI * k as f64 / degree as f64).cos();
            integrator.step_loop.interpolate(share * covered, &mut self.sample);
            *knot = self.knot(
                window,
                integrator.step_loop.last.elapsed_at(share * covered),
                &self.sample,
            );
        }
        let is_distinct = knots[..=degree].windows(2).all(|pair| pair[0].time != pair[1].time);
        window.push_piece(
            if is_distinct { &knots[..=degree] } else { &self.ends[self.ends.len() - 2..] },
            degree,
        );
    }
}
