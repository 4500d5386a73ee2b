//! A few rows and columns of a solution, however large it is.

use super::table::{number, table};

const MOST_ROWS: usize = 20;
const MOST_COLUMNS: usize = 7;

/// Evenly spaced rows and the last, for evenly spaced states.
pub(super) struct Excerpt {
    states: usize,
    columns: Vec<usize>,
    /// Each is the time and then the columns' values.
    rows: Vec<Vec<f64>>,
    last: Vec<f64>,
    stride: usize,
    /// The rows seen.
    pub count: usize,
}

impl Excerpt {
    pub fn new(states: usize) -> Self {
        // The middle of each share, since the first and last states of a grid are its boundary.
        let shown = states.min(MOST_COLUMNS);
        let columns = (0..shown).map(|share| (2 * share + 1) * states / (2 * shown)).collect();
        Self { states, columns, rows: Vec::new(), last: Vec::new(), stride: 1, count: 0 }
    }

    pub fn push(&mut self, t: f64, x: &[f64]) {
        self.last.clear();
        self.last.push(t);
        self.last.extend(self.columns.iter().map(|&state| x[state]));
        if self.count.is_multiple_of(self.stride) {
            self.rows.push(self.last.clone());
        }
        if self.rows.len() > MOST_ROWS {
            self.rows = self.rows.drain(..).step_by(2).collect();
            self.stride *= 2;
        }
        self.count += 1;
    }

    /// A heading and a table, or nothing if there were no rows.
    pub fn text(&self, name: &dyn Fn(usize) -> String) -> String {
        let Some(last_index) = self.count.checked_sub(1) else { return String::new() };
        let rows = self.rows.iter().chain((last_index % self.stride != 0).then_some(&self.last));
        let names = self.columns.iter().map(|&state| name(state));
        let mut lines: Vec<Vec<_>> = vec![["t".to_owned()].into_iter().chain(names).collect()];
        lines.extend(rows.map(|row| row.iter().copied().map(number).collect()));
        let parts =
            [(lines.len() - 1, self.count, "rows"), (self.columns.len(), self.states, "states")];
        let notes = parts.iter().filter(|(shown, all, _)| shown < all);
        let notes: String =
            notes.map(|(shown, all, what)| format!(", {shown} of {all} {what}")).collect();
        format!("\nSolution{notes}\n{}", table(&lines))
    }
}
