//! A run for people to read.

use super::json::{Report, status_name};
use super::table::{GAP, abridged, number, table};

pub(super) fn text(report: &Report) -> String {
    let solution = report.solution;
    let columns = abridged(report.names.len(), 7);
    let line = |first: String, cell: &dyn Fn(usize) -> String| {
        std::iter::once(first).chain(columns.iter().map(|i| i.map_or(GAP.into(), cell))).collect()
    };
    let mut rows = vec![line("t".into(), &|i| report.names[i].clone())];
    rows.extend(abridged(solution.t.len(), 15).into_iter().map(|row| match row {
        Some(row) => line(number(solution.t[row]), &|i| number(solution.x[row][i])),
        None => vec![GAP.into()],
    }));
    format!("{}\n{}", status_name(solution.status), table(&rows))
}
