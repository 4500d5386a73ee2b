//! One trace, and its paths. A function is called once for each way through its branches, and the results
//! are merged under their conditions.

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use super::Untraceable;
use super::operand::{Form, Object, Operand};
use super::operator::Operator;
use super::storage::{Contents, Value, View};
use super::tape::{Id, Node, TAPE, Tape};

/// The most paths through one function, and the most decisions on one of them.
const MOST_PATHS: usize = 128;
const MOST_DECISIONS: usize = 64;

/// The paths from which their number is foretold.
const FEW_PATHS: usize = 8;

fn too_many_paths() -> PyErr {
    Untraceable::new_err(format!(
        "its branches on the time or the state make over {MOST_PATHS} paths; `numpy.where`, `min` \
         and `max` make none"
    ))
}

/// The answer to a condition on the present path.
pub fn decide(tape: &mut Tape, condition: Id) -> PyResult<bool> {
    if let Some(&(_, answer)) = tape.decisions.iter().find(|it| it.0 == condition) {
        return Ok(answer);
    } else if tape.decisions.len() == MOST_DECISIONS {
        return Err(too_many_paths());
    }
    let answer = tape.script.get(tape.decisions.len()).copied().unwrap_or(true);
    tape.decisions.push((condition, answer));
    Ok(answer)
}

/// Gives this thread a new tape until it is closed.
#[pyclass(module = "tempora._native")]
pub struct Trace {
    outer: Option<Tape>,
}

fn input(py: Python, node: Node, len: usize) -> PyResult<Object> {
    Operand::of_node(TAPE.with_borrow_mut(|tape| tape.add(node)), &[len]).into_object(py)
}

#[pymethods]
impl Trace {
    #[new]
    fn new() -> Self {
        Self { outer: Some(TAPE.replace(Tape::with_room())) }
    }

    fn close(&mut self) {
        self.outer.take().into_iter().for_each(|outer| TAPE.set(outer));
    }

    #[staticmethod]
    fn time(py: Python) -> PyResult<Object> {
        let id = TAPE.with_borrow_mut(|tape| tape.add(Node::Time));
        Operand::real(Form::Scalar(Value::Node(id))).into_object(py)
    }

    #[staticmethod]
    fn states(py: Python, len: usize) -> PyResult<Object> {
        input(py, Node::States, len)
    }

    #[staticmethod]
    fn rates(py: Python, len: usize) -> PyResult<Object> {
        input(py, Node::Rates, len)
    }

    /// The model's first parameters, if nothing is recorded before them.
    #[staticmethod]
    fn variables<'py>(values: PyReadonlyArray1<'py, f64>) -> PyResult<Object<'py>> {
        let numbers = values.as_array().to_vec();
        let id = TAPE.with_borrow_mut(|tape| tape.variables(&numbers));
        let mut view = View::new(Contents::Node(id), &[numbers.len()]);
        view.is_frozen = true;
        Operand::real(Form::Array(view)).into_object(values.py())
    }

    /// Calls `path` for each way through it, and gives the node of its merged results. Each is so many
    /// numbers, as an array or a list, or one number for all.
    #[staticmethod]
    fn explore(path: &Object, len: usize) -> PyResult<Id> {
        follow(path, len, Vec::new(), &mut 0)
    }
}

fn follow(path: &Object, len: usize, script: Vec<bool>, count: &mut usize) -> PyResult<Id> {
    let before = *count;
    *count += 1;
    if *count > MOST_PATHS {
        return Err(too_many_paths());
    }
    let scripted = script.len();
    TAPE.with_borrow_mut(|tape| (tape.script, tape.decisions) = (script, Vec::new()));
    let mut merged = result_node(&path.call0()?, len)?;
    let decisions = TAPE.with_borrow_mut(|tape| std::mem::take(&mut tape.decisions));
    for k in (scripted..decisions.len()).rev() {
        // Branches in a row double the paths with each one, which shows long before the limit.
        let seen = *count - before;
        if seen >= FEW_PATHS
            && seen == 1 << (decisions.len() - 1 - k).min(30)
            && k - scripted >= (MOST_PATHS / seen).ilog2() as usize
        {
            return Err(too_many_paths());
        }
        let script = decisions[..k].iter().map(|it| it.1).chain([false]).collect();
        let otherwise = follow(path, len, script, count)?;
        merged = TAPE.with_borrow_mut(|tape| {
            tape.call(Operator::WHERE, &[decisions[k].0, merged, otherwise])
        });
    }
    Ok(merged)
}

fn result_node(result: &Object, len: usize) -> PyResult<Id> {
    let node = |object: &Object, shape: &[usize]| {
        let operand = Operand::require(object)?;
        TAPE.with_borrow_mut(|tape| operand.node(tape, shape))
    };
    if Operand::read(result).is_some() {
        return node(result, &[len]);
    }
    let elements = result.try_iter()?.enumerate().map(|(k, it)| Ok((k, node(&it?, &[])?)));
    let elements = elements.collect::<PyResult<_>>()?;
    Ok(TAPE.with_borrow_mut(|tape| {
        let zero = tape.literal(0.0);
        tape.add(Node::Patch(zero, elements))
    }))
}
