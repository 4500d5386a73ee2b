//! The times at which a run reports.

use crate::deck::OutputSettings;

#[derive(Debug, Clone, Copy)]
pub(crate) enum Schedule<'a> {
    EveryStep,
    Times(&'a [f64]),
    /// The ends of another solve's steps, and then this one's own where they are cut short.
    StepsOf(&'a [f64]),
    /// `start + k * interval` for k below `multiples`, and then `end`.
    Interval {
        start: f64,
        interval: f64,
        multiples: usize,
        end: f64,
    },
}

impl<'a> Schedule<'a> {
    pub fn new(settings: &'a OutputSettings, start: f64, end: f64) -> Self {
        match (&settings.times, settings.interval) {
            (Some(times), _) => Self::Times(times),
            (None, Some(interval)) => {
                // A multiple that is the final time but for rounding is not reported twice.
                let rounding = 4.0 * f64::EPSILON * start.abs().max(end.abs()) / interval;
                let count = ((end - start).abs() / interval - rounding.clamp(1e-9, 0.5)).ceil();
                let multiples = (count as usize).max(usize::from(start != end));
                Self::Interval { start, interval: interval.copysign(end - start), multiples, end }
            }
            (None, None) => Self::EveryStep,
        }
    }

    /// The time of a row, where it is known in advance.
    #[inline]
    pub fn time(&self, row: usize) -> Option<f64> {
        match *self {
            Self::EveryStep => None,
            Self::Times(times) | Self::StepsOf(times) => times.get(row).copied(),
            Self::Interval { start, interval, multiples, .. } if row < multiples => {
                Some(start + row as f64 * interval)
            }
            Self::Interval { multiples, end, .. } => (row == multiples).then_some(end),
        }
    }

    /// The number of rows, where it is known in advance.
    pub fn rows(&self) -> Option<usize> {
        match *self {
            Self::EveryStep | Self::StepsOf(_) => None,
            Self::Times(times) => Some(times.len()),
            Self::Interval { multiples, .. } => Some(multiples + 1),
        }
    }
}
