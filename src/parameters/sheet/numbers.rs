//! The number in a cell, whose decimal mark is a point or a comma.

use crate::parameters::error::quoted;
use crate::parameters::number::{is_pasted_minus, parse_double};

/// The value if a comma or a point in it is a decimal mark.
fn value(cell: &str) -> Option<f64> {
    let is_plain = cell.ends_with(|c: char| c.is_ascii_digit());
    let plain = cell.parse().ok().filter(|_| is_plain);
    plain.or_else(|| match cell.split_once(',') {
        Some((whole, fraction)) if fraction.starts_with(|c: char| c.is_ascii_digit()) => {
            parse_double(&format!("{whole}.{fraction}"))
        }
        _ => parse_double(cell),
    })
}

pub fn is_number(cell: &str) -> bool {
    value(cell).is_some()
}

/// Whether a cell stands where a number should, even if it is none. Such a cell is no column's
/// name, so a damaged first row is not passed over as a header.
pub fn is_meant_as_number(cell: &str) -> bool {
    const MISSING: [&str; 7] = ["nan", "inf", "infinity", "n/a", "#n/a", "null", "#div/0!"];
    let is_digits = cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic);
    is_digits || is_number(cell) || MISSING.iter().any(|it| it.eq_ignore_ascii_case(unsigned(cell)))
}

fn unsigned(cell: &str) -> &str {
    cell.trim_start_matches(|c| c == '+' || c == '-' || is_pasted_minus(c))
}

/// The mark in a number such as `1,234` or `12.500`, where it may just as well group thousands.
fn doubtful_mark(cell: &str) -> Option<char> {
    let (whole, [mark @ (b',' | b'.'), fraction @ ..]) =
        unsigned(cell).as_bytes().split_last_chunk::<4>()?
    else {
        return None;
    };
    let is_grouped = matches!(whole, [b'1'..=b'9', rest @ ..] if rest.len() < 3)
        && whole.iter().chain(fraction).all(u8::is_ascii_digit);
    is_grouped.then_some(char::from(*mark))
}

/// What some cells show about how their numbers are written.
#[derive(Clone, Copy, Default)]
pub struct Marks {
    has_points: bool,
    has_commas: bool,
    has_whole_numbers: bool,
}

impl Marks {
    pub fn of<'c>(cells: impl Iterator<Item = &'c str>) -> Self {
        let mut marks = Self::default();
        for cell in cells.filter(|cell| doubtful_mark(cell).is_none() && is_number(cell)) {
            marks.has_points |= cell.contains('.');
            marks.has_commas |= cell.contains(',');
            marks.has_whole_numbers |= !cell.contains(['.', ',']);
        }
        marks
    }

    /// These, or those of the whole file if these show no decimal mark.
    pub fn or_else(self, of_file: impl FnOnce() -> Self) -> Self {
        if self.has_points || self.has_commas {
            return self;
        }
        Self { has_whole_numbers: self.has_whole_numbers, ..of_file() }
    }

    fn is_decimal(self, mark: char, separator: u8) -> bool {
        match (mark, self.has_points, self.has_commas) {
            (',', has_points, has_commas) => has_commas && !has_points,
            (_, _, true) => false,
            (_, true, _) => true,
            // Semicolons come from the countries that group by points. Tabs come from anywhere, but
            // a program that prints three decimals prints them for whole numbers too.
            _ => separator == b',' || separator != b';' && !self.has_whole_numbers,
        }
    }
}

/// The finite number in a cell, or why there is none. `marks` is asked only in case of doubt.
pub fn read(cell: &str, separator: u8, marks: impl FnOnce() -> Marks) -> Result<f64, String> {
    match (value(cell), doubtful_mark(cell)) {
        (Some(_), Some(mark)) if !marks().is_decimal(mark, separator) => Err(format!(
            "{} may mean {} or {}; save the file without thousands separators, or if it has none, \
             write `{cell}0`",
            quoted(cell),
            cell.replace(mark, "."),
            cell.replace(mark, ""),
        )),
        (Some(value), _) if value.is_finite() => Ok(value),
        (Some(_), _) => Err(format!("{} is too large for a double", quoted(cell))),
        (None, _) if cell.is_empty() => {
            Err("the cell is empty; fill the gap or remove the row".into())
        }
        (None, _) => Err(format!("{} is not a number{}", quoted(cell), hint(cell))),
    }
}

fn hint(cell: &str) -> &'static str {
    let is_grouping = |c: char| c.is_whitespace() || matches!(c, '.' | ',' | '\'' | '’' | '_');
    let is_group = |part: &str| part.len() == 3 && part.bytes().all(|b| b.is_ascii_digit());
    if cell.split(is_grouping).nth(1).is_some_and(is_group)
        && is_number(&cell.replace(is_grouping, ""))
    {
        "; save the file without thousands separators"
    } else if cell.split([' ', '|', ';', '\t', ',']).filter(|part| is_number(part)).count() > 1 {
        "; separate the columns by commas, semicolons or tabs, the same in every row"
    } else {
        ""
    }
}
