//! What a run has found, converted only as far as Python asks.

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::prelude::*;
use serde_json::json;
use tempora::{Cause, Error, Solution, State, Status};

use super::dense::Pieces;
use crate::deck::refusal;
use crate::model::Model;

/// The points inside a run at which a compiled function is checked, beside its ends.
const INNER_SAMPLES: [f64; 2] = [0.38, 0.7];

type Matrix<'py> = PyResult<Bound<'py, PyArray2<f64>>>;

#[derive(Default)]
#[pyclass(frozen, module = "tempora._native")]
pub struct Run {
    pub solution: Solution,
    /// The message, the cause and the culprit.
    failure: Option<(String, Option<Cause>, Option<String>)>,
    /// At each row, if they are wanted.
    pub x_dot: Vec<Vec<f64>>,
    /// The first point and the last.
    pub ends: Vec<State>,
    pub pieces: Pieces,
    /// At each row, if they are wanted: as in [`super::stepwise::Log`].
    pub logs: Vec<Vec<f64>>,
}

impl Run {
    /// Even a mistake in the input makes one, as it does in a sweep.
    pub fn of(outcome: Result<Solution, Error>) -> Self {
        let mut run = Self::default();
        match outcome {
            Ok(solution) => run.solution = solution,
            Err(error) => run.fail(error),
        }
        run
    }

    /// Takes the failure's own account of the run.
    pub fn fail(&mut self, error: Error) {
        let message = error.to_string();
        self.failure = Some(match error {
            Error::Failed(failure) => {
                self.solution = failure.partial;
                (message, Some(failure.cause), failure.culprit)
            }
            _ => (message, None, None),
        });
        self.solution.status = Status::Failed;
    }

    /// Raises what a Python function raised, or a mistake in the input.
    pub fn checked(self, model: &Model) -> PyResult<Self> {
        model.callback.iter().try_for_each(|callback| callback.raise(self.failure.is_some()))?;
        match self.failure {
            Some((message, None, _)) => Err(refusal(message)),
            _ => Ok(self),
        }
    }

    /// A few points of the solution: a row inside it and its end. If it `is_doubted`, its start, another row
    /// and its first event too.
    pub fn samples(&self, is_doubted: bool) -> impl Iterator<Item = (f64, &[f64], &[f64])> {
        let Solution { t, x, events, .. } = &self.solution;
        let row = move |share: f64| {
            let k = (share * t.len().checked_sub(1)? as f64) as usize;
            Some((t[k], &x[k][..], self.x_dot.get(k).unwrap_or(&x[k]).as_slice()))
        };
        let end = move |k: usize| {
            self.ends.get(k).map(|it| (it.t, &it.x[..], &it.x_dot[..])).or_else(|| row(k as f64))
        };
        let event = events.first().map(|it| (it.t, &it.x[..], &it.x[..]));
        let more = [end(0), row(INNER_SAMPLES[1]), event].into_iter().filter(move |_| is_doubted);
        more.chain([row(INNER_SAMPLES[0]), end(1)]).flatten()
    }
}

fn matrix<'py>(py: Python<'py>, rows: &[Vec<f64>], width: usize) -> Matrix<'py> {
    PyArray1::from_vec(py, rows.concat()).reshape([rows.len(), width])
}

#[pymethods]
impl Run {
    #[getter]
    fn t<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, &self.solution.t)
    }

    fn x<'py>(&self, py: Python<'py>, width: usize) -> Matrix<'py> {
        matrix(py, &self.solution.x, width)
    }

    #[pyo3(name = "x_dot")]
    fn slopes<'py>(&self, py: Python<'py>, width: usize) -> Matrix<'py> {
        matrix(py, &self.x_dot, width)
    }

    fn quantities<'py>(&self, py: Python<'py>, width: usize) -> Matrix<'py> {
        matrix(py, &self.solution.quantities, width)
    }

    fn sensitivities<'py>(
        &self,
        py: Python<'py>,
        width: usize,
    ) -> PyResult<Vec<Bound<'py, PyArray2<f64>>>> {
        self.solution.sensitivities.iter().map(|rows| matrix(py, rows, width)).collect()
    }

    #[getter(logs)]
    fn log_rows(&self) -> Vec<Vec<f64>> {
        self.logs.clone()
    }

    /// The arguments of [`super::interpolate`].
    #[getter(pieces)]
    fn piece_arrays<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let Pieces { ends, times, values } = &self.pieces;
        let arrays = (
            PyArray1::from_slice(py, ends),
            PyArray1::from_slice(py, times),
            PyArray1::from_slice(py, values),
        );
        Ok(arrays.into_pyobject(py)?.into_any())
    }

    #[getter]
    fn events<'py>(&self, py: Python<'py>) -> Vec<(&str, f64, Bound<'py, PyArray1<f64>>)> {
        self.solution
            .events
            .iter()
            .map(|it| (&*it.name, it.t, PyArray1::from_slice(py, &it.x)))
            .collect()
    }

    /// As SciPy numbers it.
    #[getter]
    fn status(&self) -> i8 {
        match self.solution.status {
            Status::Finished => 0,
            Status::Stopped => 1,
            _ => -1,
        }
    }

    #[getter]
    fn message(&self) -> Option<&str> {
        self.failure.as_ref().map(|it| &*it.0)
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.solution.warnings.clone()
    }

    /// Evaluations, Jacobians and factorisations.
    #[getter]
    fn work(&self) -> (usize, usize, usize) {
        let counts = &self.solution.statistics;
        (counts.model_evaluations, counts.jacobian_evaluations, counts.factorizations)
    }

    /// The rest, in JSON.
    fn details(&self) -> String {
        let it = &self.solution;
        let (cause, culprit) = self.failure.as_ref().map(|it| (it.1, &it.2)).unzip();
        json!({
            "cause": cause, "culprit": culprit, "responses": it.responses, "inputs": it.inputs,
            "gradients": it.gradients, "hessians": it.hessians, "hessian_products": it.hessian_products,
            "verification": it.verification, "methods": it.methods, "linear_solver": it.linear_solver,
            "safeguards": it.safeguards, "statistics": it.statistics,
        })
        .to_string()
    }
}
