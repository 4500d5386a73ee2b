//! Taking one accepted step.

use super::clock::Clock;
use super::constraints::Violation;
use super::lookout::Lookout;
use super::poles::PoleWatch;
use super::setbacks::Setbacks;
use crate::archive::Archive;
use crate::control::{Attempt, IntegrationControl, Pace, StepControl};
use crate::interpolation::Interpolator;
use crate::linear::size::sized;
use crate::linear::vector::reduce;
use crate::nonlinear::StepFailure;
use crate::parameters::Selection;
use crate::stepper::{Advice, Method, Outcome, Request, Step, Stepper};
use crate::system::{State, System};

/// A step with an error this small has seen nothing happen, and says nothing of a forcing that is
/// yet to come. The next then grows to no more than this share of the run.
const QUIET_ERROR: f64 = 1e-10;
const QUIET_SHARE: f64 = 0.02;

/// The most steps between audits of the Jacobian, which then cost a few percent of the steps.
const ONE_STEP_AUDITS: usize = 12;
const MULTISTEP_AUDITS: usize = 20;

/// Attempts that fail in a row before a DAE's starting point is suspected.
const ATTEMPTS_BEFORE_REPAIR: usize = 5;

/// A step this near the shortest may pass a pole, since it could not be cut short again and again.
const POLE_MARGIN: f64 = 1e3;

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
    /// A denominator changes sign; this share of the step stops short of that.
    Pole(f64),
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
    /// The shortest step, as a share of the time since the last restart.
    pub resolution: f64,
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
    pub(super) poles: Option<Box<PoleWatch>>,
    pub(super) lookout: Option<Box<Lookout>>,
}

/// A step to attempt, with the time that it ends on exactly, if any.
#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub length: f64,
    pub lands_on: Option<f64>,
    pub needs_interpolant: bool,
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
            if attempts == ATTEMPTS_BEFORE_REPAIR {
                self.repair_start();
            }
        }
    }

    /// The last step may have left an algebraic state further from its constraint than the
    /// tolerance. That returns in the error of every attempt, however short, until it is solved for.
    #[cold]
    fn repair_start(&mut self) {
        let system = &self.system;
        let is_tested = !system.norms.tolerances.suppresses_algebraic && !system.is_fixed_step;
        if !(system.consistency.is_algebraic && is_tested && self.method.is_implicit) {
            return;
        }
        self.previous.assign(&self.current);
        if self.make_consistent().is_ok() {
            self.stepper.restart();
            self.method = self.stepper.method();
        } else {
            self.current.assign(&self.previous);
        }
        self.system.norms.reweigh(&self.current.x);
        self.system.linearization.is_stale = true;
    }

    fn may_retry(&mut self, failed: f64, attempts: usize) -> bool {
        if self.system.is_fixed_step {
            self.fixed_rest = 0.0;
            return self.pacing.shorten_after_failure();
        }
        self.next_h = self.next_h.max(self.bounds.least);
        attempts <= self.bounds.failures && failed > self.shortest_step()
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
            poison += system.norms.ranks.sum(sum);
        }
        if poison.is_nan() {
            return Err(Trouble::Solver(StepFailure::NotFinite));
        }
        let error = if system.is_fixed_step { 0.0 } else { error };
        if self.method.is_implicit && error <= 1.0 {
            let is_cheap = self.method.interpolates_past_steps;
            let interval = if is_cheap { MULTISTEP_AUDITS } else { ONE_STEP_AUDITS };
            system.audit(to, h, interval).map_err(Trouble::Solver)?;
        }
        Ok(error)
    }

    /// Attempts a step, keeps it if it stands, and sets the length to try next.
    #[inline]
    fn attempt(&mut self, plan: Plan) -> Result<(), Trouble> {
        let (h, end) = self.aim(plan);
        let iterations = self.system.statistics.nonlinear_iterations;
        let mut result = self.compute(h, end.now, plan.needs_interpolant);
        self.method = self.stepper.method();
        let mut is_moved = false;
        if let (Ok(error), true) =
            (result, self.system.evaluator.is_constrained || self.may_be_undefined())
            && error <= 1.0
        {
            result = self.vet().map(|moved| is_moved = moved).and(result);
        }
        if matches!(result, Ok(..=1.0))
            && let Some(watch) = &mut self.poles
            && let Some(share) =
                watch.share_before_pole(&self.system, &self.current, &self.previous)
            && plan.length > POLE_MARGIN * self.shortest_step()
        {
            result = Err(Trouble::Pole(share));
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
                Trouble::Pole(ratio) => ratio,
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
        if error < QUIET_ERROR && !self.system.evaluator.model.description().autonomous {
            self.next_h = self.next_h.min(plan.length.max(QUIET_SHARE * self.clock.length()));
        }
        stands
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
        self.system.restart();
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
