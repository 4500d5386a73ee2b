//! Time, kept so that neither its scale nor its offset costs accuracy.

use super::error::rounded;
use crate::archive::Archive;
use crate::time::TimeDirection;

/// The time is `now + carry`, to twice the precision of one number, so steps add up without drift
/// and may be shorter than the spacing of floats at a large time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Clock {
    pub now: f64,
    carry: f64,
    /// The time since the start or the last event, against which a step can be negligible.
    pub since_restart: f64,
    pub start: f64,
    pub end: f64,
    pub direction: TimeDirection,
    /// For an adjoint, whose time runs the other way from this origin.
    pub mirror: Option<f64>,
}

impl Clock {
    pub fn new(start: f64, end: f64) -> Self {
        let direction = TimeDirection::of(start, end);
        Self { now: start, carry: 0.0, since_restart: 0.0, start, end, direction, mirror: None }
    }

    /// How far ahead a time lies; negative if it is behind.
    #[inline]
    pub fn until(&self, t: f64) -> f64 {
        self.direction * ((t - self.now) - self.carry)
    }

    /// Whether `a` comes before `b` in the order of integration.
    #[inline]
    pub fn precedes(&self, a: f64, b: f64) -> bool {
        self.direction.precedes(a, b)
    }

    /// The clock after a signed step (Knuth's two-sum).
    #[inline]
    pub fn after(self, h: f64) -> Self {
        let step = h + self.carry;
        let now = self.now + step;
        let taken = now - self.now;
        let carry = (self.now - (now - taken)) + (step - taken);
        Self { now, carry, since_restart: self.since_restart + h.abs(), ..self }
    }

    /// The clock at exactly this time.
    #[inline]
    pub fn at(self, t: f64) -> Self {
        Self { now: t, carry: 0.0, since_restart: self.since_restart + self.until(t), ..self }
    }

    /// The signed time since the start.
    pub fn elapsed(&self) -> f64 {
        (self.now - self.start) + self.carry
    }

    pub fn length(&self) -> f64 {
        (self.end - self.start).abs()
    }

    /// How far from a time another may lie by rounding alone: in the two numbers, and in the steps
    /// and the interpolant that led there. It has the sign of the run's direction.
    pub fn rounding(&self, t: f64) -> f64 {
        self.direction * (f64::EPSILON * (2.0 * t.abs() + 256.0 * (t - self.start).abs()))
    }

    /// Whether only rounding keeps a time from the final one.
    pub fn is_at_end(&self, t: f64) -> bool {
        !self.precedes(t + self.rounding(t), self.end)
    }

    /// A time for a message, with the digits that tell it from the start.
    pub fn show(&self, t: f64) -> String {
        if let Some(origin) = self.mirror {
            return Self::new(origin, origin).show(origin - t);
        }
        let offset = (t / (t - self.start)).abs().log10().clamp(0.0, 9.0);
        rounded(t, if t == self.start { 15 } else { 8 + offset as usize })
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.number(&mut self.now);
        archive.number(&mut self.carry);
        archive.number(&mut self.since_restart);
    }
}
