//! One backward run: the adjoint of one response, through data points, jumps and windows.

use super::adjoint_model::{AdjointModel, Mode};
use super::cotangents::{Source, Station};
use crate::integrator::Diagnosis;
use crate::integrator::{Cause, Failure, Integrator, Jump, Reading, Timing, Trigger};
use crate::linear::vector::{add_scaled, dot};
use crate::model::{Function, Gradient, ModelError, Response};
use crate::system::State;

/// Something to do at a time on the way back.
#[derive(Debug, Clone, Copy)]
pub(super) enum Mark {
    Datum(usize),
    /// A time that no step may cross.
    Stop,
    /// A time at which the caller wants the adjoint state.
    Report,
}

/// How the forward run ended at an event, for a response that ends with it.
pub(super) struct StoppedBy {
    pub timing: Timing,
    pub state: State,
}

pub(super) struct Backward<'a, 'm> {
    pub model: &'a AdjointModel<'a, 'm>,
    pub integrator: Integrator<'a>,
    pub response: &'a Response,
    /// The place of the response's integral in the forward vector.
    pub integral: Option<usize>,
    /// The response's final time, counted from the initial one.
    pub end: f64,
    /// Whether the jumps at that time count.
    pub ends_after_jumps: bool,
    pub stopped_by: Option<StoppedBy>,
    /// For each jump that the present span starts from: this rank's share of the change in the
    /// response, for a unit delay in what that jump brought about.
    pub gains: Vec<f64>,
    /// With their times, in order of forward integration.
    pub marks: Vec<(f64, Mark)>,
    pub reports: Vec<State>,
    pub has_started: bool,
    /// Whether the adjoint has jumped since the last step.
    pub has_jumped: bool,
}

pub(super) type Outcome = Result<(), Box<Failure>>;

impl Backward<'_, '_> {
    /// Integrates back through the window that the trajectory holds.
    pub fn cross_window(&mut self) -> Outcome {
        let trajectory = &self.model.forward.trajectory;
        let (spans, initial_time, direction) = {
            let window = trajectory.window();
            (window.spans.len(), window.initial_time, window.direction)
        };
        for span in (0..spans).rev() {
            let (start, jumps) = {
                let span = &trajectory.window().spans[span];
                (span.start, span.jumps.clone())
            };
            // What happens at the time of a jump happens before it.
            let is_inside = |t: f64, time: f64| match jumps.first() {
                Some(jump) => direction.precedes(jump.latest, t),
                None => time.abs() > start.abs() || start == 0.0,
            };
            self.gains = vec![0.0; jumps.len()];
            if !self.has_started {
                if !is_inside(initial_time + self.end, self.end)
                    && !self.ends_after_jumps
                    && (span == 0 || self.stopped_by.is_none())
                {
                    continue;
                }
                self.begin(span)?;
            }
            jumps.iter().try_for_each(|jump| self.refuse_singular(span, jump))?;
            while let Some((t, mark)) =
                self.marks.pop_if(|&mut (t, _)| is_inside(t, t - initial_time))
            {
                let time = direction * (direction * (t - initial_time)).max(start.abs());
                self.integrate_to(span, time)?;
                self.act(span, t, mark)?;
            }
            self.integrate_to(span, start)?;
            jumps.iter().enumerate().rev().try_for_each(|jump| self.cross(span, jump))?;
        }
        Ok(())
    }

    /// Fails at a jump after which a rate is infinite, if its time moves with a state or an input.
    fn refuse_singular(&mut self, span: usize, jump: &Jump) -> Outcome {
        let (Some(message), Some(timing)) = (&jump.singularity, &jump.timing) else {
            return Ok(());
        };
        let forward = self.model.forward;
        let (mut x, mut p) = (vec![0.0; self.states()], vec![0.0; forward.parameters.len()]);
        let found = self.at_station(span, |station| {
            let Timing::Of(trigger) = timing else { return Ok(()) };
            station.stand_at(&jump.before, &jump.branches_before);
            let out = &mut Gradient::new(&mut x, &mut [], &mut p);
            station.pull_back(forward, (trigger as &dyn Function, 0), &[1.0], None, out)
        });
        self.check(found)?;
        let moves =
            x.iter().chain(forward.integrated.iter().map(|&it| &p[it])).any(|&it| it != 0.0);
        match self
            .integrator
            .step_loop
            .system
            .norms
            .ranks
            .any(moves || matches!(timing, Timing::After(_)))
        {
            true => Err(Failure::new(Cause::NotFinite, jump.after.t, 0.0, message.clone())),
            false => Ok(()),
        }
    }

    fn begin(&mut self, span: usize) -> Outcome {
        self.has_started = true;
        if let Some(terminal) = &self.response.terminal {
            self.inject(span, Source::Function(terminal.clone(), 0))?;
        }
        let Some(StoppedBy { timing, state }) = self.stopped_by.take() else { return Ok(()) };
        let (forward, n) = (self.model.forward, self.states());
        let (mut x, mut p) = (vec![0.0; n], vec![0.0; forward.parameters.len()]);
        let mut gain = 0.0;
        let found = self.at_station(span, |station| {
            station.stand_at(&state, &station.branches.clone());
            let terminal = self.response.terminal.as_deref();
            let rate = terminal.map_or(Ok(0.0), |terminal| {
                station.rate(forward, terminal, &[1.0], &state.x_dot[..n])
            })?;
            gain = rate + self.integral.map_or(0.0, |place| state.x_dot[place]);
            let Timing::Of(trigger) = &timing else { return Ok(()) };
            let out = &mut Gradient::new(&mut x, &mut [], &mut p);
            self.add_timing(station, trigger, &state, gain, out)
        });
        self.check(found)?;
        self.pass_back(&timing, gain);
        self.inject(span, Source::Vectors { x, p })
    }

    /// Hands the gain of a delay on to the jump that sets it, if one does.
    fn pass_back(&mut self, timing: &Timing, gain: f64) {
        if let Timing::After(jump) = *timing {
            self.gains[jump] += gain;
        }
    }

    fn act(&mut self, span: usize, t: f64, mark: Mark) -> Outcome {
        match (mark, &self.response.sum) {
            (Mark::Datum(datum), Some(term)) => {
                self.inject(span, Source::Function(term.clone(), datum))
            }
            (Mark::Report, _) => {
                self.prepare(span)?;
                let slopes: Vec<_> = self.integrator.x_dot().iter().map(|slope| -slope).collect();
                self.reports.push(State::new(t, self.integrator.x(), slopes));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub fn states(&self) -> usize {
        self.integrator.step_loop.system.layout().states
    }

    /// Lends the forward point at the adjoint's time.
    pub fn at_station<R>(&self, span: usize, job: impl FnOnce(&mut Station) -> R) -> R {
        drop(self.model.enter(Mode { span, ..Mode::default() }));
        self.model.at(self.integrator.time(), |work| job(&mut work.station))
    }

    /// Turns the model's error on any rank into a failure on all.
    pub fn check(&mut self, result: Result<(), ModelError>) -> Outcome {
        let reason = result.err().map(|error| error.to_string());
        match self.integrator.step_loop.system.norms.ranks.first_message(reason) {
            Some(reason) => Err(self.in_context(Failure::new(
                Cause::Model,
                self.integrator.time(),
                0.0,
                reason,
            ))),
            None => Ok(()),
        }
    }

    /// Restates a failure of the adjoint model in the forward run's terms.
    fn in_context(&self, mut failure: Box<Failure>) -> Box<Failure> {
        failure.t = self.model.forward.trajectory.window().initial_time - failure.t;
        failure.message = self.placed(&failure.message);
        failure
    }

    /// A message of the adjoint model's run, with which run that is.
    pub fn placed(&self, message: &str) -> String {
        format!("in the backward run for the gradient of `{}`: {message}", self.response.name)
    }

    /// Sets the model to integrate a span, and restarts if the adjoint has jumped.
    fn prepare(&mut self, span: usize) -> Outcome {
        let source = self
            .response
            .integral
            .clone()
            .map_or(Source::None, |integrand| Source::Function(integrand, 0));
        drop(self.model.enter(Mode { span, source, ..Mode::default() }));
        if std::mem::take(&mut self.has_jumped) {
            self.integrator.step_loop.restart_at(1.0);
            let started = self.integrator.step_loop.make_consistent();
            self.diagnosed(started)?;
        }
        Ok(())
    }

    pub fn diagnosed(&mut self, started: Result<(), crate::nonlinear::StepFailure>) -> Outcome {
        let failure = started.map_err(|trouble| {
            Diagnosis(&mut self.integrator.step_loop).of_start(trouble, "the adjoint's values")
        });
        failure.map_err(|failure| self.in_context(failure))
    }

    fn integrate_to(&mut self, span: usize, time: f64) -> Outcome {
        if self.integrator.has_reached(-time) {
            return Ok(());
        }
        self.prepare(span)?;
        self.integrator.keep_within(-time);
        while !self.integrator.has_reached(-time) {
            let reach = self.model.forward.trajectory.window().reach(span, -self.integrator.time());
            self.integrator.step_loop.size.cap(reach, &self.integrator.step_loop.clock);
            self.integrator.advance(Reading::End).map_err(|failure| self.in_context(failure))?;
        }
        Ok(())
    }

    /// Adds a source that acts at an instant.
    fn inject(&mut self, span: usize, source: Source) -> Outcome {
        drop(self.model.enter(Mode { span, source, is_impulse: true, is_pinned: false }));
        self.apply_impulse()
    }

    /// An impulse c changes the adjoint by the Δ in Eᵀ Δ + F_xᵀ ν = c, where Eᵀ ν = 0, and the
    /// gradient by c_p − F_pᵀ ν. Those are the slopes of a consistent start from zero with c as the
    /// source, for the sensitivities of the adjoint too.
    fn apply_impulse(&mut self) -> Outcome {
        let step_loop = &mut self.integrator.step_loop;
        let zero = State { t: step_loop.current.t, ..State::zeros(step_loop.current.x.len()) };
        let kept = std::mem::replace(&mut step_loop.current, zero);
        let started = step_loop.make_consistent();
        self.diagnosed(started)?;
        let impulse = std::mem::replace(&mut self.integrator.step_loop.current, kept);
        add_scaled(&mut self.integrator.step_loop.current.x, 1.0, &impulse.x_dot);
        self.has_jumped = true;
        Ok(())
    }

    /// Adds the gradient of the trigger's time, times `gain`: this rank's share of the change in
    /// the response for a unit delay.
    fn add_timing(
        &self,
        station: &mut Station,
        trigger: &Trigger,
        at: &State,
        gain: f64,
        out: &mut Gradient,
    ) -> Result<(), ModelError> {
        let forward = self.model.forward;
        let mut totals =
            [gain, station.rate(forward, trigger, &[1.0], &at.x_dot[..self.states()])?];
        self.integrator.step_loop.system.norms.ranks.sum_each(&mut totals);
        let weight = -totals[0] / totals[1];
        // A signal that only touches zero has no delay to speak of.
        if weight == 0.0 || !weight.is_finite() {
            return Ok(());
        }
        station.pull_back(forward, (trigger as &dyn Function, 0), &[weight], None, out)
    }

    /// Goes back through a jump: the transpose of what `integrator::events::jump` does forward.
    fn cross(&mut self, span: usize, (number, jump): (usize, &Jump)) -> Outcome {
        self.has_jumped = true;
        let Some(timing) = &jump.timing else { return Ok(()) };
        let mut gain = self.gains[number];
        let (forward, n) = (self.model.forward, self.states());
        let (mut x, mut p) = (vec![0.0; n], vec![0.0; forward.parameters.len()]);
        let found = self.at_station(span, |station| {
            station.stand_at(&jump.after, &jump.branches_after);
            station.add_mass(forward, self.integrator.x(), None, &mut x)?;
            let integrand = |side: &State| self.integral.map_or(0.0, |place| side.x_dot[place]);
            gain +=
                integrand(&jump.before) - integrand(&jump.after) - dot(&x, &jump.after.x_dot[..n]);
            station.stand_at(&jump.before, &jump.branches_before);
            for (reset, state) in jump.resets.iter().chain(&jump.projection).rev() {
                station.at.x[..n].copy_from_slice(state);
                let weights = std::mem::replace(&mut x, vec![0.0; n]);
                gain += station.rate(forward, &**reset, &weights, &[])?;
                station.pull_back(
                    forward,
                    (&**reset, 0),
                    &weights,
                    None,
                    &mut Gradient::new(&mut x, &mut [], &mut p),
                )?;
            }
            gain += dot(&x, &jump.before.x_dot[..n]);
            let out = &mut Gradient::new(&mut x, &mut [], &mut p);
            let Timing::Of(trigger) = timing else { return Ok(()) };
            self.add_timing(station, trigger, &jump.before, gain, out)
        });
        self.check(found)?;
        self.pass_back(timing, gain);
        self.integrator.step_loop.current.x[..n].fill(0.0);
        let mode =
            Mode { span, source: Source::Vectors { x, p }, is_impulse: true, is_pinned: true };
        self.model.enter(mode).station.stand_at(&jump.before, &jump.branches_before);
        self.apply_impulse()
    }
}
