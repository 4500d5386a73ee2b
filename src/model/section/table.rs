//! An entry of the list `Tables`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::file::DataFile;
use super::pieces::{Interpolation, Outside, Pieces};
use crate::parameters::InputError;

/// A function of one number, given by points. It is called by its name: `rain(t)`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct TableSection {
    /// A CSV file that holds the points, relative to the deck.
    #[serde(rename = "File")]
    pub file: Option<DataFile>,
    /// The arguments, which must rise: numbers, or the name of a column of `File`. Left out, it is
    /// the first column of two.
    #[serde(rename = "X")]
    x: Option<Series>,
    /// The values: numbers, or the name of a column of `File`. Left out, it is the second column of
    /// two.
    #[serde(rename = "Y")]
    y: Option<Series>,
    /// The values between the points.
    #[serde(rename = "Interpolation")]
    interpolation: Interpolation,
    /// The values before the first point and after the last.
    #[serde(rename = "Outside")]
    pub outside: Outside,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Series {
    Numbers(Vec<f64>),
    Column(String),
}

/// The setting at fault, and why.
type Mistake = (&'static str, String);

impl TableSection {
    /// The table as polynomials. `path` is the table's own in the deck.
    pub fn pieces(&self, path: &[&str]) -> Result<Pieces, InputError> {
        let points = self.file.as_ref().map_or_else(|| self.listed(), |it| self.columns_of(it));
        let (x, y) = points.map_err(|(key, why)| InputError::at(&[path, &[key]].concat(), why))?;
        let pieces = Pieces::through(x, &y, self.interpolation, self.outside);
        pieces.map_err(|why| InputError::at(path, why))
    }

    fn listed(&self) -> Result<(Vec<f64>, Vec<f64>), Mistake> {
        let numbers = |key, series: &Option<Series>| match series {
            Some(Series::Numbers(numbers)) => Ok(numbers.clone()),
            Some(Series::Column(_)) => {
                Err((key, "give numbers such as `[0, 1]`, or a `File` with this column".to_owned()))
            }
            None => Err((key, "a table needs `X` and `Y`, or a `File`".to_owned())),
        };
        let (x, y) = (numbers("X", &self.x)?, numbers("Y", &self.y)?);
        if x.len() != y.len() {
            return Err((
                "Y",
                format!("has {} values and `X` has {}; give one each", y.len(), x.len()),
            ));
        }
        match first_fall(&x) {
            Some((index, why)) => Err(("X", format!("at item {}, {why}", index + 1))),
            None => Ok((x, y)),
        }
    }

    fn columns_of(&self, file: &DataFile) -> Result<(Vec<f64>, Vec<f64>), Mistake> {
        let names = [column_name("X", &self.x)?, column_name("Y", &self.y)?];
        let in_file = |why| ("File", why);
        let given: Vec<_> = names.iter().flatten().copied().collect();
        let block = file.sheet().and_then(|sheet| sheet.block(&given)).map_err(in_file)?;
        let find = |key, name: Option<&str>| {
            name.map(|name| block.column(name)).transpose().map_err(|why| (key, why))
        };
        let (across, up) = match (find("X", names[0])?, find("Y", names[1])?, &block.columns[..]) {
            (Some(x), Some(y), _) => (x, y),
            (None, None, &[x, y]) => (x, y),
            (Some(x), None, &[a, b]) => (x, if x == a { b } else { a }),
            (None, Some(y), &[a, b]) => (if y == a { b } else { a }, y),
            (_, _, columns) => {
                let cure = match columns {
                    [_] => block.numbers(columns).map(|_| "a table needs two").map_err(in_file)?,
                    _ => "name two of them with `X` and `Y`",
                };
                return Err(in_file(format!("{} has {}; {cure}", block.file(), block.extent())));
            }
        };
        let x = block.numbers(&[across]).map_err(in_file)?;
        let y = block.numbers(&[up]).map_err(in_file)?;
        match first_fall(&x) {
            Some((row, why)) => Err(in_file(block.at(row, across, &why))),
            None => Ok((x, y)),
        }
    }
}

fn column_name<'s>(
    key: &'static str,
    series: &'s Option<Series>,
) -> Result<Option<&'s str>, Mistake> {
    match series {
        Some(Series::Numbers(_)) => {
            Err((key, "beside `File`, give the name of a column, not numbers".to_owned()))
        }
        Some(Series::Column(name)) => Ok(Some(name)),
        None => Ok(None),
    }
}

/// The first argument that is not above the one before it, and what to say.
fn first_fall(x: &[f64]) -> Option<(usize, String)> {
    let index = (1..x.len()).find(|&index| x[index] <= x[index - 1])?;
    let (before, value) = (x[index - 1], x[index]);
    let hint = if before == value { "; for a jump, use `Interpolation: Previous`" } else { "" };
    Some((index, format!("{value:?} follows {before:?}, but `X` must rise{hint}")))
}
