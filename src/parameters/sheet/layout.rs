//! Which rows of a sheet are its title, its header and its data.

use std::borrow::Cow;
use std::cell::LazyCell;
use std::collections::HashSet;

use super::cells::{Row, Sheet};
use super::numbers::{self, Marks, is_meant_as_number};
use crate::parameters::error::quoted;
use crate::parameters::names::nearest;
use crate::parameters::own_names::canonical;

/// How far down a header is looked for, in rows that hold anything.
const LONGEST_TITLE: usize = 1000;

/// The rows of data in a sheet, with their header if they have one. There is at least one row.
pub(crate) struct Block<'s> {
    sheet: &'s Sheet,
    header: Option<&'s Row>,
    rows: &'s [Row],
    /// The columns that hold anything, counted from 0.
    pub columns: Vec<usize>,
}

impl Sheet {
    /// The data below the first row that has all these names. Without names, the data begins with
    /// the numbers.
    pub fn block(&self, names: &[&str]) -> Result<Block<'_>, String> {
        let has_names =
            |row: &Row| names.iter().all(|name| self.cells(row).any(|cell| is_named(cell, name)));
        let start = match self.rows.iter().take(LONGEST_TITLE).position(has_names) {
            Some(header) if !names.is_empty() => header + 1,
            _ => self.first_row_of_numbers(),
        };
        let (above, rows) = self.rows.split_at(start);
        if rows.is_empty() {
            return Err(format!(
                "{} has no rows of numbers, in columns separated by commas, semicolons or tabs",
                self.name
            ));
        }
        let mut block = Block { sheet: self, header: above.last(), rows, columns: Vec::new() };
        // A line of one cell above several columns is a title.
        let filled = |row| self.cells(row).filter(|cell| !cell.is_empty()).count();
        if names.is_empty() && filled(&rows[0]) > 1 {
            block.header = block.header.filter(|header| filled(header) > 1);
        }
        block.check_widths()?;
        block.columns = block.filled_columns();
        Ok(block)
    }

    /// Those of some names that head columns: the most that any row above the numbers has.
    pub fn headings_among<'n>(&self, names: &[&'n str]) -> Vec<&'n str> {
        let wanted: HashSet<_> = names.iter().map(|name| canonical(name)).collect();
        let above = self.rows.iter().take(LONGEST_TITLE);
        let found = above.take_while(|row| !self.begins_with_number(row)).map(|row| {
            let headings: HashSet<_> =
                self.cells(row).map(heading).filter(|it| wanted.contains(it)).collect();
            names.iter().copied().filter(|name| headings.contains(&canonical(name))).collect()
        });
        found.max_by_key(Vec::len).unwrap_or_default()
    }

    fn begins_with_number(&self, row: &Row) -> bool {
        self.cells(row).find(|cell| !cell.is_empty()).is_some_and(is_meant_as_number)
    }

    /// Lines such as `Station;1234` may stand above a header. Right above the data, they are data
    /// with a mistake.
    fn first_row_of_numbers(&self) -> usize {
        let first = self.rows.iter().position(|row| self.begins_with_number(row));
        let first = first.unwrap_or(self.rows.len());
        let is_text = |row: &Row| !self.cells(row).any(is_meant_as_number);
        self.rows[..first].iter().rposition(is_text).map_or(0, |header| header + 1)
    }
}

/// NumPy puts `#` before a header.
fn heading(cell: &str) -> Cow<'_, str> {
    canonical(cell.strip_prefix('#').unwrap_or(cell))
}

fn is_named(cell: &str, name: &str) -> bool {
    heading(cell) == heading(name)
}

impl Block<'_> {
    /// A row that is wider than its header has its cells under the wrong names.
    fn check_widths(&self) -> Result<(), String> {
        let Some(header) = self.header else { return Ok(()) };
        let filled = |row| self.sheet.cells(row).count();
        let named = filled(header);
        let Some(row) =
            self.rows.iter().find(|row| row.width > header.width && filled(row) > named)
        else {
            return Ok(());
        };
        let why = format!(
            "it has {} cells, but the header in row {} has {named}{}",
            filled(row),
            header.line,
            self.decimal_comma_hint()
        );
        Err(self.sheet.on_line(row.line, &why))
    }

    /// What to add to a message about too many columns.
    pub fn decimal_comma_hint(&self) -> &'static str {
        let is_digits = |cell: &str| !cell.is_empty() && cell.bytes().all(|b| b.is_ascii_digit());
        let may_be_cut = |row| self.sheet.cells(row).skip(1).any(is_digits);
        if self.sheet.separator == b',' && self.rows.iter().any(may_be_cut) {
            "; if its commas are decimal commas, put semicolons between any columns and make \
             `sep=;` the first line"
        } else {
            ""
        }
    }

    fn filled_columns(&self) -> Vec<usize> {
        let mut is_filled = Vec::new();
        for row in self.header.into_iter().chain(self.rows) {
            for (column, cell) in self.sheet.cells(row).enumerate() {
                is_filled.resize(is_filled.len().max(column + 1), false);
                is_filled[column] |= !cell.is_empty();
            }
        }
        (0..is_filled.len()).filter(|&column| is_filled[column]).collect()
    }

    /// What messages call the file.
    pub fn file(&self) -> &str {
        &self.sheet.name
    }

    /// The number of rows of data.
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    /// Such as `3 rows of 2 columns (rows 2 to 4)`.
    pub fn extent(&self) -> String {
        let (height, width) = (self.height(), self.columns.len());
        let columns = if width == 1 { "1 column".to_owned() } else { format!("{width} columns") };
        match (self.rows[0].line, self.rows[height - 1].line) {
            (line, _) if height == 1 => format!("1 row of {columns} (row {line})"),
            (first, last) => format!("{height} rows of {columns} (rows {first} to {last})"),
        }
    }

    /// It is empty if the column has none.
    pub fn name_of(&self, column: usize) -> &str {
        self.header.map_or("", |header| self.sheet.cell(header, column))
    }

    /// The one column with this name.
    pub fn column(&self, name: &str) -> Result<usize, String> {
        let Some(header) = self.header else {
            return Err(format!("{} has no header, so no column {}", self.file(), quoted(name)));
        };
        let mut found = self.columns.iter().filter(|&&it| is_named(self.name_of(it), name));
        let why = match (found.next(), found.next()) {
            (Some(&column), None) => return Ok(column),
            (Some(_), Some(_)) => format!("two columns are named {}", quoted(name)),
            (None, _) => {
                let names = self.sheet.cells(header).filter(|cell| !cell.is_empty());
                let hint = match nearest(name, names.clone().take(1000)) {
                    Some(near) => format!("did you mean {}?", quoted(near)),
                    None => {
                        let shown: Vec<_> = names.clone().take(12).map(quoted).collect();
                        let more = if names.count() > shown.len() { " and more" } else { "" };
                        format!("there are {}{more}", shown.join(", "))
                    }
                };
                format!("no column is named {}; {hint}", quoted(name))
            }
        };
        Err(self.sheet.on_line(header.line, &why))
    }

    /// The numbers in these columns, row by row.
    pub fn numbers(&self, columns: &[usize]) -> Result<Vec<f64>, String> {
        let sheet = self.sheet;
        let marks = LazyCell::new(|| {
            let cells = |row| columns.iter().map(move |&column| (column, row));
            // A short row ends the reading with an error, so what follows it need not be seen.
            let cells =
                self.rows.iter().flat_map(cells).map(|(column, row)| sheet.cell(row, column));
            Marks::of(cells.take_while(|cell| !cell.is_empty()))
                .or_else(|| Marks::of(self.rows.iter().flat_map(|row| sheet.cells(row))))
        });
        let mut values = Vec::new();
        for (index, row) in self.rows.iter().enumerate() {
            for &column in columns {
                let value = numbers::read(sheet.cell(row, column), sheet.separator, || *marks);
                values.push(value.map_err(|why| self.at(index, column, &why))?);
            }
        }
        Ok(values)
    }

    /// A message about the cell in this row of the data, counted from 0.
    pub fn at(&self, row: usize, column: usize, why: &str) -> String {
        let column = match self.name_of(column) {
            "" => (column + 1).to_string(),
            name => quoted(name),
        };
        format!("{}, row {}, column {column}: {why}", self.file(), self.rows[row].line)
    }
}
