//! Times inside the last accepted step.

use super::clock::Clock;

#[derive(Debug, Clone, Copy)]
pub(crate) struct LastStep {
    pub start: Clock,
    /// The time at its end, and that counted from the initial time.
    pub end: (f64, f64),
    /// Its signed length, or 0 when there is no step to read.
    pub h: f64,
    pub error: f64,
    /// Whether a safeguard had to lead it through a pulse or past a pole.
    pub is_at_feature: bool,
    /// Whether it bridged a singular instant, and so is a straight line.
    pub is_bridge: bool,
}

impl LastStep {
    pub fn none(clock: Clock) -> Self {
        Self {
            start: clock,
            end: (clock.now, clock.elapsed()),
            h: 0.0,
            error: 0.0,
            is_at_feature: false,
            is_bridge: false,
        }
    }

    /// The time a fraction of the way through it.
    pub fn time_at(&self, fraction: f64) -> f64 {
        if fraction >= 1.0 { self.end.0 } else { self.start.after(fraction * self.h).now }
    }

    /// As [`time_at`](Self::time_at), counted from the initial time.
    pub fn elapsed_at(&self, fraction: f64) -> f64 {
        if fraction >= 1.0 { self.end.1 } else { self.start.elapsed() + fraction * self.h }
    }

    /// How far through it a time lies.
    pub fn fraction_at(&self, t: f64) -> f64 {
        if t == self.end.0 { 1.0 } else { (self.start.until(t) / self.h.abs()).clamp(0.0, 1.0) }
    }
}
