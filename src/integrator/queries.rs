//! What a program asks of an integrator.

use std::collections::BTreeMap;

use super::driver::Integrator;
use super::error::{Error, Failure};
use super::solution::{Occurrence, Solution};
use super::step_size::Reading;
use crate::parameters::InputError;
use crate::system::State;

impl Integrator<'_> {
    /// The time reached.
    pub fn time(&self) -> f64 {
        self.reached().t
    }

    /// The state there. At an event, it is the state before any reset.
    pub fn x(&self) -> &[f64] {
        &self.reached().x[..self.shown_size()]
    }

    /// The state's derivative there.
    pub fn x_dot(&self) -> &[f64] {
        &self.reached().x_dot[..self.shown_size()]
    }

    /// The events so far, in order of occurrence.
    pub fn events(&self) -> &[Occurrence] {
        &self.occurrences
    }

    /// The doubts about the run so far, as in [`Solution::warnings`].
    pub fn warnings(&self) -> Vec<String> {
        self.step_loop.warnings.gathered(&self.step_loop.system.norms.ranks)
    }

    /// The value of each response, as if the run ended at the time reached.
    pub fn responses(&mut self) -> BTreeMap<String, f64> {
        let totals = self.response_totals(self.time());
        totals.into_iter().map(|(name, values)| (name, values[0])).collect()
    }

    /// Moves the final time, so that the run can go on. The direction of time stays.
    pub fn set_final_time(&mut self, t: f64) -> Result<(), InputError> {
        let (now, clock) = (self.time(), &mut self.step_loop.clock);
        if !t.is_finite() || clock.precedes(t, now) {
            return Err(InputError::new(format!(
                "the final time {t} is behind the time reached, {now}"
            )));
        }
        clock.end = t;
        Ok(())
    }

    /// Takes one step, and returns the time reached. A step ends early at an event that resets the
    /// state or stops the run. Once the run is finished it does nothing.
    pub fn step(&mut self) -> Result<f64, Error> {
        if !self.is_finished() {
            let stepped = self.pool.clone().run(|| self.advance(Reading::Anywhere));
            let mut stepped = stepped.map_err(|failure| self.with_account(failure, Vec::new()));
            self.hide_held(stepped.as_mut().map(|()| Default::default()));
            stepped?;
        }
        Ok(self.time())
    }

    /// The solution at a time, as [`forward_points`](Self::forward_points) gives it.
    pub fn advance_to(&mut self, t: f64) -> Result<State, Error> {
        Ok(self.forward_points(&[t])?.pop().unwrap_or_default())
    }

    /// The solution at each of these times, stepping as far as they need.
    ///
    /// A time may lie behind the one reached if the last step or the trailing buffer covers it. If
    /// an event stops the run first, the list ends with the point of that event. If the integration
    /// fails, the [`Failure`] holds the points found before.
    pub fn forward_points(&mut self, times: &[f64]) -> Result<Vec<State>, Error> {
        let mut points = self.whole_points(times);
        self.hide_held(points.as_deref_mut());
        points
    }

    /// As [`forward_points`](Self::forward_points), with the parameters that events set.
    pub(crate) fn whole_points(&mut self, times: &[f64]) -> Result<Vec<State>, Error> {
        let clock = self.step_loop.clock;
        let is_outside = |&&t: &&f64| {
            t.is_nan() || clock.precedes(t, clock.start) || clock.precedes(clock.end, t)
        };
        if let Some(t) = times.iter().find(is_outside) {
            let (start, end) = (clock.start, clock.end);
            let message = format!(
                "t = {t} is outside the run, from `Initial Time` {start} to `Final Time` {end}"
            );
            return Err(InputError::new(message).into());
        }
        self.pool.clone().run(|| self.collect_points(times))
    }

    fn collect_points(&mut self, times: &[f64]) -> Result<Vec<State>, Error> {
        let mut points = Vec::with_capacity(times.len());
        let mut has_stepped = false;
        for (index, &next) in times.iter().enumerate() {
            // The time last returned counts as reached, though the clock may be a rounding short.
            while !self.has_reached(next) && (has_stepped || next != self.time()) {
                if has_stepped && self.is_stopped() {
                    points.push(self.point_at(self.time())?);
                    return Ok(points);
                }
                has_stepped = true;
                if let Err(failure) =
                    self.advance(Reading::Outputs { next, third: times.get(index + 2).copied() })
                {
                    return Err(self.with_account(failure, points));
                }
            }
            points.push(self.point_at(next)?);
        }
        // The resets of the final time belong to the run, though no point shows them.
        if self.is_at_final_time()
            && !self.is_finished()
            && times.last() == Some(&self.time())
            && let Err(failure) = self.advance(Reading::End)
        {
            return Err(self.with_account(failure, points));
        }
        Ok(points)
    }

    fn point_at(&mut self, t: f64) -> Result<State, InputError> {
        let step_loop = &self.step_loop;
        let (clock, n) = (step_loop.clock, step_loop.system.layout().states);
        let earliest = if step_loop.last.h == 0.0 { self.time() } else { step_loop.previous.t };
        let mut point = State { t, ..State::zeros(step_loop.system.size()) };
        if !clock.precedes(t, earliest) {
            self.read(t, &mut point);
        } else if !self
            .buffer
            .as_ref()
            .is_some_and(|buffer| buffer.interpolate(clock.direction, &mut point))
        {
            return Err(InputError::new(format!(
                "t = {t} has been passed: the last step starts at {earliest}; ask for times in order, \
                 or keep more steps under `Interpolation Buffer Settings`"
            )));
        }
        point.x.truncate(n);
        point.x_dot.truncate(n);
        Ok(point)
    }

    fn with_account(&self, failure: Box<Failure>, points: Vec<State>) -> Error {
        let (t, x) = points.into_iter().map(|point| (point.t, point.x)).unzip();
        let mut partial = Solution { t, x, ..Solution::default() };
        self.report(&mut partial);
        failure.after(partial).into()
    }
}

impl std::fmt::Debug for Integrator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let method = self.step_loop.method.name;
        f.debug_struct("Integrator")
            .field("t", &self.time())
            .field("method", &method)
            .finish_non_exhaustive()
    }
}
