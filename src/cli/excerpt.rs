//! A few rows and columns of a solution, however large it is.

use super::table::{number, table};
use crate::integrator::Problem;
use crate::run::Row;

const MOST_ROWS: usize = 20;
const MOST_COLUMNS: usize = 7;

/// Quantities get at least so many of those columns.
const FOR_QUANTITIES: usize = 4;

/// Some of a row's states, or of its quantities.
struct Sample {
    count: usize,
    shown: Vec<usize>,
}

impl Sample {
    fn new(count: usize, most: usize) -> Self {
        // The middle of each share, since the first and last states of a grid are its boundary.
        let shown = count.min(most);
        Self { count, shown: (0..shown).map(|it| (2 * it + 1) * count / (2 * shown)).collect() }
    }
}

/// Evenly spaced rows and the last, for evenly spaced states and quantities.
pub(super) struct Excerpt {
    states: Sample,
    quantities: Sample,
    /// Each is the time and then the columns' values.
    rows: Vec<Vec<f64>>,
    last: Vec<f64>,
    stride: usize,
    /// The rows seen.
    pub count: usize,
}

impl Excerpt {
    pub fn new(states: usize, quantities: usize) -> Self {
        let quantities =
            Sample::new(quantities, MOST_COLUMNS.saturating_sub(states).max(FOR_QUANTITIES));
        let states = Sample::new(states, MOST_COLUMNS - quantities.shown.len());
        Self { states, quantities, rows: Vec::new(), last: Vec::new(), stride: 1, count: 0 }
    }

    pub fn push(&mut self, row: &Row) {
        self.last.clear();
        self.last.push(row.t);
        self.last.extend(self.states.shown.iter().map(|&column| row.x[column]));
        self.last.extend(self.quantities.shown.iter().map(|&place| row.quantities[place]));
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
    pub fn text(&self, problem: &Problem) -> String {
        let Some(last_index) = self.count.checked_sub(1) else { return String::new() };
        let rows = self.rows.iter().chain((last_index % self.stride != 0).then_some(&self.last));
        let Self { states, quantities, .. } = self;
        let names = states.shown.iter().map(|&column| problem.column_name(column));
        let names =
            names.chain(quantities.shown.iter().map(|&it| problem.columns.quantity_name(it)));
        let mut lines: Vec<Vec<_>> = vec![["t".to_owned()].into_iter().chain(names).collect()];
        lines.extend(rows.map(|row| row.iter().copied().map(number).collect()));
        let parts = [
            (lines.len() - 1, self.count, "rows"),
            (states.shown.len(), states.count, "states"),
            (quantities.shown.len(), quantities.count, "quantities"),
        ];
        let notes = parts.iter().filter(|(shown, all, _)| shown < all);
        let notes: String =
            notes.map(|(shown, all, what)| format!(", {shown} of {all} {what}")).collect();
        format!("\nSolution{notes}\n{}", table(&lines))
    }
}
