//! Runs that a deck describes whole: with gradients, verified, or swept.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::run::Run;
use super::watch::Watch;
use super::{Start, setup, state};
use crate::deck::{Deck, refusal};
use crate::model::Model;

/// `values` are for parameters and states, by name.
#[pyfunction]
pub fn solve(
    py: Python,
    deck: &Deck,
    model: &Model,
    start: Option<Start>,
    values: Vec<(String, f64)>,
    show: Option<Py<PyAny>>,
) -> PyResult<Run> {
    let start = start.map(state);
    let outcome = Watch::over(py, model, show, false, |watch| {
        let setup = values
            .iter()
            .fold(setup(deck, model, start), |setup, (name, value)| setup.value(name, *value));
        setup.observer(watch.observer()).solve()
    })?;
    Run::of(outcome).checked(model)
}

/// Each member's values, and its run.
type Members = Vec<(Vec<f64>, Run)>;

/// The deck's sweep, with more lists of values that advance together. Gives the swept names too.
#[pyfunction]
pub fn sweep(
    py: Python,
    deck: &Deck,
    model: &Model,
    lists: Vec<(String, PyReadonlyArray1<f64>)>,
    show: Option<Py<PyAny>>,
) -> PyResult<(Vec<String>, Members)> {
    let lists: Vec<_> =
        lists.iter().map(|(name, values)| (name, values.as_array().to_vec())).collect();
    let table = Watch::over(py, model, show, true, |watch| {
        let sweep = deck
            .0
            .sweep(&*model.evaluator)
            .cancel_on(&watch.is_cancelled)
            .progress(|share| watch.note(share));
        lists.into_iter().fold(sweep, |sweep, (name, values)| sweep.list(name, values)).solve()
    })?;
    let table = table.map_err(refusal)?;
    Ok((
        table.names,
        table.members.into_iter().map(|it| (it.values, Run::of(it.outcome))).collect(),
    ))
}
