//! Taking one accepted step, and reading the solution inside it.

use super::clock::Clock;
use super::constraints::{self, Violation};
use super::first_step;
use super::setbacks::Setbacks;
use crate::archive::Archive;
use crate::control::{Attempt, IntegrationControl, Pace, StepControl};
use crate::interpolation::{Hermite, Interpolator, Node};
use crate::linear::size::sized;
use crate::linear::vector::reduce;
use crate::nonlinear::StepFailure;
use crate::parameters::Selection;
use crate::stepper::{Advice, Method, Outcome, Request, Step, Stepper};
use crate::system::{State, System};

/// A step may be stretched by this much to reach a time that it must end on.
const STRETCH: f64 = 1.05;

/// Among more states than this, some state crosses zero by noise in most steps.
const MOST_WATCHED: usize = 50;

/// How the caller will read the next step.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Reading {
    /// At its end alone.
    End,
    /// At whatever output times it covers. `third` is the one two after `next`, if any.
    Outputs { next: f64, third: Option<f64> },
    /// Anywhere.
    Anywhere,
}

/// Why the last attempt did not stand.
#[derive(Debug, Clone, Copy)]
pub(super) enum Trouble {
    ErrorTest,
    Solver(StepFailure),
    Constraint(Violation),
}

/// No step could be taken; `h` is the last one tried.
#[derive(Debug, Clone, Copy)]
pub(super) struct Breakdown {
    pub trouble: Trouble,
    pub h: f64,
    pub attempts: usize,
}

pub(super) struct StepBounds {
    pub initial: Option<f64>,
    pub least: f64,
    pub most: f64,
    pub failures: usize,
    pub has_constraints: bool,
}

pub(crate) struct Marcher<'m> {
    pub system: System<'m>,
    pub stepper: Box<dyn Stepper>,
    pub(super) control: Box<dyn StepControl>,
    pub(super) pacing: Box<dyn IntegrationControl>,
    pub(super) interpolator: Selection<dyn Interpolator>,
    pub(super) bounds: StepBounds,
    /// At the end of the last step, and at its start.
    pub clock: Clock,
    pub(super) clock_before: Clock,
    pub current: State,
    /// The start of the last step. Attempts are written here, and then the two trade places.
    pub previous: State,
    /// The last step's signed length, or 0 when there is none to read; its error; its method.
    pub last_h: f64,
    pub(super) last_error: f64,
    pub method: Method,
    /// The length to try next, or 0 to estimate one that is at most `restart_cap`.
    pub(super) next_h: f64,
    pub(super) restart_cap: f64,
    /// What a stop or an event left of the current fixed step.
    pub(super) fixed_rest: f64,
    pub(super) setbacks: Setbacks,
}

/// A step to attempt, with the time that it ends on exactly, if any.
#[derive(Clone, Copy)]
struct Plan {
    length: f64,
    lands_on: Option<f64>,
    needs_interpolant: bool,
}

impl Marcher<'_> {
    /// Takes one step that does not cross `stop`.
    #[inline]
    pub(super) fn step(&mut self, stop: f64, reading: Reading) -> Result<(), Breakdown> {
        self.last_h = 0.0;
        self.system.norms.reweigh(&self.current.x);
        if self.stepper.adapt(&mut self.system, &mut self.current) {
            self.method = self.stepper.method();
            self.control.restart();
            self.next_h = if self.method.order == 1 { 0.0 } else { self.next_h };
        }
        if self.setbacks.presses_on_constraint() {
            self.check_drive()?;
        }
        let mut attempts = 0;
        loop {
            let pace = self.pacing.pace();
            let plan = match pace {
                Pace::Fixed(step) => self.plan_fixed(step, stop),
                Pace::AtMost(cap) => self.plan_variable(cap.min(self.bounds.most), stop, reading),
            };
            let Err(trouble) = self.attempt(plan) else {
                self.pace_after(pace, plan.length);
                return Ok(());
            };
            let is_doomed = self.system.evaluator.is_doomed(&self.system.norms.ranks);
            if let (Trouble::Solver(_), false) = (trouble, is_doomed)
                && self.system.linearization.retires_old_jacobian()
            {
                self.next_h = plan.length;
                continue;
            }
            attempts += 1;
            self.system.statistics.rejected_steps += 1;
            let is_cornered = matches!(trouble, Trouble::Solver(StepFailure::NotFinite))
                && self.setbacks.is_at_edge_of_domain();
            if is_doomed || is_cornered || !self.may_retry(plan.length, attempts) {
                return Err(Breakdown { trouble, h: self.clock.direction * plan.length, attempts });
            }
        }
    }

    #[cold]
    fn check_drive(&mut self) -> Result<(), Breakdown> {
        let h = self.clock.direction * (self.clock.since_restart - self.clock_before.since_restart);
        self.previous.assign(&self.current);
        let driven = constraints::find_driven(&mut self.system, &mut self.previous, h);
        driven.map_or(Ok(()), |it| {
            Err(Breakdown { trouble: Trouble::Constraint(it), h, attempts: 0 })
        })
    }

    fn may_retry(&mut self, failed: f64, attempts: usize) -> bool {
        if self.system.is_fixed_step {
            self.fixed_rest = 0.0;
            return self.pacing.relents();
        }
        self.next_h = self.next_h.max(self.bounds.least);
        attempts <= self.bounds.failures && failed > self.shortest_step()
    }

    #[inline]
    pub(super) fn shortest_step(&self) -> f64 {
        // On the way to t = 0, time is resolved ever more finely.
        let scale = self.clock.since_restart.min(self.clock.now.abs());
        self.bounds.least.max(4.0 * f64::EPSILON * scale).max(1e-290)
    }

    /// The rounding in a fixed step, and in the times that it is compared with.
    fn slack(&self, step: f64) -> f64 {
        let scale = self.clock.now.abs().max(self.clock.start.abs()) + step;
        (1e-9 * step + 4.0 * f64::EPSILON * scale).min(0.1 * step)
    }

    fn plan_fixed(&self, step: f64, stop: f64) -> Plan {
        let length = if self.fixed_rest > 0.0 { self.fixed_rest } else { step };
        let room = self.clock.until(stop);
        let lands = room <= length + self.slack(step);
        Plan {
            length: if lands { room } else { length },
            lands_on: lands.then_some(stop),
            needs_interpolant: true,
        }
    }

    #[inline]
    fn pace_after(&mut self, pace: Pace, taken: f64) {
        if let Pace::Fixed(step) = pace {
            let rest = if self.fixed_rest > 0.0 { self.fixed_rest } else { step } - taken;
            self.fixed_rest = if rest > self.slack(step) { rest } else { 0.0 };
        }
        if self.fixed_rest == 0.0 {
            self.pacing.advance();
        }
    }

    #[inline]
    fn plan_variable(&mut self, cap: f64, stop: f64, reading: Reading) -> Plan {
        if self.next_h == 0.0 {
            self.next_h = self.first_step(stop);
        }
        self.next_h = self.next_h.max(self.shortest_step()).min(cap);
        let (length, clock) = (self.next_h, &self.clock);
        let (mut target, mut needs_interpolant) = (stop, !matches!(reading, Reading::End));
        if let (Reading::Outputs { next, third }, true) = (reading, self.method.prefers_landing) {
            // Outputs that crowd into one step are cheaper to interpolate.
            needs_interpolant = third.is_some_and(|third| clock.until(third) < length);
            if !needs_interpolant && clock.precedes(next, stop) {
                target = next;
            }
        }
        let room = clock.until(target);
        if room <= (STRETCH * length).min(cap * (1.0 + 1e-9)) {
            return Plan { length: room, lands_on: Some(target), needs_interpolant };
        }
        // Two equal steps cost no more than a long one and a sliver, and are more accurate.
        let halves = self.method.prefers_landing && room < 2.0 * length;
        Plan { length: if halves { 0.5 * room } else { length }, lands_on: None, needs_interpolant }
    }

    #[cold]
    fn first_step(&mut self, stop: f64) -> f64 {
        let is_start = self.system.statistics.steps == 0;
        self.bounds.initial.filter(|_| is_start).unwrap_or_else(|| {
            let (clock, order) = (&self.clock, self.method.estimate_order.unwrap_or(1));
            let room = clock.direction * clock.until(stop).min(clock.length());
            let Self { system, current, previous, .. } = self;
            let h = first_step::estimate(system, current, previous, order, room, clock.length());
            h.min(std::mem::replace(&mut self.restart_cap, f64::INFINITY))
        })
    }

    /// Computes a step into `previous`, and returns its error.
    #[inline]
    pub(super) fn compute(
        &mut self,
        h: f64,
        t: f64,
        needs_interpolant: bool,
    ) -> Result<f64, Trouble> {
        let (system, to) = (&mut self.system, &mut self.previous);
        let request = Request {
            from: &self.current,
            h,
            needs_estimate: !system.is_fixed_step,
            needs_interpolant,
        };
        to.t = t;
        system.linearization.is_inherited = !system.linearization.is_stale;
        let error = self.stepper.attempt(system, &request, to).map_err(Trouble::Solver)?;
        // An estimate need not involve every number that the step produced.
        let mut poison = error * 0.0;
        if !self.method.is_implicit || system.is_fixed_step || !system.layout().is_plain() {
            let inputs = [&to.x[..], &to.x_dot];
            let sum =
                sized!(to.x.len(), |size| reduce(size, inputs, |[x, slope]| x * 0.0 + slope * 0.0));
            poison += system.norms.ranks.total(sum);
        }
        if poison.is_nan() {
            return Err(Trouble::Solver(StepFailure::NotFinite));
        }
        Ok(if system.is_fixed_step { 0.0 } else { error })
    }

    /// Attempts a step, keeps it if it stands, and sets the length to try next.
    #[inline]
    fn attempt(&mut self, plan: Plan) -> Result<(), Trouble> {
        let (h, end) = self.aim(plan);
        let iterations = self.system.statistics.nonlinear_iterations;
        let mut result = self.compute(h, end.now, plan.needs_interpolant);
        self.method = self.stepper.method();
        let mut is_moved = false;
        if let (Ok(error), true) = (result, self.bounds.has_constraints || self.may_be_undefined())
            && error <= 1.0
        {
            result = self.vet().map(|moved| is_moved = moved).and(result);
        }
        let error = result.inspect_err(|&trouble| self.after_trouble(trouble, h))?;
        let iterations = self.system.statistics.nonlinear_iterations - iterations;
        if !self.judge(plan, h, error, iterations) {
            self.system.norms.weigh_zeros_by(&self.previous.x);
            return Err(Trouble::ErrorTest);
        }
        std::mem::swap(&mut self.current, &mut self.previous);
        (self.clock_before, self.clock) = (self.clock, end);
        (self.last_h, self.last_error) = (h, error);
        self.system.statistics.steps += 1;
        self.system.linearization.step_accepted();
        self.setbacks.note_step(is_moved);
        if is_moved && self.method.prefers_landing {
            // A one-step method would guess from slopes that lead back across zero.
            self.stepper.restart();
        }
        Ok(())
    }

    /// An iteration ends on a point that it has not evaluated, and no later step can start from one
    /// outside the model's domain. That is feared once a trial has left the domain, and when a
    /// multistep method's error takes a state across zero, where most domains end.
    #[inline]
    fn may_be_undefined(&self) -> bool {
        let (norms, method) = (&self.system.norms, &self.method);
        let mut ends = self.current.x.iter().zip(&self.previous.x).zip(&norms.weights);
        method.is_implicit
            && (self.setbacks.has_left_domain()
                || method.interpolates_past_steps
                    && self.current.x.len() <= MOST_WATCHED
                    && !norms.ranks.is_distributed()
                    && ends.any(|((&from, &to), weight)| {
                        from > 0.0 && to < 0.0 && from * weight < 1.0
                    }))
    }

    /// Keeps the end of an attempt within the constraints and the model's domain, and tells whether
    /// that moved it.
    fn vet(&mut self) -> Result<bool, Trouble> {
        let may_be_undefined = self.may_be_undefined();
        let (system, to) = (&mut self.system, &mut self.previous);
        let is_moved = self.bounds.has_constraints
            && constraints::enforce(system, &self.current, to).map_err(Trouble::Constraint)?;
        if is_moved && system.evaluator.is_explicit() {
            system.evaluator.evaluate(to.t, &to.x, &[], &mut to.x_dot);
        }
        if may_be_undefined && !system.is_defined_at(to) {
            return Err(Trouble::Solver(StepFailure::NotFinite));
        }
        Ok(is_moved)
    }

    /// The signed step and the clock after it. Steppers form t + h themselves, and a model may be
    /// undefined one rounding past a stop.
    #[inline]
    fn aim(&self, plan: Plan) -> (f64, Clock) {
        let (clock, mut h) = (self.clock, self.clock.direction * plan.length);
        let Some(target) = plan.lands_on else { return (h, clock.after(h)) };
        for _ in 0..4 {
            if clock.precedes(target, clock.now + h) {
                h *= 1.0 - f64::EPSILON;
            }
        }
        (h, clock.at(target))
    }

    #[cold]
    fn after_trouble(&mut self, trouble: Trouble, h: f64) {
        let step = Step { from: &self.current, to: &self.previous, h };
        self.stepper.conclude(&mut self.system, &step, Outcome::Failed);
        if matches!(trouble, Trouble::Solver(StepFailure::NotFinite)) {
            self.setbacks.note_undefined(self.clock.since_restart);
        }
        self.next_h = h.abs()
            * match trouble {
                Trouble::Constraint(violation) => violation.ratio,
                _ => self.control.ratio_after_failure(),
            };
    }

    /// Has the control and the stepper weigh an attempt, and tells whether it stands.
    #[inline]
    fn judge(&mut self, plan: Plan, h: f64, error: f64, iterations: usize) -> bool {
        let step = Step { from: &self.current, to: &self.previous, h };
        if self.system.is_fixed_step {
            self.stepper.conclude(&mut self.system, &step, Outcome::Accepted);
            return true;
        }
        let n = self.system.layout().states;
        let attempt = Attempt {
            h: plan.length,
            error,
            order: self.method.estimate_order.unwrap_or(self.method.order),
            is_implicit: self.method.is_implicit,
            iterations,
            from: &step.from.x[..n],
            to: &step.to.x[..n],
            ranks: &self.system.norms.ranks.clone(),
        };
        let stands = self.control.accepts(&attempt);
        let outcome = if stands { Outcome::Accepted } else { Outcome::Rejected };
        let Advice { ratio, at_most, hold_below } =
            self.stepper.conclude(&mut self.system, &step, outcome);
        let mut ratio = self.control.ratio(&attempt, stands, ratio).min(at_most);
        if !stands {
            ratio = ratio.min(0.9);
        } else if ratio > 1.0 && ratio < hold_below {
            ratio = 1.0;
        }
        // A step cut short to land says nothing against the longer one planned, except for a
        // multistep method, whose history it has changed.
        let is_cut =
            stands && ratio >= 1.0 && plan.length < self.next_h && self.method.prefers_landing;
        self.next_h =
            if is_cut { self.next_h.max(plan.length * ratio) } else { plan.length * ratio };
        stands
    }

    /// The time a fraction of the way through the last step.
    pub fn time_at(&self, fraction: f64) -> f64 {
        if fraction >= 1.0 {
            self.clock.now
        } else {
            self.clock_before.after(fraction * self.last_h).now
        }
    }

    /// As [`time_at`](Self::time_at), counted from the initial time.
    pub fn elapsed_at(&self, fraction: f64) -> f64 {
        if fraction >= 1.0 {
            self.clock.elapsed()
        } else {
            self.clock_before.elapsed() + fraction * self.last_h
        }
    }

    /// Replaces the bound on variable steps.
    pub fn cap_steps(&mut self, longest: f64) {
        self.bounds.most = longest.max(self.shortest_step());
    }

    /// How far through the last step a time lies.
    pub fn fraction_at(&self, t: f64) -> f64 {
        if t == self.clock.now {
            1.0
        } else {
            (self.clock_before.until(t) / self.last_h.abs()).clamp(0.0, 1.0)
        }
    }

    /// Writes the solution a fraction of the way through the last step.
    pub fn interpolate(&mut self, fraction: f64, out: &mut State) {
        let step = Step { from: &self.previous, to: &self.current, h: self.last_h };
        if fraction >= 1.0 || fraction <= 0.0 {
            return out.assign(if fraction > 0.0 { step.to } else { step.from });
        }
        out.t = self.time_at(fraction);
        out.x.resize(step.to.x.len(), 0.0);
        out.x_dot.resize(step.to.x.len(), 0.0);
        let named = self.interpolator.get();
        if named.is_some() || !self.stepper.interpolate(&mut self.system, &step, fraction, out) {
            let nodes =
                [(0.0, step.from), (step.h, step.to)].map(|(t, at)| Node::new(t, &at.x, &at.x_dot));
            named.unwrap_or(&Hermite {}).interpolate(
                &nodes,
                0,
                fraction * step.h,
                &mut out.x,
                &mut out.x_dot,
            );
        }
        if !self.method.is_implicit && self.system.consistency.is_algebraic {
            // An explicit method has no control of algebraic states. Failing that, they stay near.
            let _ = self.system.derivative(out.t, &mut out.x, &mut out.x_dot);
        }
        constraints::project(&self.system, &mut out.x);
    }

    /// Goes back to a fraction of the way through the last step, to start afresh from `current`.
    pub fn restart_at(&mut self, fraction: f64) {
        if fraction < 1.0 && self.last_h != 0.0 {
            self.clock = self.clock_before.after(fraction * self.last_h);
            if let Pace::Fixed(step) = self.pacing.pace() {
                let rest = self.fixed_rest + (1.0 - fraction) * self.last_h.abs();
                self.fixed_rest = if rest > self.slack(step) { rest } else { 0.0 };
            }
        }
        (self.clock.since_restart, self.last_h, self.next_h) = (0.0, 0.0, 0.0);
        self.current.t = self.clock.now;
        self.stepper.restart();
        self.control.restart();
        self.method = self.stepper.method();
        self.system.linearization.is_stale = true;
    }

    /// After loading there is no last step to read.
    pub fn persist(&mut self, archive: &mut Archive) {
        self.clock.persist(archive);
        self.current.persist(archive);
        archive.number(&mut self.next_h);
        archive.number(&mut self.restart_cap);
        archive.number(&mut self.fixed_rest);
        self.setbacks.persist(archive);
        self.stepper.persist(&mut self.system, archive);
        self.system.persist(archive);
        self.control.persist(archive);
        self.pacing.persist(archive);
        if archive.is_loading() {
            (self.last_h, self.method) = (0.0, self.stepper.method());
        }
    }
}
