//! The objects that a traced function sees. `tempora._trace.methods` gives them NumPy's other methods.

use numpy::{PyArray1, PyArrayMethods};
use pyo3::basic::CompareOp;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyTuple};

use super::Untraceable;
use super::indexing::select;
use super::layout::Layout;
use super::operand::{Form, Object, Operand, fall_back, operate};
use super::operator::Operator;
use super::paths::decide;
use super::storage::{Value, View};
use super::tape::TAPE;

/// A real number or array that records what is done to it.
#[pyclass(frozen, subclass, module = "tempora._native")]
pub struct Traced(pub Operand);

#[pyclass(frozen, extends = Traced, module = "tempora._native")]
pub struct Scalar;

#[pyclass(frozen, extends = Traced, module = "tempora._native")]
pub struct Array;

type This<'py> = Bound<'py, Traced>;
type Outcome<'py> = PyResult<Object<'py>>;

fn logical<'py>(operator: Operator, operands: &[&Object<'py>]) -> Outcome<'py> {
    if operands.iter().filter_map(|it| Operand::read(it)).any(|it| !it.is_boolean) {
        return Err(PyTypeError::new_err("bitwise operators are traced on conditions only"));
    }
    operate(operator, operands)
}

#[pymethods]
impl Traced {
    /// NumPy's arrays and numbers then leave their operators to ours.
    #[classattr]
    fn __array_ufunc__(py: Python) -> Py<PyAny> {
        py.None()
    }

    fn __add__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::ADD, &[slf, other])
    }

    fn __radd__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::ADD, &[other, slf])
    }

    fn __sub__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::SUBTRACT, &[slf, other])
    }

    fn __rsub__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::SUBTRACT, &[other, slf])
    }

    fn __mul__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::MULTIPLY, &[slf, other])
    }

    fn __rmul__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::MULTIPLY, &[other, slf])
    }

    fn __truediv__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::DIVIDE, &[slf, other])
    }

    fn __rtruediv__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::DIVIDE, &[other, slf])
    }

    fn __floordiv__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::FLOOR_DIVIDE, &[slf, other])
    }

    fn __rfloordiv__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::FLOOR_DIVIDE, &[other, slf])
    }

    fn __mod__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::REMAINDER, &[slf, other])
    }

    fn __rmod__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        operate(Operator::REMAINDER, &[other, slf])
    }

    fn __pow__<'py>(slf: &This<'py>, other: &Object<'py>, _modulus: &Object) -> Outcome<'py> {
        operate(Operator::POWER, &[slf, other])
    }

    fn __rpow__<'py>(slf: &This<'py>, other: &Object<'py>, _modulus: &Object) -> Outcome<'py> {
        operate(Operator::POWER, &[other, slf])
    }

    fn __neg__<'py>(slf: &This<'py>) -> Outcome<'py> {
        operate(Operator::NEGATIVE, &[slf])
    }

    fn __pos__<'py>(slf: &This<'py>) -> Outcome<'py> {
        operate(Operator::POSITIVE, &[slf])
    }

    fn __abs__<'py>(slf: &This<'py>) -> Outcome<'py> {
        operate(Operator::ABSOLUTE, &[slf])
    }

    fn __and__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        logical(Operator::AND, &[slf, other])
    }

    fn __rand__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        logical(Operator::AND, &[other, slf])
    }

    fn __or__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        logical(Operator::OR, &[slf, other])
    }

    fn __ror__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        logical(Operator::OR, &[other, slf])
    }

    fn __xor__<'py>(slf: &This<'py>, other: &Object<'py>) -> Outcome<'py> {
        logical(Operator::NOT_EQUAL, &[slf, other])
    }

    fn __invert__<'py>(slf: &This<'py>) -> Outcome<'py> {
        logical(Operator::NOT, &[slf])
    }

    fn __richcmp__<'py>(slf: &This<'py>, other: &Object<'py>, kind: CompareOp) -> Outcome<'py> {
        match kind {
            CompareOp::Lt => operate(Operator::LESS, &[slf, other]),
            CompareOp::Le => operate(Operator::LESS_EQUAL, &[slf, other]),
            CompareOp::Gt => operate(Operator::LESS, &[other, slf]),
            CompareOp::Ge => operate(Operator::LESS_EQUAL, &[other, slf]),
            CompareOp::Eq => operate(Operator::EQUAL, &[slf, other]),
            CompareOp::Ne => operate(Operator::NOT_EQUAL, &[slf, other]),
        }
    }

    fn __bool__(&self) -> PyResult<bool> {
        TAPE.with_borrow_mut(|tape| {
            let value = match &self.0.form {
                Form::Scalar(value) => *value,
                Form::Array(view) if view.layout.len() == 1 => view.get(tape, view.layout.place(0)),
                Form::Array(_) => {
                    return Err(PyValueError::new_err("an array has no one truth value"));
                }
            };
            match value {
                Value::Known(value) => Ok(value != 0.0),
                Value::Node(condition) => decide(tape, condition),
            }
        })
    }

    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, self.0.shape())
    }

    #[getter]
    fn ndim(&self) -> usize {
        self.0.shape().len()
    }

    #[getter]
    fn size(&self) -> usize {
        self.0.shape().iter().product()
    }

    #[getter]
    fn is_boolean(&self) -> bool {
        self.0.is_boolean
    }

    #[getter]
    fn is_known(&self) -> bool {
        self.0.is_known()
    }
}

fn view<'a>(array: &'a Bound<Array>) -> &'a View {
    match &array.as_super().get().0.form {
        Form::Array(view) => view,
        Form::Scalar(_) => unreachable!("an `Array` is made of a view"),
    }
}

/// A part of an array: one element if it has no axes.
fn part<'py>(array: &Bound<'py, Array>, whole: &View, layout: Layout) -> Outcome<'py> {
    let form = match layout.axes.is_empty() {
        true => Form::Scalar(TAPE.with_borrow_mut(|tape| whole.get(tape, layout.offset as usize))),
        false => Form::Array(whole.with_layout(layout)),
    };
    Operand { form, is_boolean: array.as_super().get().0.is_boolean }.into_object(array.py())
}

fn copied(view: &View) -> View {
    View::new(TAPE.with_borrow_mut(|tape| view.contents(tape)), &view.layout.shape())
}

fn write(array: &Bound<Array>, layout: Layout, value: &Object) -> PyResult<()> {
    let value = match Operand::read(value) {
        Some(value) => value,
        None => Operand::require(&fall_back("real_operand", &[value])?)?,
    };
    if view(array).is_frozen {
        return Err(Untraceable::new_err("it writes to an array that it did not make"));
    } else if array.as_super().get().0.is_boolean && !value.is_boolean {
        return Err(Untraceable::new_err("it writes numbers to an array of conditions"));
    }
    match value.form {
        Form::Scalar(value) if layout.axes.is_empty() => {
            view(array).set(layout.offset as usize, value)
        }
        _ => TAPE.with_borrow_mut(|tape| {
            let contents = value.contents(tape, &layout.shape())?;
            view(array).with_layout(layout).assign(tape, &contents);
            PyResult::Ok(())
        })?,
    }
    Ok(())
}

fn update(array: &Bound<Array>, operator: Operator, other: &Object) -> PyResult<()> {
    write(array, view(array).layout.clone(), &operate(operator, &[array, other])?)
}

#[pymethods]
impl Array {
    fn __len__(slf: &Bound<Self>) -> usize {
        view(slf).layout.axes[0].extent
    }

    fn __getitem__<'py>(slf: &Bound<'py, Self>, key: &Object<'py>) -> Outcome<'py> {
        match select(&view(slf).layout, key)? {
            Some(layout) => part(slf, view(slf), layout),
            None => fall_back("get_item", &[slf, key]),
        }
    }

    fn __setitem__<'py>(
        slf: &Bound<'py, Self>,
        key: &Object<'py>,
        value: &Object<'py>,
    ) -> PyResult<()> {
        match select(&view(slf).layout, key)? {
            Some(layout) => write(slf, layout, value),
            None => fall_back("set_item", &[slf, key, value]).map(drop),
        }
    }

    fn __iter__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyIterator>> {
        let Layout { offset, axes } = &view(slf).layout;
        let rows = (0..axes[0].extent as isize).map(|k| {
            let layout = Layout { offset: offset + k * axes[0].stride, axes: axes[1..].into() };
            part(slf, view(slf), layout)
        });
        PyList::new(slf.py(), rows.collect::<PyResult<Vec<_>>>()?)?.try_iter()
    }

    fn __iadd__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::ADD, other)
    }

    fn __isub__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::SUBTRACT, other)
    }

    fn __imul__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::MULTIPLY, other)
    }

    fn __itruediv__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::DIVIDE, other)
    }

    fn __imod__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::REMAINDER, other)
    }

    fn __ifloordiv__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::FLOOR_DIVIDE, other)
    }

    fn __ipow__(slf: &Bound<Self>, other: &Object, _modulus: &Object) -> PyResult<()> {
        update(slf, Operator::POWER, other)
    }

    fn __iand__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::AND, other)
    }

    fn __ior__(slf: &Bound<Self>, other: &Object) -> PyResult<()> {
        update(slf, Operator::OR, other)
    }

    /// With an array of its own.
    fn copied<'py>(slf: &Bound<'py, Self>) -> Outcome<'py> {
        let copy = copied(view(slf));
        part(slf, &copy, copy.layout.clone())
    }

    /// A view with this shape, or else a copy. One extent may be −1.
    fn reshaped<'py>(slf: &Bound<'py, Self>, shape: Vec<isize>) -> Outcome<'py> {
        let (own, len) = (view(slf), view(slf).layout.len());
        let given = shape.iter().filter_map(|&it| usize::try_from(it).ok());
        let rest = len / given.fold(1, usize::saturating_mul).max(1);
        let shape: Vec<_> = shape.iter().map(|&it| usize::try_from(it).unwrap_or(rest)).collect();
        if shape.iter().copied().fold(1, usize::saturating_mul) != len {
            return Err(PyValueError::new_err(format!(
                "{len} elements do not make shape {shape:?}"
            )));
        }
        match own.layout.reshaped(&shape) {
            Some(layout) => part(slf, own, layout),
            None => part(slf, &copied(own), Layout::contiguous(&shape)),
        }
    }

    /// A view with its axes in this order.
    fn permuted<'py>(slf: &Bound<'py, Self>, order: Vec<usize>) -> Outcome<'py> {
        let Layout { offset, axes } = &view(slf).layout;
        if order.len() != axes.len() || !(0..axes.len()).all(|axis| order.contains(&axis)) {
            return Err(PyValueError::new_err("the axes do not match the array"));
        }
        let axes = order.iter().map(|&axis| axes[axis]).collect();
        part(slf, view(slf), Layout { offset: *offset, axes })
    }

    #[getter]
    fn is_contiguous(slf: &Bound<Self>) -> bool {
        view(slf).layout.is_contiguous()
    }

    /// A copy in NumPy, if every element is known.
    fn known<'py>(slf: &Bound<'py, Self>) -> PyResult<Option<Object<'py>>> {
        let shaped =
            |values| PyArray1::from_vec(slf.py(), values).reshape(&view(slf).layout.shape()[..]);
        view(slf).known().map(|values| shaped(values).map(Bound::into_any)).transpose()
    }
}
