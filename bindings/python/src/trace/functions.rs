//! The operations from which `tempora._trace` builds NumPy's functions.

use numpy::{PyReadonlyArray1, PyReadonlyArrayDyn, PyUntypedArrayMethods};
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt, PyTuple};
use smallvec::SmallVec;

use super::operand::{Form, Object, Operand, fall_back, operate};
use super::operator::Operator;
use super::storage::{Contents, Value, View};
use super::tape::{Node, TAPE, Table};

/// The most elements of an array that a traced function makes.
const MOST_ELEMENTS: usize = 200_000_000;

/// Stands in for a function of NumPy or `math` that works on each element.
#[pyclass(frozen, module = "tempora._native")]
pub struct Operation {
    operator: Operator,
    #[pyo3(get)]
    real: Py<PyAny>,
}

fn operator(name: &str) -> PyResult<Operator> {
    Operator::named(name).ok_or_else(|| PyValueError::new_err(format!("no operation `{name}`")))
}

#[pymethods]
impl Operation {
    #[new]
    fn new(name: &str, real: Py<PyAny>) -> PyResult<Self> {
        Ok(Self { operator: operator(name)?, real })
    }

    #[pyo3(signature = (*operands, **options))]
    fn __call__<'py>(
        slf: &Bound<'py, Self>,
        operands: &Bound<'py, PyTuple>,
        options: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Object<'py>> {
        let (py, Self { operator, real }) = (slf.py(), slf.get());
        let items: SmallVec<[_; 3]> = operands.iter().collect();
        if items.len() != operator.arity() || options.is_some_and(|it| !it.is_empty()) {
            let options = options.cloned().unwrap_or_else(|| PyDict::new(py));
            fall_back("call_with_options", &[slf, operands, &options])
        } else if items
            .iter()
            .all(|it| it.is_instance_of::<PyFloat>() || it.is_instance_of::<PyInt>())
        {
            real.bind(py).call1(operands)
        } else {
            operate(*operator, &items.iter().collect::<SmallVec<[_; 3]>>())
        }
    }

    #[getter]
    fn name(&self) -> &'static str {
        self.operator.name()
    }
}

/// An array of known numbers, with at least one axis.
#[pyfunction]
pub fn constant<'py>(
    values: PyReadonlyArrayDyn<'py, f64>,
    is_frozen: bool,
) -> PyResult<Object<'py>> {
    let elements = values.as_array();
    let elements =
        elements.as_slice().map_or_else(|| elements.iter().copied().collect(), Vec::from);
    let mut view = View::new(Contents::Known(elements), values.shape());
    view.is_frozen = is_frozen;
    Operand::real(Form::Array(view)).into_object(values.py())
}

/// A new array that a value is broadcast to. The empty shape gives a scalar.
#[pyfunction]
pub fn full<'py>(shape: Vec<usize>, value: &Object<'py>) -> PyResult<Object<'py>> {
    let (operand, len) =
        (Operand::require(value)?, shape.iter().fold(1_usize, |a, &b| a.saturating_mul(b)));
    if len > MOST_ELEMENTS {
        return Err(PyValueError::new_err(format!("an array has over {MOST_ELEMENTS} elements")));
    }
    let contents = match TAPE.with_borrow_mut(|tape| operand.contents(tape, &shape))? {
        Contents::Known(values) if values.len() != len => Contents::Known(vec![values[0]; len]),
        contents => contents,
    };
    let form = match contents {
        Contents::Known(values) if shape.is_empty() => Form::Scalar(Value::Known(values[0])),
        Contents::Node(id) if shape.is_empty() => Form::Scalar(Value::Node(id)),
        contents => Form::Array(View::new(contents, &shape)),
    };
    Operand { form, ..operand }.into_object(value.py())
}

/// The elements at these places of a flattened array.
#[pyfunction]
pub fn take<'py>(array: &Object<'py>, places: PyReadonlyArray1<isize>) -> PyResult<Object<'py>> {
    let operand = Operand::require(array)?;
    let (shape, places) = (operand.shape(), places.as_array());
    let inside = |&place| usize::try_from(place).ok().filter(|&it| it < shape.iter().product());
    let places: Box<[_]> = (places.iter().map(inside).collect::<Option<_>>())
        .ok_or_else(|| PyIndexError::new_err("an index is out of bounds"))?;
    let len = places.len();
    let id = TAPE.with_borrow_mut(|tape| {
        let source = operand.node(tape, &shape)?;
        PyResult::Ok(tape.add(Node::Take(source, places)))
    })?;
    Operand { is_boolean: operand.is_boolean, ..Operand::of_node(id, &[len]) }
        .into_object(array.py())
}

/// Combines the elements along the last axis, which is not empty, by `add`, `multiply`, `minimum` or
/// `maximum`.
#[pyfunction]
pub fn reduce<'py>(name: &str, array: &Object<'py>) -> PyResult<Object<'py>> {
    let (operator, operand) = (operator(name)?, Operand::require(array)?);
    let shape = operand.shape();
    let Some((&run @ 1.., outer)) = shape.split_last() else {
        return Err(PyValueError::new_err("there is nothing to reduce"));
    };
    let id = TAPE.with_borrow_mut(|tape| {
        let source = operand.node(tape, &shape)?;
        let id = tape.add(Node::Reduce(operator, source, run));
        PyResult::Ok(if outer.is_empty() { tape.element(id, 0) } else { id })
    })?;
    Operand::of_node(id, outer).into_object(array.py())
}

/// The value of a table, as a deck defines one.
#[pyfunction]
pub fn table<'py>(
    at: &Object<'py>,
    x: PyReadonlyArray1<f64>,
    y: PyReadonlyArray1<f64>,
    interpolation: String,
    outside: String,
) -> PyResult<Object<'py>> {
    let points = [x, y].map(|values| values.as_array().iter().map(|it| it.to_bits()).collect());
    let (table, operand) =
        (Box::new(Table { points, interpolation, outside }), Operand::require(at)?);
    let id = TAPE.with_borrow_mut(|tape| {
        let at = operand.node(tape, &operand.shape())?;
        PyResult::Ok(tape.add(Node::Lookup(table, at)))
    })?;
    Operand::of_node(id, &operand.shape()).into_object(at.py())
}
