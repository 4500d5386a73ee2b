//! Numbers and tables for people to read.

/// What stands for rows or columns that are left out.
pub(super) const GAP: &str = "...";

/// A number to seven significant digits, without trailing zeros.
pub(super) fn number(value: f64) -> String {
    let short: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if short == 0.0 || (1e-3..1e6).contains(&short.abs()) {
        format!("{short}")
    } else {
        format!("{short:e}")
    }
}

/// Indented lines with the columns aligned on the left. Users' text cannot control the terminal.
pub(super) fn table(rows: &[Vec<String>]) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().max(*width);
        }
    }
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("  {cell:width$}"));
        cells.collect::<String>().trim_end().replace(char::is_control, " ") + "\n"
    };
    rows.iter().map(line).collect()
}

/// The indices to show out of `count`: all, or the first and last few around a `None`.
pub(super) fn abridged(count: usize, most: usize) -> Vec<Option<usize>> {
    if count <= most {
        return (0..count).map(Some).collect();
    }
    let (head, tail) = (0..most / 2, count - (most - 1) / 2..count);
    head.map(Some).chain([None]).chain(tail.map(Some)).collect()
}
