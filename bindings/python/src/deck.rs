//! A checked deck.

use std::path::PathBuf;

use pyo3::prelude::*;
use tempora::{InputError, IntegratorBuilder, ParameterList};

use crate::model::Model;

pyo3::import_exception!(tempora._errors, DeckError);

pub fn refusal(error: impl ToString) -> PyErr {
    DeckError::new_err(error.to_string())
}

#[pyclass(frozen, module = "tempora._native")]
pub struct Deck(pub IntegratorBuilder);

/// Applies an override. A bare name is that of a parameter, a state or a size.
fn assign(list: &mut ParameterList, path: &str, value: &str) -> Result<(), InputError> {
    let owned = ["Parameters", "States", "Sizes"].map(|key| format!("Model/{key}/{path}"));
    let path = owned.iter().find(|it| list.contains(it)).map_or(path, String::as_str);
    list.assign(&format!("{path}={value}"))
}

/// Refuses an override that adds a name which the equations do not use, as a misspelt one does.
fn check_use(before: &ParameterList, after: &ParameterList, path: &str) -> Result<(), InputError> {
    let ["Model", "Parameters" | "Sizes" | "Definitions", name] =
        path.split('/').collect::<Vec<_>>()[..]
    else {
        return Ok(());
    };
    let (stem, text) = (name.split('[').next().unwrap_or(name), after.to_yaml());
    let uses =
        text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|&word| word == stem).count();
    match uses < 2 && !before.contains(path) && after.contains("Model/Equations") {
        true => Err(InputError::new(format!("{path}: the override adds a name that nothing uses"))),
        false => Ok(()),
    }
}

#[pymethods]
impl Deck {
    /// From JSON or else a file, with overrides whose values are JSON.
    #[new]
    fn new(
        json: Option<&str>,
        file: Option<PathBuf>,
        overrides: Vec<(String, String)>,
    ) -> PyResult<Self> {
        let given = match (json, file) {
            (Some(json), _) => serde_json::from_str(json).map_err(refusal)?,
            (None, file) => ParameterList::from_file(file.unwrap_or_default()).map_err(refusal)?,
        };
        if overrides.is_empty() {
            return IntegratorBuilder::new(&given).map(Self).map_err(refusal);
        }
        let mut list = given.clone();
        overrides
            .iter()
            .try_for_each(|(path, value)| assign(&mut list, path, value))
            .map_err(refusal)?;
        overrides
            .iter()
            .try_for_each(|(path, _)| check_use(&given, &list, path))
            .map_err(refusal)?;
        IntegratorBuilder::new(&list).map(Self).map_err(refusal)
    }

    fn model(&self, py: Python) -> PyResult<Model> {
        let evaluator = py.detach(|| self.0.model()).map_err(refusal)?.into();
        Ok(Model::new(evaluator, None))
    }

    /// The reported states, and the quantities.
    fn column_names(&self, model: &Model) -> PyResult<(Vec<String>, Vec<String>)> {
        let names = self.0.column_names(&*model.evaluator).map_err(refusal)?;
        Ok((names.states, names.quantities))
    }

    /// In JSON, with every default filled in.
    fn resolved(&self) -> PyResult<String> {
        serde_json::to_string(&self.0.resolved()).map_err(refusal)
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    #[getter]
    fn has_sweep(&self) -> bool {
        self.0.has_sweep()
    }
}
