//! One accepted step: propose, limit, attempt, check, error test, commit.

use super::bridge::{Bridge, Bridges, resolution};
use super::clock::Clock;
use super::first_step;
use super::last_step::LastStep;
use super::safeguards::{Safeguards, Trial};
use super::step_size::{Plan, Reading, StepSize};
use super::trouble::{Breakdown, Trouble};
use super::warnings::Warnings;
use crate::archive::Archive;
use crate::control::Attempt;
use crate::interpolation::{Hermite, Interpolator, Linear};
use crate::linear::size::sized;
use crate::linear::vector::reduce;
use crate::model::HOVER;
use crate::nonlinear::StepFailure;
use crate::parameters::Selection;
use crate::stepper::{Method, Outcome, Request, Step, Stepper};
use crate::system::{State, System};

pub(crate) struct StepLoop<'m> {
    pub system: System<'m>,
    pub stepper: Box<dyn Stepper>,
    /// What the stepper last said that it uses.
    pub method: Method,
    pub size: StepSize,
    pub safeguards: Safeguards,
    pub(super) interpolator: Selection<dyn Interpolator>,
    /// At the end of the last step.
    pub clock: Clock,
    pub current: State,
    /// The start of the last step. Attempts are written here, and then the two trade places.
    pub previous: State,
    pub last: LastStep,
    pub warnings: Warnings,
    pub bridges: Bridges,
}

impl<'m> StepLoop<'m> {
    /// Takes one step that does not cross `stop`.
    #[inline]
    pub(super) fn step(&mut self, stop: f64, reading: Reading) -> Result<(), Breakdown> {
        self.prepare(reading)?;
        if self.bridges.is_due && self.bridge(stop).is_some() {
            return Ok(());
        }
        let mut attempts = 0;
        loop {
            let plan = self.propose(stop, reading);
            match self.try_plan(plan) {
                Ok(error) => {
                    self.commit(plan, error);
                    return Ok(());
                }
                Err(trouble) => {
                    let recovered = self.recover(plan, trouble, &mut attempts);
                    let is_stuck =
                        recovered.is_err() || plan.length < resolution(&self.system, &self.clock);
                    if is_stuck && self.bridge(stop).is_some() {
                        return Ok(());
                    } else if recovered.is_err() && self.tries_another_method(trouble) {
                        attempts = 0;
                    } else {
                        recovered?;
                    }
                }
            }
        }
    }

    /// Weighs the states, and lets the stepper change its method.
    #[inline]
    fn prepare(&mut self, reading: Reading) -> Result<(), Breakdown> {
        let h = std::mem::take(&mut self.last.h);
        // Events read the weights too, and a step that they watch is read anywhere.
        if !self.method.ignores_weights || matches!(reading, Reading::Anywhere) {
            self.system.norms.reweigh(&self.current.x);
        }
        if self.stepper.adapt(&mut self.system, &mut self.current) {
            self.method = self.stepper.method();
            self.size.after_change_of_method(&self.method);
        }
        let (safeguards, mut trial) = self.trial(h, 0.0);
        safeguards.before_step(&mut trial).map_err(|trouble| Breakdown {
            trouble,
            h: trial.h,
            attempts: 0,
        })
    }

    /// The length that the control asks for, as the safeguards limit it, fitted to the stops.
    #[inline]
    fn propose(&mut self, stop: f64, reading: Reading) -> Plan {
        if self.system.is_fixed_step {
            return self.size.plan_fixed(&self.clock, stop);
        }
        if self.size.needs_guess() {
            let Self { system, current, previous, clock, method, .. } = self;
            self.size
                .guess(|| first_step::estimate(system, current, previous, method, clock, stop));
        }
        let proposed = self.clock.direction * self.size.proposal(&self.clock, stop);
        let (safeguards, mut trial) = self.trial(proposed, 0.0);
        safeguards.limit(&mut trial);
        let limit = (trial.h != proposed).then_some(trial.h.abs());
        self.size.plan_variable(&self.clock, limit, stop, reading, self.method.prefers_landing)
    }

    /// Attempts a step, checks it and tests its error, which it returns if the step stands.
    #[inline]
    fn try_plan(&mut self, plan: Plan) -> Result<f64, Trouble> {
        let attempted = self.attempt(plan.h, plan.t, plan.needs_interpolant);
        self.method = self.stepper.method();
        let mut error = attempted?;
        // Checks are wasted on a step that will fail its test, but a control may have no such test.
        let is_promising = error <= 1.0;
        if is_promising {
            error = self.check(plan, error)?;
        }
        let stands = self.system.is_fixed_step || {
            let (size, attempt) = self.outcome(plan, error);
            size.accepts(&attempt)
        };
        if !stands {
            self.conclude(plan, error, Outcome::Rejected);
            return Err(Trouble::ErrorTest);
        }
        if is_promising { Ok(error) } else { self.check(plan, error) }
    }

    /// Computes a step into `previous`, and returns its error.
    #[inline(always)]
    pub(super) fn attempt(&mut self, h: f64, t: f64, is_read: bool) -> Result<f64, Trouble> {
        let (system, to) = (&mut self.system, &mut self.previous);
        let needs_estimate = !system.is_fixed_step;
        let request =
            Request { from: &self.current, h, needs_estimate, needs_interpolant: is_read };
        (to.t, system.iterations) = (t, 0);
        system.linearization.renewal.begin_attempt();
        system.norms.before_attempt(h);
        let error = self.stepper.attempt(system, &request, to)?;
        system.hold_parameters(&self.current, to);
        // An estimate need not involve every number that the step produced.
        let mut poison = error * 0.0;
        if !self.method.is_implicit || system.is_fixed_step || !system.layout().is_plain() {
            let inputs = [&to.x[..], &to.x_dot];
            let sum =
                sized!(to.x.len(), |size| reduce(size, inputs, |[x, slope]| x * 0.0 + slope * 0.0));
            poison += system.norms.ranks.sum(sum);
        }
        match poison.is_nan() {
            true => Err(StepFailure::NotFinite.into()),
            false => Ok(if needs_estimate { error } else { 0.0 }),
        }
    }

    /// Has the safeguards look at an attempt. They may refuse it, or raise its error.
    #[inline(always)]
    fn check(&mut self, plan: Plan, error: f64) -> Result<f64, Trouble> {
        let (safeguards, mut trial) = self.trial(plan.h, error);
        trial.is_read = plan.needs_interpolant;
        safeguards.check(&mut trial).map(|()| trial.error)
    }

    /// Tells the stepper and the control how the error test went.
    #[inline(always)]
    fn conclude(&mut self, plan: Plan, error: f64, outcome: Outcome) {
        let step = Step { from: &self.current, to: &self.previous, h: plan.h };
        let advice = self.stepper.conclude(&mut self.system, &step, outcome);
        if !self.system.is_fixed_step {
            let lands = self.method.prefers_landing;
            let (size, attempt) = self.outcome(plan, error);
            size.after_error_test(&attempt, outcome == Outcome::Accepted, advice, lands);
        }
    }

    #[inline]
    fn commit(&mut self, plan: Plan, error: f64) {
        self.conclude(plan, error, Outcome::Accepted);
        let (safeguards, mut trial) = self.trial(plan.h, error);
        safeguards.after_step(&mut trial);
        let is_at_feature = trial.is_at_feature;
        self.move_on(plan, error);
        self.last.is_at_feature = is_at_feature;
    }

    #[inline(always)]
    fn move_on(&mut self, plan: Plan, error: f64) {
        std::mem::swap(&mut self.current, &mut self.previous);
        let start = self.clock;
        self.clock = if plan.lands { start.at(plan.t) } else { start.after(plan.h) };
        let end = (self.clock.now, self.clock.elapsed());
        self.last =
            LastStep { start, end, h: plan.h, error, is_at_feature: false, is_bridge: false };
        self.size.after_step(&self.clock, plan.length);
        self.system.linearization.renewal.after_step();
        self.system.statistics.steps += 1;
    }

    /// Lets a stepper that has several methods change to one that has not failed here.
    #[cold]
    fn tries_another_method(&mut self, trouble: Trouble) -> bool {
        let system = &mut self.system;
        let may_help = matches!(trouble, Trouble::Solver(_)) && !system.is_fixed_step;
        system.is_stuck = may_help && !system.evaluator.is_doomed(&system.norms.ranks);
        let has_changed = system.is_stuck && self.stepper.adapt(system, &mut self.current);
        system.is_stuck = false;
        if has_changed {
            self.start_afresh();
        }
        has_changed
    }

    /// Takes a bridge in place of a step that cannot be taken, if there is one.
    #[cold]
    fn bridge(&mut self, stop: f64) -> Option<()> {
        let is_free = !self.system.is_fixed_step && self.size.is_unbounded();
        let has_borrowed_slopes = std::mem::take(&mut self.bridges.is_due);
        (is_free && self.bridges.admit(&self.clock)).then_some(())?;
        let (mut from, Self { system, clock, .. }) = (self.current.clone(), &mut *self);
        if has_borrowed_slopes && system.evaluator.is_explicit() {
            let _ = system.derivative(from.t, &mut from.x, &mut from.x_dot);
        }
        let is_consistent = clock.since_restart > 0.0;
        let (h, far) = Bridge::find(system, (*clock, stop), &from, is_consistent)?;
        let plan = match h.abs() == clock.until(stop) {
            true => Plan::landing(clock, stop, true),
            false => Plan::of_length(clock, h.abs(), true),
        };
        self.previous = State { t: plan.t, ..far };
        let (safeguards, mut trial) = self.trial(plan.h, 0.0);
        safeguards.check_bridge(&mut trial).ok()?;
        self.move_on(plan, 0.0);
        (self.last.is_bridge, self.bridges.count) = (true, self.bridges.count + 1);
        self.start_afresh();
        self.size.cap_guess(h.abs());
        Some(())
    }

    /// Tells the safeguards what share of the last step stands, and whether the run ends there.
    #[inline]
    pub(super) fn after_events(&mut self, share: f64, is_last: bool) {
        let (safeguards, mut trial) = self.trial(self.last.h, self.last.error);
        std::mem::swap(&mut trial.from, &mut trial.to);
        safeguards.after_events(&mut trial, share, is_last);
    }

    /// Tells the safeguards that events have ended the run with no further step.
    pub(super) fn at_sudden_end(&mut self) {
        let (safeguards, mut trial) = self.trial(0.0, 0.0);
        std::mem::swap(&mut trial.from, &mut trial.to);
        safeguards.at_sudden_end(&mut trial);
    }

    /// Readies another attempt after one that did not stand, or gives up.
    #[cold]
    fn recover(
        &mut self,
        plan: Plan,
        trouble: Trouble,
        attempts: &mut usize,
    ) -> Result<(), Breakdown> {
        if self.method.ignores_weights {
            // The diagnosis reads them.
            self.system.norms.reweigh(&self.current.x);
        }
        if !matches!(trouble, Trouble::ErrorTest) {
            let step = Step { from: &self.current, to: &self.previous, h: plan.h };
            self.stepper.conclude(&mut self.system, &step, Outcome::Failed);
            self.size.after_failure(plan.length, trouble.share_to_try());
        }
        let is_doomed = self.system.evaluator.is_doomed(&self.system.norms.ranks);
        let linearization = &mut self.system.linearization;
        let needs_only_jacobian = matches!(trouble, Trouble::Solver(_))
            && !is_doomed
            && linearization.renewal.after_failure()
            && linearization.matrix().is_some();
        if needs_only_jacobian {
            self.size.repeat(plan.length);
        } else {
            *attempts += 1;
            self.system.statistics.rejected_steps += 1;
        }
        let breakdown = Breakdown { trouble, h: plan.h, attempts: *attempts };
        let may_retry = needs_only_jacobian
            || !is_doomed && self.size.may_retry(&self.clock, plan.length, *attempts);
        let (safeguards, mut trial) = self.trial(plan.h, 0.0);
        if !may_retry || safeguards.after_failure(&mut trial, &breakdown).is_err() {
            return Err(breakdown);
        }
        self.method = self.stepper.method();
        Ok(())
    }

    /// The step as the safeguards see it.
    #[inline(always)]
    fn trial(&mut self, h: f64, error: f64) -> (&mut Safeguards, Trial<'_, 'm>) {
        let Self { system, stepper, method, size, clock, current: from, previous: to, .. } = self;
        let (stepper, warnings) = (&mut **stepper, &mut self.warnings);
        let trial = Trial {
            system,
            stepper,
            method,
            size,
            clock,
            from,
            to,
            h,
            error,
            warnings,
            is_read: false,
            is_at_feature: false,
            has_acted: false,
        };
        (&mut self.safeguards, trial)
    }

    /// The step as the control sees it.
    #[inline(always)]
    fn outcome(&mut self, plan: Plan, error: f64) -> (&mut StepSize, Attempt<'_>) {
        let n = self.system.layout().states;
        let attempt = Attempt {
            h: plan.length,
            error,
            order: self.method.estimate_order.unwrap_or(self.method.order),
            is_implicit: self.method.is_implicit,
            iterations: self.system.iterations,
            from: &self.current.x[..n],
            to: &self.previous.x[..n],
            ranks: &self.system.norms.ranks,
        };
        (&mut self.size, attempt)
    }

    /// Writes the solution a fraction of the way through the last step.
    pub fn interpolate(&mut self, fraction: f64, out: &mut State) {
        let step = Step { from: &self.previous, to: &self.current, h: self.last.h };
        if fraction >= 1.0 || fraction <= 0.0 {
            return out.assign(if fraction > 0.0 { step.to } else { step.from });
        }
        out.t = self.last.time_at(fraction);
        out.x.resize(step.to.x.len(), 0.0);
        out.x_dot.resize(step.to.x.len(), 0.0);
        let named =
            if self.last.is_bridge { Some(&Linear {} as _) } else { self.interpolator.get() };
        if named.is_some() || !self.stepper.interpolate(&mut self.system, &step, fraction, out) {
            step.interpolate_with(named.unwrap_or(&Hermite {}), fraction, out);
        }
        self.system.hold_parameters(step.from, out);
        if !self.method.is_implicit && self.system.consistency.is_algebraic {
            // An explicit method has no control of algebraic states. Failing that, they stay near.
            let _ = self.system.derivative(out.t, &mut out.x, &mut out.x_dot);
        }
        self.system.correct_drift(out);
        self.system.keep_signs(&mut out.x);
    }

    /// Completes `current` from its differential states. At a singular instant it takes the slopes and the
    /// algebraic states from just beyond.
    pub fn make_consistent(&mut self) -> Result<(), StepFailure> {
        self.bridges.is_due = false;
        let completed = self.complete_or_look_beyond();
        let Self { system, current: at, .. } = self;
        if !system.is_outside(at, HOVER) {
            return completed;
        }
        // The diagnosis must see what is undefined there.
        system.evaluator.be_careless();
        system.derivative(at.t, &mut at.x, &mut at.x_dot).and(Err(StepFailure::NotFinite))
    }

    fn complete_or_look_beyond(&mut self) -> Result<(), StepFailure> {
        let Self { system, clock, current, bridges, .. } = self;
        let guess = (!system.evaluator.is_explicit()).then(|| current.clone());
        let Err(failure) = system.make_consistent(current) else { return Ok(()) };
        let (from, clock) = (guess.as_ref().unwrap_or(current), *clock);
        let may_bridge = !system.is_fixed_step && clock.until(clock.end) > 0.0;
        let found = may_bridge.then(|| Bridge::find(system, (clock, clock.end), from, false));
        guess.iter().for_each(|guess| current.assign(guess));
        let Some((_, far)) = found.flatten() else {
            // The diagnosis looks at where the iteration ended.
            return system.make_consistent(current).and(Err(failure));
        };
        let layout = system.layout();
        for block in 0..layout.blocks {
            let algebraic = system.consistency.null_space.algebraic.iter();
            algebraic
                .map(|it| layout.block(block).start + it)
                .for_each(|i| current.x[i] = far.x[i]);
        }
        (current.x_dot, bridges.is_due) = (far.x_dot, true);
        Ok(())
    }

    /// Goes back to a fraction of the way through the last step, to start afresh from `current`.
    pub fn restart_at(&mut self, fraction: f64) {
        if fraction < 1.0 && self.last.h != 0.0 {
            self.clock = self.last.start.after(fraction * self.last.h);
            self.size.give_back(&self.clock, (1.0 - fraction) * self.last.h.abs());
        }
        (self.clock.since_restart, self.current.t) = (0.0, self.clock.now);
        self.last = LastStep::none(self.clock);
        self.start_afresh();
    }

    fn start_afresh(&mut self) {
        self.stepper.restart();
        self.method = self.stepper.method();
        self.size.restart();
        self.safeguards.restart();
        self.system.linearization.renewal.discard();
    }

    /// Moves a point just restarted from to a time that only rounding keeps it off.
    pub(super) fn set_time(&mut self, t: f64) {
        self.clock = self.clock.at(t);
        (self.clock.since_restart, self.current.t) = (0.0, t);
        self.last = LastStep::none(self.clock);
    }

    /// After loading there is no last step to read.
    pub fn persist(&mut self, archive: &mut Archive) {
        archive.essential("clock", |archive| self.clock.persist(archive));
        archive.essential("state", |archive| self.current.persist(archive));
        archive.essential("stepper", |archive| self.stepper.persist(&mut self.system, archive));
        self.system.persist(archive);
        self.size.persist(archive);
        archive.advisory("safeguards", |archive| self.safeguards.persist(archive));
        archive.advisory("bridges", |archive| {
            archive.count(&mut self.bridges.in_a_row);
            archive.count(&mut self.bridges.count);
            archive.number(&mut self.bridges.last);
            archive.flag(&mut self.bridges.is_due);
        });
        archive.advisory("warnings", |archive| self.warnings.persist(archive));
        if archive.is_loading() {
            (self.last, self.method) = (LastStep::none(self.clock), self.stepper.method());
        }
    }
}
