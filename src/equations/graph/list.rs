//! Numbers that are known on loading: an array's values, or the pieces of a table.

use crate::model::Interval;

#[derive(Debug)]
pub(crate) struct List {
    pub values: Vec<f64>,
    range: Interval,
    pub is_whole: bool,
    /// For knots: whether the pieces on both sides of each one meet.
    pub is_continuous: bool,
}

impl List {
    /// There is at least one value.
    pub fn new(values: Vec<f64>) -> Self {
        let nothing = Interval { low: f64::INFINITY, high: f64::NEG_INFINITY };
        let range = values.iter().fold(nothing, |range, &value| range.including(value));
        let is_whole = values.iter().all(|value| value.fract() == 0.0);
        Self { values, range, is_whole, is_continuous: false }
    }

    fn nearest(&self, place: f64) -> usize {
        (place as usize).min(self.values.len() - 1)
    }

    /// The value at a place, or at the nearer end. Machine code calls it too.
    pub extern "C" fn element(&self, place: f64) -> f64 {
        self.values[self.nearest(place)]
    }

    /// How many of the ascending values are at most `x`. Machine code calls it too.
    pub extern "C" fn piece(&self, x: f64) -> f64 {
        self.values.partition_point(|&knot| knot <= x) as f64
    }

    /// Bounds on the values at these places.
    pub fn bounds(&self, places: Interval) -> Interval {
        const MOST_SEARCHED: usize = 64;
        match &self.values[self.nearest(places.low)..=self.nearest(places.high)] {
            [first, rest @ ..] if rest.len() < MOST_SEARCHED => {
                rest.iter().fold(Interval::between(*first, *first), |all, &it| all.including(it))
            }
            _ => self.range,
        }
    }
}
