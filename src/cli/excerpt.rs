//! A few rows and columns of a solution, however large it is.

use super::table::{GAP, abridged, number, table};

const MOST_ROWS: usize = 20;
const MOST_COLUMNS: usize = 7;

/// Evenly spaced rows and the last, for the first and last few states.
pub(super) struct Excerpt {
    states: usize,
    columns: Vec<Option<usize>>,
    /// Each is the time and then the columns' values.
    rows: Vec<Vec<f64>>,
    last: Vec<f64>,
    stride: usize,
    /// The rows seen.
    pub count: usize,
}

impl Excerpt {
    pub fn new(states: usize) -> Self {
        let columns = abridged(states, MOST_COLUMNS);
        Self { states, columns, rows: Vec::new(), last: Vec::new(), stride: 1, count: 0 }
    }

    pub fn push(&mut self, t: f64, x: &[f64]) {
        self.last.clear();
        self.last.push(t);
        self.last.extend(self.columns.iter().map(|state| state.map_or(0.0, |state| x[state])));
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
        let line = |first: String, cell: &dyn Fn(usize, usize) -> String| -> Vec<String> {
            let cells = self.columns.iter().enumerate();
            let cells =
                cells.map(|(column, state)| state.map_or(GAP.into(), |state| cell(column, state)));
            [first].into_iter().chain(cells).collect()
        };
        let rows = self.rows.iter().chain((last_index % self.stride != 0).then_some(&self.last));
        let mut lines = vec![line("t".into(), &|_, state| name(state))];
        lines.extend(rows.map(|row| line(number(row[0]), &|column, _| number(row[1 + column]))));
        let parts = [
            (lines.len() - 1, self.count, "rows"),
            (self.columns.iter().flatten().count(), self.states, "states"),
        ];
        let notes = parts.iter().filter(|(shown, all, _)| shown < all);
        let notes: String =
            notes.map(|(shown, all, what)| format!(", {shown} of {all} {what}")).collect();
        format!("\nSolution{notes}\n{}", table(&lines))
    }
}
