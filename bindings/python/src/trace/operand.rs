//! Real numbers and arrays as operands, and the way out to Python for everything else.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyFloat, PyInt, PyTuple};
use smallvec::SmallVec;

use super::classes::{Array, Scalar, Traced};
use super::layout::{Layout, Shape, widen};
use super::operator::Operator;
use super::storage::{Contents, Value, View};
use super::tape::{Id, Node, TAPE, Tape};

/// Whole and half powers up to this are written into the code, which then multiplies.
const MOST_LITERAL_POWER: f64 = 32.0;

pub type Object<'py> = Bound<'py, PyAny>;

#[derive(Clone)]
pub enum Form {
    Scalar(Value),
    Array(View),
}

#[derive(Clone)]
pub struct Operand {
    pub form: Form,
    pub is_boolean: bool,
}

impl Operand {
    pub fn real(form: Form) -> Self {
        Self { form, is_boolean: false }
    }

    /// A scalar for the empty shape.
    pub fn of_node(id: Id, shape: &[usize]) -> Self {
        Self::real(match shape {
            [] => Form::Scalar(Value::Node(id)),
            _ => Form::Array(View::new(Contents::Node(id), shape)),
        })
    }

    pub fn read(object: &Object) -> Option<Self> {
        if let Ok(number) = object.cast_exact::<PyFloat>() {
            return Some(Self::real(Form::Scalar(Value::Known(number.value()))));
        } else if let Ok(traced) = object.cast::<Traced>() {
            return Some(traced.get().0.clone());
        }
        let is_number = object.is_instance_of::<PyInt>() || object.is_instance_of::<PyFloat>();
        let form = Form::Scalar(Value::Known(is_number.then(|| object.extract().ok())??));
        Some(Self { form, is_boolean: object.is_instance_of::<PyBool>() })
    }

    pub fn require(object: &Object) -> PyResult<Self> {
        Self::read(object).ok_or_else(|| PyValueError::new_err("a real number or array is needed"))
    }

    pub fn into_object(self, py: Python) -> PyResult<Object> {
        let base = |operand| PyClassInitializer::from(Traced(operand));
        Ok(match self.form {
            Form::Scalar(Value::Known(value)) => PyFloat::new(py, value).into_any(),
            Form::Scalar(_) => Bound::new(py, base(self).add_subclass(Scalar))?.into_any(),
            Form::Array(_) => Bound::new(py, base(self).add_subclass(Array))?.into_any(),
        })
    }

    pub fn is_known(&self) -> bool {
        match &self.form {
            Form::Scalar(value) => matches!(value, Value::Known(_)),
            Form::Array(view) => view.is_known(),
        }
    }

    pub fn shape(&self) -> Shape {
        match &self.form {
            Form::Scalar(_) => Shape::new(),
            Form::Array(view) => view.layout.shape(),
        }
    }

    /// Its elements in order, once it is broadcast to a shape.
    pub fn node(&self, tape: &mut Tape, shape: &[usize]) -> PyResult<Id> {
        let view = match &self.form {
            Form::Scalar(value) => return Ok(value.node(tape)),
            Form::Array(view) => view,
        };
        if view.layout.axes.iter().map(|axis| axis.extent).eq(shape.iter().copied()) {
            return Ok(view.node(tape));
        }
        let spread = broadcast(&Layout::contiguous(&view.layout.shape()), shape)?;
        let id = view.node(tape);
        Ok(match spread.len() == view.layout.len() {
            true => id,
            false => tape.add(Node::View(id, spread.merged())),
        })
    }

    /// As [`node`](Self::node), but what is known stays so.
    pub fn contents(&self, tape: &mut Tape, shape: &[usize]) -> PyResult<Contents> {
        Ok(match &self.form {
            Form::Scalar(Value::Known(value)) => Contents::Known(vec![*value]),
            Form::Array(view) if view.is_known() => {
                view.with_layout(broadcast(&view.layout, shape)?).contents(tape)
            }
            _ => Contents::Node(self.node(tape, shape)?),
        })
    }
}

fn broadcast(layout: &Layout, shape: &[usize]) -> PyResult<Layout> {
    layout.broadcast_to(shape).ok_or_else(|| {
        PyValueError::new_err(format!("shape {:?} does not broadcast to {shape:?}", layout.shape()))
    })
}

/// Calls a function of `tempora._trace.fallback`.
pub fn fall_back<'py>(name: &str, arguments: &[&Object<'py>]) -> PyResult<Object<'py>> {
    static FALLBACK: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let py = arguments[0].py();
    let module =
        FALLBACK.get_or_try_init(py, || py.import("tempora._trace.fallback").map(Bound::unbind))?;
    module.bind(py).getattr(name)?.call1(PyTuple::new(py, arguments)?)
}

/// Records an operation. Python does those on other kinds of object, and on known numbers alone.
pub fn operate<'py>(operator: Operator, objects: &[&Object<'py>]) -> PyResult<Object<'py>> {
    let py = objects[0].py();
    let operands: SmallVec<[_; 3]> = objects.iter().filter_map(|it| Operand::read(it)).collect();
    if operands.len() < objects.len() || operands.iter().all(Operand::is_known) {
        let name = operator.name().into_pyobject(py)?.into_any();
        return fall_back("operate", &[&name, PyTuple::new(py, objects)?.as_any()]);
    }
    TAPE.with_borrow_mut(|tape| record(tape, operator, &operands))?.into_object(py)
}

fn record(tape: &mut Tape, mut operator: Operator, operands: &[Operand]) -> PyResult<Operand> {
    let mut shape = Shape::new();
    for operand in operands {
        if let Form::Array(view) = &operand.form {
            widen(&mut shape, &view.layout);
        }
    }
    let mut ids = [0; 3];
    for (k, operand) in operands.iter().enumerate() {
        ids[k] = match operand.form {
            Form::Scalar(Value::Known(power))
                if (operator, k) == (Operator::POWER, 1)
                    && (2.0 * power).fract() == 0.0
                    && power.abs() <= MOST_LITERAL_POWER =>
            {
                tape.literal(power)
            }
            _ => operand.node(tape, &shape)?,
        };
    }
    let are_boolean = operands.iter().all(|operand| operand.is_boolean);
    if are_boolean && operator == Operator::MULTIPLY {
        operator = Operator::AND;
    }
    let mut id = tape.call(operator, &ids[..operands.len()]);
    if are_boolean && operator == Operator::ADD {
        // True + True is 2 in Python and True in NumPy, and `t` may be a number of either.
        let (both, undefined) = (tape.call(Operator::AND, &ids[..2]), tape.literal(f64::NAN));
        id = tape.call(Operator::WHERE, &[both, undefined, id]);
    }
    let keeps_truth = are_boolean && [Operator::ADD, Operator::WHERE].contains(&operator);
    Ok(Operand { is_boolean: operator.is_boolean() || keeps_truth, ..Operand::of_node(id, &shape) })
}
