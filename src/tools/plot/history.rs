//! The history of a row of values, in bounded memory.

use super::trace::Trace;

/// A history is thinned when it holds this many rows.
const MOST_ROWS: usize = 2048;

/// The columns of a time axis, each of which keeps its first row.
const COLUMNS: f64 = 480.0;

/// Times with their values, in order of integration.
#[derive(Debug, Default)]
pub(super) struct History {
    pub rows: Vec<(f64, Vec<f64>)>,
}

impl History {
    pub fn push(&mut self, t: f64, values: Vec<f64>) {
        if self.rows.len() == MOST_ROWS {
            self.thin();
        }
        self.rows.push((t, values));
    }

    /// Keeps a row for each column of both a linear and a log axis, since which is drawn is not
    /// yet known.
    fn thin(&mut self) {
        let start = self.rows[0].0;
        let mut elapsed = self.rows.iter().map(|row| (row.0 - start).abs());
        let span = elapsed.next_back().unwrap_or(0.0);
        let soonest = elapsed.find(|&it| it > 0.0).unwrap_or(span);
        self.rows.dedup_by_key(|row| {
            let elapsed = (row.0 - start).abs();
            let shares = [elapsed / span, (elapsed / soonest).log10() / (span / soonest).log10()];
            (elapsed > 0.0, shares.map(|share| (share * COLUMNS) as usize))
        });
    }

    /// Whether its rows are at more than one time.
    pub fn has_length(&self) -> bool {
        matches!(&self.rows[..], [first, .., last] if first.0 != last.0)
    }

    /// The history of the value at this place in the rows.
    pub fn trace(&self, place: usize) -> Trace {
        Trace { points: self.rows.iter().map(|(t, values)| (*t, values[place])).collect() }
    }

    /// The values of the row that is least far by this measure of its time.
    pub fn nearest(&self, distance: impl Fn(f64) -> f64) -> &[f64] {
        let known = self.rows.iter().map(|(t, values)| (distance(*t), values));
        let nearest = known.filter(|it| !it.0.is_nan()).min_by(|a, b| a.0.total_cmp(&b.0));
        nearest.map_or(&[], |(_, values)| values)
    }
}
