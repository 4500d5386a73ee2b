//! A model with its parameters, and the machine code that is kept between calls.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use tempora::{IntegratorBuilder, ModelEvaluator, ParameterList, Point};

use crate::callback::Callback;
use crate::lower::{Outputs, Start, write_deck};
use crate::solve::Run;
use crate::trace::Untraceable;
use crate::trace::tape::{Node, TAPE, Tape};

/// The most compiled models that are kept, and the most states, numbers and nodes in all but the newest.
const MOST_KEPT: usize = 64;
const MOST_WEIGHT: usize = 2_000_000;

/// Two values of a function agree within this share of their size, or of the change that moving the point
/// by that share makes.
const AGREEMENT: f64 = 1e-9;

struct Kept {
    nodes: Vec<Node>,
    numbers: usize,
    outputs: Outputs,
    model: Model,
}

/// The most recently used is last.
static KEPT: Mutex<Vec<Kept>> = Mutex::new(Vec::new());

#[derive(Clone)]
#[pyclass(frozen, module = "tempora._native")]
pub struct Model {
    pub evaluator: Arc<dyn ModelEvaluator>,
    /// In place of the evaluator's own.
    pub parameters: Option<Vec<f64>>,
    pub callback: Option<Arc<Callback>>,
    /// Whether its code has agreed with a Python function at every check so far. Unset before the first.
    has_agreed: Arc<Mutex<Option<bool>>>,
}

/// The model for some outputs of the present trace. One that `is_own` is not shared with other traces,
/// and has this trace's values as its defaults.
#[pyfunction]
pub fn compile(
    py: Python,
    outputs: Outputs,
    t: f64,
    states: PyReadonlyArray1<f64>,
    is_own: bool,
) -> PyResult<Model> {
    let parameters = TAPE.with_borrow(|tape| tape.numbers.clone());
    let known = TAPE.with_borrow(|tape| (!is_own).then(|| recall(tape, &outputs)).flatten());
    let model = match known {
        Some(model) => model,
        None => {
            let (tape, states) = (TAPE.take(), states.as_array().to_vec());
            let (states, numbers) =
                (is_own.then_some(&states[..]), is_own.then_some(&parameters[..]));
            let built = py.detach(|| build(&tape, outputs, &Start { t, states, numbers }, !is_own));
            TAPE.set(tape);
            built.map_err(Untraceable::new_err)?
        }
    };
    Ok(Model { parameters: Some(parameters), ..model })
}

fn recall(tape: &Tape, outputs: &Outputs) -> Option<Model> {
    let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
    let place = kept.iter().rposition(|it| {
        (it.nodes.len(), it.numbers, &it.outputs) == (tape.nodes.len(), tape.numbers.len(), outputs)
            && it.nodes.iter().eq(&tape.nodes)
    })?;
    kept[place..].rotate_left(1);
    kept.last().map(|it| it.model.clone())
}

fn build(tape: &Tape, outputs: Outputs, start: &Start, keeps: bool) -> Result<Model, String> {
    let deck =
        write_deck(tape, &outputs, start).ok_or("it has too many operations on single elements")?;
    let deck: ParameterList = serde_json::from_value(deck).map_err(|error| error.to_string())?;
    let model = IntegratorBuilder::new(&deck).and_then(|builder| builder.model());
    let model = model.map_err(|error| format!("its equations are refused: {error}"))?;
    let model = Model::new(model.into(), None);
    if keeps {
        let (nodes, numbers) = (tape.nodes.iter().cloned().collect(), tape.numbers.len());
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        let weight = |it: &Kept| it.outputs.size + it.numbers + it.nodes.len();
        while kept.len() >= MOST_KEPT || kept.iter().map(weight).sum::<usize>() > MOST_WEIGHT {
            kept.remove(0);
        }
        kept.push(Kept { nodes, numbers, outputs, model: model.clone() });
    }
    Ok(model)
}

impl Model {
    pub fn new(evaluator: Arc<dyn ModelEvaluator>, callback: Option<Arc<Callback>>) -> Self {
        Self { evaluator, parameters: None, callback, has_agreed: Arc::default() }
    }

    pub fn size(&self) -> usize {
        self.evaluator.description().size()
    }

    /// NaN where it is undefined. A model with twice the states takes the derivatives as the others.
    fn values(&self, t: f64, x: &[f64], x_dot: &[f64]) -> Vec<f64> {
        let x = if self.size() > x.len() { &[x, x_dot].concat() } else { x };
        let parameters =
            self.parameters.as_deref().unwrap_or(self.evaluator.description().parameters());
        let mut values = vec![0.0; self.size()];
        if self.evaluator.evaluate(&Point::new(t, x, x_dot, parameters), &mut values).is_err() {
            values.fill(f64::NAN);
        }
        values
    }

    fn agrees(&self, real: &Self, t: f64, x: &[f64], x_dot: &[f64]) -> bool {
        let (own, theirs) = (self.values(t, x, x_dot), real.values(t, x, x_dot));
        let mut slack: Vec<_> = own.iter().map(|value| AGREEMENT * value.abs()).collect();
        let holds = |slack: &[f64]| {
            let mut rows = own.iter().zip(&theirs).zip(slack);
            rows.all(|((a, b), slack)| {
                (a - b).abs() <= *slack || a == b || a.is_nan() && b.is_nan()
            })
        };
        // Terms may cancel, or the point may be on a switch or at the edge of the domain.
        for pattern in 0..8 {
            if holds(&slack) {
                return true;
            }
            let sense = if pattern % 2 == 0 { AGREEMENT } else { -AGREEMENT };
            let moved = |k: usize, value: f64| {
                let share = 2.0 * (0.618_034 * (k * (pattern / 2)) as f64).fract() - 1.0;
                value + sense * (share + share.signum()) * (value.abs() + 1e-30)
            };
            let [x, x_dot] = [(x, 1), (x_dot, 2)].map(|(values, shift)| {
                values
                    .iter()
                    .enumerate()
                    .map(|(k, &it)| moved(2 * k + shift, it))
                    .collect::<Vec<_>>()
            });
            for ((slack, near), own) in
                slack.iter_mut().zip(self.values(moved(0, t), &x, &x_dot)).zip(&own)
            {
                *slack = slack.max(1.01 * (near - own).abs());
            }
        }
        holds(&slack)
    }
}

#[pymethods]
impl Model {
    /// The time of a point of a run at which the values of a Python function differ from this model's.
    fn disagreement(&self, real: &Self, run: &Run) -> PyResult<Option<f64>> {
        let record = || self.has_agreed.lock().unwrap_or_else(PoisonError::into_inner);
        let is_doubted = *record() != Some(true);
        let found = run.samples(is_doubted).find(|&(t, x, x_dot)| !self.agrees(real, t, x, x_dot));
        *record().get_or_insert(true) &= found.is_none();
        real.callback.iter().try_for_each(|callback| callback.raise(false))?;
        Ok(found.map(|(t, ..)| t))
    }

    /// Whether a Python function has changed a state that it was given.
    #[getter]
    fn has_written(&self) -> bool {
        self.callback.as_ref().is_some_and(|callback| callback.has_written())
    }

    #[getter]
    fn parameter_names(&self) -> Vec<String> {
        self.evaluator.description().parameter_names().to_vec()
    }

    #[getter(parameters)]
    fn parameter_values(&self) -> Vec<f64> {
        self.parameters.as_deref().unwrap_or(self.evaluator.description().parameters()).to_vec()
    }
}
