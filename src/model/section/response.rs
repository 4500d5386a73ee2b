//! An entry of the list `Responses`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use super::file::DataFile;
use crate::parameters::{Block, lowered};

/// A scalar computed from the run: the sum of the terms given.
#[derive(Debug, Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct ResponseSection {
    /// An expression to integrate over the run.
    #[serde(rename = "Integral")]
    pub integral: Option<String>,
    /// An expression to evaluate at the end of the run.
    #[serde(rename = "Terminal")]
    pub terminal: Option<String>,
    /// An expression to add up over `Times`.
    #[serde(rename = "Sum")]
    pub sum: Option<String>,
    /// The times at which `Sum` is evaluated.
    #[serde(rename = "Times")]
    pub times: Vec<f64>,
    /// Named lists for `Sum` to use, each with one value for each time.
    #[serde(rename = "Data")]
    pub data: IndexMap<String, Vec<f64>>,
    /// A CSV file in place of `Times` and `Data`, relative to the deck. Its first column is the
    /// time, and `Sum` uses the others by their names.
    #[serde(rename = "Data File")]
    pub data_file: Option<DataFile>,
}

/// What was read from `Data File` is left out, since a deck cannot give both.
impl Serialize for ResponseSection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { integral, terminal, sum, times, data, data_file } = self;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("Integral", integral)?;
        map.serialize_entry("Terminal", terminal)?;
        map.serialize_entry("Sum", sum)?;
        if data_file.is_none() {
            map.serialize_entry("Times", times)?;
            map.serialize_entry("Data", data)?;
        }
        map.serialize_entry("Data File", data_file)?;
        map.end()
    }
}

impl ResponseSection {
    /// Fills `times` and `data` from `Data File`, once that has been read. Only the columns that
    /// `Sum` names are taken, so the others may hold anything.
    pub fn take_columns(&mut self) -> Result<(), String> {
        let Some(file) = &self.data_file else { return Ok(()) };
        if !self.times.is_empty() || !self.data.is_empty() {
            return Err("it takes the place of `Times` and `Data`; give one or the other".into());
        }
        let sum = self.sum.as_deref().ok_or("it belongs to `Sum`, which this response lacks")?;
        let sheet = file.sheet()?;
        let names = sheet.headings_among(&variables(sum));
        let block = sheet.block(&names)?;
        let time = time_column(&block)?;
        self.times = block.numbers(&[time])?;
        for name in names {
            let column = block.column(name)?;
            if column != time {
                self.data.insert(name.to_owned(), block.numbers(&[column])?);
            }
        }
        Ok(())
    }
}

/// The first column, unless the header shows that it is something else, such as the rows' numbers.
fn time_column(block: &Block) -> Result<usize, String> {
    let first = block.columns[0];
    let is_time = |column: usize| {
        let name = block.name_of(column);
        name == "t" || name.eq_ignore_ascii_case("time")
    };
    let mut others = block.columns[1..].iter().copied();
    let why = if is_time(first) {
        return Ok(first);
    } else if let Some(time) =
        others.clone().find(|&it| is_time(it)).filter(|&it| block.numbers(&[it]).is_ok())
    {
        format!("`{}` comes later; move it to the front", block.name_of(time))
    } else if block.name_of(first).is_empty() && others.any(|it| !block.name_of(it).is_empty()) {
        "it has no name; name it, or remove it if it only numbers the rows".to_owned()
    } else {
        return Ok(first);
    };
    Err(format!("the first column of {} must be the time, but {why}", block.file()))
}

/// The words of an expression that may be names of data: not those of functions and arrays.
fn variables(expression: &str) -> Vec<&str> {
    let is_in_name = |c: char| {
        let is_accent = unicode_normalization::char::is_combining_mark(c);
        (c.is_alphanumeric() || is_accent || matches!(c, '_' | '∆')) && lowered(c).is_none()
    };
    let (mut names, mut rest) = (indexmap::IndexSet::new(), expression);
    while let Some(start) = rest.find(is_in_name) {
        let word;
        rest = &rest[start..];
        (word, rest) = rest.split_at(rest.find(|c| !is_in_name(c)).unwrap_or(rest.len()));
        if !word.starts_with(char::is_numeric) && !rest.trim_start().starts_with(['(', '[']) {
            names.insert(word);
        }
    }
    names.into_iter().collect()
}
