//! A model that calls Python functions.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyList, PyTuple};
use smallvec::SmallVec;
use tempora::{
    Action, Crossing, Description, Event, Form, Function, Jacobian, ModelError, ModelEvaluator,
    Point, Response, Sparsity,
};

use crate::model::Model;

/// A function has changed a state if it has moved it by this share of the largest.
const CHANGE: f64 = 1e-6;

/// What the functions of one model have raised or done.
struct Raised {
    /// Tells whether an exception only means that the function is undefined at the point.
    is_undefined: Py<PyAny>,
    /// The last exception, and whether it ends the run.
    last: Mutex<Option<(PyErr, bool)>>,
    /// Whether one has changed the state that it was given.
    has_written: AtomicBool,
}

impl Raised {
    fn last(&self) -> MutexGuard<'_, Option<(PyErr, bool)>> {
        self.last.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn guard(&self, call: impl FnOnce(Python) -> PyResult<()>) -> Result<(), ModelError> {
        let fatal = || ModelError::Fatal("a Python function raised an exception".into());
        if matches!(*self.last(), Some((_, true))) {
            return Err(fatal());
        }
        Python::attach(|py| {
            let Err(error) = call(py) else { return Ok(()) };
            let error = error.into_value(py);
            let verdict = self.is_undefined.call1(py, (&error,)).and_then(|it| it.is_truthy(py));
            let (error, is_fatal) = match verdict {
                Ok(is_undefined) => {
                    (PyErr::from_value(error.into_bound(py).into_any()), !is_undefined)
                }
                Err(interruption) => (interruption, true),
            };
            let _earlier = self.last().replace((error, is_fatal));
            Err(if is_fatal { fatal() } else { ModelError::OutOfDomain })
        })
    }
}

/// A function and the way to call it, as `tempora._calls.Call` has them.
#[derive(FromPyObject)]
pub struct Call {
    function: Py<PyAny>,
    /// A letter for each leading argument: `t`, `y`, `d` for the derivative, or `p` for the parameters.
    signature: String,
    arguments: Py<PyTuple>,
    /// Makes a flat array of any other result, or says what is wrong with it.
    convert: Py<PyAny>,
}

impl Call {
    fn at<'py>(&self, at: &Point, state: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let py = state.py();
        let array = |values| PyArray1::from_slice(py, values).into_any();
        let leading = self.signature.bytes().map(|letter| match letter {
            b't' => PyFloat::new(py, at.t).into_any(),
            b'y' => state.clone(),
            b'd' => array(at.x_dot),
            _ => array(at.p),
        });
        let arguments: SmallVec<[_; 8]> = leading.chain(self.arguments.bind(py)).collect();
        self.function.bind(py).call1(PyTuple::new(py, arguments)?)
    }
}

/// Copies a result that is just the floats expected, and tells whether it is.
fn copy_floats(result: &Bound<PyAny>, out: &mut [f64]) -> bool {
    fn copy<'py>(items: impl ExactSizeIterator<Item = Bound<'py, PyAny>>, out: &mut [f64]) -> bool {
        items.len() == out.len()
            && items
                .zip(out)
                .all(|(item, out)| item.cast::<PyFloat>().map(|it| *out = it.value()).is_ok())
    }
    if let Ok(list) = result.cast_exact::<PyList>() {
        copy(list.iter(), out)
    } else if let Ok(tuple) = result.cast_exact::<PyTuple>() {
        copy(tuple.iter(), out)
    } else if let Ok(array) = result.cast::<PyArray1<f64>>() {
        array.to_vec().is_ok_and(|values| {
            values.len() == out.len() && {
                out.copy_from_slice(&values);
                true
            }
        })
    } else {
        copy([result.clone()].into_iter(), out)
    }
}

fn has_moved(before: &[f64], after: &[f64]) -> bool {
    let largest = before.iter().fold(0.0, |most, it| it.abs().max(most));
    before.iter().zip(after).any(|(a, b)| (a - b).abs() > CHANGE * largest)
}

struct PythonFunction(Call, Arc<Raised>);

impl Function for PythonFunction {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.1.guard(|py| {
            let state = PyArray1::from_slice(py, at.x);
            let result = self.0.at(at, &state)?;
            if state.to_vec().is_ok_and(|after| after != at.x && has_moved(at.x, &after)) {
                self.1.has_written.store(true, Relaxed);
            }
            let is_copied = copy_floats(&result, out)
                || copy_floats(&self.0.convert.bind(py).call1((result,))?, out);
            is_copied
                .then_some(())
                .ok_or_else(|| PyValueError::new_err("a result has the wrong size"))
        })
    }
}

pub struct Callback {
    description: Description,
    equations: PythonFunction,
    /// Its converted result is the entries, in the order of the sparsity or else by columns.
    jacobian: Option<PythonFunction>,
}

impl Callback {
    pub fn has_written(&self) -> bool {
        self.equations.1.has_written.load(Relaxed)
    }

    /// Raises what ended a run.
    pub fn raise(&self, has_failed: bool) -> PyResult<()> {
        let last = self.equations.1.last().take();
        last.filter(|(_, is_fatal)| *is_fatal || has_failed).map_or(Ok(()), |(error, _)| Err(error))
    }
}

impl ModelEvaluator for Callback {
    fn description(&self) -> &Description {
        &self.description
    }

    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        self.equations.evaluate(at, out)
    }

    fn jacobian(
        &self,
        at: &Point,
        by_x: &mut Jacobian,
        _: &mut Jacobian,
    ) -> Result<(), ModelError> {
        self.jacobian.as_ref().ok_or(ModelError::NotSupplied)?.evaluate(at, by_x.values_mut())
    }
}

/// What a model has beside its equations, as `tempora._calls.Extras` has it.
#[derive(FromPyObject)]
pub struct Extras<'py> {
    jacobian: Option<Call>,
    /// Rows and columns.
    sparsity: Option<(PyReadonlyArray1<'py, isize>, PyReadonlyArray1<'py, isize>)>,
    events: Vec<(Call, String, bool, Option<Call>)>,
    response: Vec<(String, Call)>,
    parameters: Vec<f64>,
}

/// A model with states `y_k` and parameters `p[k]`. It is a residual if its function takes the derivative.
#[pyfunction]
pub fn call_back(
    equations: Call,
    states: PyReadonlyArray1<f64>,
    is_undefined: Py<PyAny>,
    extras: Option<Extras>,
) -> Model {
    let raised =
        Arc::new(Raised { is_undefined, last: Mutex::default(), has_written: false.into() });
    let function = |call| PythonFunction(call, raised.clone());
    let form = if equations.signature.contains('d') { Form::Implicit } else { Form::Explicit };
    let mut description =
        Description::new(form, states.as_array().to_vec()).with_namer(|k| format!("y_{k}"));
    let mut jacobian = None;
    if let Some(extras) = extras {
        jacobian = extras.jacobian.map(function);
        let parameters = extras.parameters.into_iter().enumerate();
        description =
            description.with_parameters(parameters.map(|(k, value)| (format!("p[{k}]"), value)));
        if let Some((rows, columns)) = extras.sparsity {
            let entries = rows.as_array().into_iter().zip(columns.as_array());
            let sparsity = Sparsity::from_entries(
                description.size(),
                entries.map(|(&i, &j)| (i as usize, j as usize)),
            );
            description = description.with_sparsity(|| sparsity);
        }
        for (k, (when, direction, stops, reset)) in extras.events.into_iter().enumerate() {
            let crossing = serde_json::from_value(direction.into()).unwrap_or(Crossing::Both);
            let event = Event::new(format!("event_{k}"), function(when)).crossing(crossing);
            let event = event.action(if stops { Action::Stop } else { Action::Record });
            description =
                description.with_event(reset.into_iter().map(function).fold(event, Event::reset));
        }
        if !extras.response.is_empty() {
            let add = |response: Response, (key, call): (String, Call)| match &*key {
                "Integral" => response.integral(function(call)),
                _ => response.terminal(function(call)),
            };
            description = description
                .with_response(extras.response.into_iter().fold(Response::new("objective"), add));
        }
    }
    let callback = Arc::new(Callback { description, equations: function(equations), jacobian });
    Model::new(callback.clone(), Some(callback))
}
