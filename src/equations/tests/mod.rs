//! Tests of typed equations against closed forms, a plain evaluation and differences.

mod derivatives;
mod functions;
mod input;
mod loops;
mod random;
mod scale;
mod switches;
mod systems;

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::linear::Jacobian;
use crate::model::{EquationsSection, EventSection, ModelEvaluator, Point, ResponseSection};
use crate::parallel::Communicator;
use crate::parameters::InputError;

type Model = Box<dyn ModelEvaluator>;
type Sections =
    (EquationsSection, IndexMap<String, EventSection>, IndexMap<String, ResponseSection>);

/// Reads the `Model` list, which here also holds `Events` and `Responses`.
fn sections(deck: Value) -> Sections {
    let list = |key| deck.get(key).cloned().unwrap_or(json!({}));
    let lists = json!([deck, list("Events"), list("Responses")]);
    serde_json::from_value(lists).unwrap()
}

fn try_model(deck: Value) -> Result<Model, InputError> {
    let (section, events, responses) = sections(deck);
    super::compile(&lists(&section, &events, &responses), &Communicator::serial())
}

fn lists<'d>(
    model: &'d EquationsSection,
    events: &'d IndexMap<String, EventSection>,
    responses: &'d IndexMap<String, ResponseSection>,
) -> super::Lists<'d> {
    super::Lists {
        model,
        events,
        responses,
        quantities: Vec::new(),
        initial_time: 0.0,
        needs_explicit: false,
        reduces_index: true,
    }
}

fn model(deck: Value) -> Model {
    try_model(deck).unwrap()
}

/// A deck with the states x, y and z, as far as there are equations, and the parameters a and b.
fn deck(equations: &[&str]) -> Value {
    let states: IndexMap<_, _> =
        ["x", "y", "z"].into_iter().zip(equations).map(|(s, _)| (s, "1")).collect();
    json!({"States": states, "Parameters": {"a": 2, "b": 3}, "Equations": equations})
}

fn with(mut deck: Value, key: &str, list: Value) -> Value {
    deck[key] = list;
    deck
}

fn at(t: f64, x: &[f64]) -> Point<'_> {
    Point::new(t, x, &[], &[2.0, 3.0])
}

fn values(model: &dyn ModelEvaluator, at: &Point) -> Vec<f64> {
    let mut out = vec![f64::NAN; at.x.len()];
    model.evaluate(at, &mut out).unwrap();
    out
}

/// The derivatives by x and by x', each dense and by rows.
fn jacobians(model: &dyn ModelEvaluator, at: &Point) -> [Vec<f64>; 2] {
    let (pattern, n) = (model.description().pattern(), at.x.len());
    let (mut by_x, mut by_x_dot) =
        (vec![0.0; pattern.entry_count()], vec![0.0; pattern.entry_count()]);
    let mut views = (Jacobian::new(&pattern, &mut by_x), Jacobian::new(&pattern, &mut by_x_dot));
    model.jacobian(at, &mut views.0, &mut views.1).unwrap();
    [by_x, by_x_dot].map(|values| {
        let mut dense = vec![0.0; n * n];
        pattern.entries().zip(values).for_each(|((i, j), value)| dense[i * n + j] = value);
        dense
    })
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    crate::close::assert_close(found, expected, tolerance, tolerance);
}
