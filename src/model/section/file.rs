//! A data file that a deck names, and an array's values from one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::equations::{Amount, EquationsSection, Given};
use crate::parameters::Sheet;

/// The path of a CSV file, relative to the deck.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(from = "String", into = "String")]
#[schemars(inline, with = "String")]
pub(crate) struct DataFile {
    /// As the deck gives it until the file is read, and absolute from then on.
    path: PathBuf,
    sheet: Option<Arc<Sheet>>,
}

impl From<String> for DataFile {
    fn from(path: String) -> Self {
        Self { path: path.into(), sheet: None }
    }
}

impl From<DataFile> for String {
    fn from(file: DataFile) -> Self {
        file.path.to_string_lossy().into_owned()
    }
}

impl DataFile {
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Gives it the contents that were read from an absolute path.
    pub fn fill(&mut self, path: PathBuf, sheet: Arc<Sheet>) {
        *self = Self { path, sheet: Some(sheet) };
    }

    pub(super) fn sheet(&self) -> Result<&Sheet, String> {
        self.sheet.as_deref().ok_or_else(|| format!("{} has not been read", self.path.display()))
    }
}

/// An array's values, from a CSV file.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct FileSection {
    /// The file, relative to the deck. With one index it holds one column or one row; with more,
    /// it has a column for each value of the last.
    #[serde(rename = "File")]
    pub file: DataFile,
    /// The name of the column to take, for an array with one index.
    #[serde(rename = "Column", default)]
    pub column: Option<String>,
}

impl FileSection {
    /// The values of an array of this shape, last index fastest.
    pub fn numbers(&self, shape: &[usize]) -> Result<Vec<f64>, String> {
        let name = self.column.as_deref();
        let block = self.file.sheet()?.block(name.as_slice())?;
        let (file, extent) = (block.file(), block.extent());
        let (height, width) = (block.height(), block.columns.len());
        let (&length, outer) = shape.split_last().unwrap_or((&1, &[]));
        let rows = outer.iter().fold(1, |product: usize, &size| product.saturating_mul(size));
        let needed = match name {
            Some(_) if !outer.is_empty() => {
                return Err(format!(
                    "`Column` is for an array with one index; without it, {file} is read as {rows} \
                     rows of {length} columns"
                ));
            }
            Some(name) => {
                let values = block.numbers(&[block.column(name)?])?;
                if height == length {
                    return Ok(values);
                }
                format!("{length} rows")
            }
            None if (height, width) == (rows, length) => return block.numbers(&block.columns),
            None if !outer.is_empty() => format!("{rows} rows of {length} columns"),
            None if (height, width) == (length, 1) => return block.numbers(&block.columns),
            None if height > 1 && width > 1 => format!(
                "one column or one row of {length} numbers; choose a column by its name with \
                 `Column`{}",
                block.decimal_comma_hint()
            ),
            None => format!("{length} numbers"),
        };
        // A cell that is no number often explains the count.
        if name.is_none() && (height == 1 || width == 1 || !outer.is_empty()) {
            block.numbers(&block.columns)?;
        }
        Err(format!("{file} has {extent}, but the array needs {needed}"))
    }
}

impl EquationsSection {
    /// Every data file that the list names, with the path of its setting in the deck.
    pub fn files_mut(&mut self) -> Vec<(Vec<String>, &mut DataFile)> {
        let path =
            |list: &str, name: &str| ["Model", list, name, "File"].map(String::from).to_vec();
        let mut files = Vec::new();
        for (list, amounts) in [("Sizes", &mut self.sizes), ("Parameters", &mut self.parameters)] {
            for (name, amount) in amounts {
                if let Amount::File(section) = amount {
                    files.push((path(list, name), &mut section.file));
                }
            }
        }
        for (list, values) in [("States", &mut self.states), ("Definitions", &mut self.definitions)]
        {
            for (name, given) in values {
                if let Given::File(section) = given {
                    files.push((path(list, name), &mut section.file));
                }
            }
        }
        let tables = self.tables.iter_mut();
        files.extend(
            tables.filter_map(|(name, it)| Some((path("Tables", name), it.file.as_mut()?))),
        );
        files
    }
}
