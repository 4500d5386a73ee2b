//! The record of one state's size and growth.

use super::{GROWTH, MATTERS, ROUNDING};
use crate::archive::Archive;

/// What is known of one state.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Track {
    /// The least and the greatest value seen, and the last.
    pub low: f64,
    pub high: f64,
    pub last: f64,
    /// Whether it has left zero since it was last put there, and whether it is followed.
    pub is_alive: bool,
    pub is_followed: bool,
    /// Whether error took it to the side of zero that it is on.
    pub has_strayed: bool,
    /// Whether it is fed, and decays so fast that its rate need not be sampled between steps.
    pub is_slaved: bool,
    /// Whether its growth has been reported.
    pub has_grown: bool,
    /// Its size and its rate of growth when that was last measured; NaN for no rate.
    pub measured: f64,
    pub rate: f64,
    /// The logarithms of its growth since it was least, and of the size that the rates give it.
    pub growth: f64,
    pub level: f64,
    /// The state that it acts on most, and the change there for a unit change in itself.
    pub target: usize,
    pub gain: f64,
}

impl Track {
    pub fn peak(&self) -> f64 {
        self.high.max(-self.low)
    }

    pub fn has_moved(&self) -> bool {
        self.high - self.low > ROUNDING * self.peak()
    }

    pub fn is_alarming(&self) -> bool {
        self.is_followed
            && !self.has_grown
            && self.growth > GROWTH.ln()
            && self.level > MATTERS.ln()
    }

    /// Adds the growth over a time that ends with this rate and size. `None` is for a state whose
    /// size others decide.
    pub fn advance(&mut self, rate: Option<f64>, time: f64, size: f64) {
        let before = std::mem::replace(&mut self.rate, rate.unwrap_or(f64::NAN));
        let floor = size.max(f64::MIN_POSITIVE).ln();
        if rate.is_none() {
            (self.growth, self.level) = (0.0, floor);
        } else if !before.is_nan() {
            // A rate that is singular at one end, as that of √x, does not hold for half the time.
            let (least, most) = (before.min(self.rate), before.max(self.rate));
            let gained = 0.5 * time * (least + most.min(3.0 * least.abs()));
            (self.growth, self.level) =
                ((self.growth + gained).max(0.0), (self.level + gained).max(floor));
        }
        self.measured = size;
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        let Self { low, high, last, measured, rate, growth, level, gain, .. } = self;
        [low, high, last, measured, rate, growth, level, gain]
            .into_iter()
            .for_each(|it| archive.number(it));
        let flags = [
            &mut self.is_alive,
            &mut self.is_followed,
            &mut self.has_strayed,
            &mut self.has_grown,
            &mut self.is_slaved,
        ];
        flags.into_iter().for_each(|flag| archive.flag(flag));
        archive.count(&mut self.target);
    }
}
