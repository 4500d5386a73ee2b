//! One state's history, in bounded memory.

use super::axis::extremes;

/// A trace is thinned when it holds this many points.
const MOST_POINTS: usize = 16_384;

/// The columns of a time axis, each of which keeps its extremes.
const COLUMNS: f64 = 1200.0;

/// Points `(t, value)` in order of integration.
#[derive(Debug, Clone, Default)]
pub(super) struct Trace {
    pub points: Vec<(f64, f64)>,
}

impl Trace {
    pub fn push(&mut self, t: f64, value: f64) {
        if self.points.len() == MOST_POINTS {
            self.thin();
        }
        self.points.push((t, value));
    }

    /// Keeps the ends, and the lowest and highest point of each column on both a linear and a log
    /// axis, since which is drawn is not yet known. Later rows only widen the columns.
    pub fn thin(&mut self) {
        let [first, inner @ .., last] = &self.points[..] else { return };
        let elapsed = |point: &(f64, f64)| (point.0 - first.0).abs();
        let span = elapsed(last);
        let soonest = inner.iter().map(elapsed).find(|&it| it > 0.0).unwrap_or(span);
        let decades = span.log10() - soonest.log10();
        let column = |point: &(f64, f64)| {
            let shares =
                [elapsed(point) / span, (elapsed(point).log10() - soonest.log10()) / decades];
            shares.map(|share| (share * COLUMNS) as usize)
        };
        let mut kept = vec![*first];
        for group in inner.chunk_by(|a, b| column(a) == column(b)) {
            let by_value = |&a: &usize, &b: &usize| group[a].1.total_cmp(&group[b].1);
            let (lowest, highest) =
                ((0..group.len()).min_by(by_value), (0..group.len()).max_by(by_value));
            let is_extreme = |&index: &usize| [lowest, highest].contains(&Some(index));
            kept.extend((0..group.len()).filter(is_extreme).map(|index| group[index]));
        }
        kept.push(*last);
        self.points = kept;
    }

    pub fn range(&self) -> [f64; 2] {
        extremes(self.points.iter().map(|point| point.1)).unwrap_or_default()
    }

    /// The greatest magnitude.
    pub fn peak(&self) -> f64 {
        let [low, high] = self.range();
        high.max(-low)
    }

    /// The share of all its rises and falls that are over by this time.
    pub fn movement_before(&self, t: f64) -> Option<f64> {
        let moves = self
            .points
            .windows(2)
            .map(|pair| (pair[0].0.max(pair[1].0), (pair[1].1 - pair[0].1).abs()));
        let whole: f64 = moves.clone().map(|(_, size)| size).sum();
        let early: f64 = moves.filter(|&(end, _)| end <= t).map(|(_, size)| size).sum();
        (whole > 0.0).then(|| early / whole)
    }

    /// When it has first moved by a hundredth of its range.
    pub fn onset(&self) -> Option<f64> {
        let ([low, high], start) = (self.range(), self.points.first()?.1);
        self.points
            .iter()
            .find(|point| (point.1 - start).abs() > 0.01 * (high - low))
            .map(|point| point.0)
    }

    /// The length of time for which it stays below a value.
    pub fn time_below(&self, value: f64) -> f64 {
        let below = self.points.windows(2).filter(|pair| pair[0].1.max(pair[1].1) < value);
        below.map(|pair| (pair[1].0 - pair[0].0).abs()).sum()
    }
}
