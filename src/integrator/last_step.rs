//! Reading the solution inside the last step.

use super::constraints;
use super::marcher::Marcher;
use crate::interpolation::{Hermite, Node};
use crate::stepper::Step;
use crate::system::State;

impl Marcher<'_> {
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
}
