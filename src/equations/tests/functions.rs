//! Initial values, events and responses, for typed models and for Rust ones.

use super::*;
use crate::equations::distributed::Gathered;
use crate::equations::extend;
use crate::equations::function::Compiled;
use crate::equations::graph::{Graph, Slot};
use crate::model::{Description, Direction, Form, Function, Gradient, Response, Sign};
use crate::parallel::Communicator;

fn evaluate<const N: usize>(function: &dyn Function, at: &Point) -> [f64; N] {
    let mut out = [f64::NAN; N];
    function.evaluate(at, &mut out).unwrap();
    out
}

/// The gradient by two states and by two parameters.
fn gradient(function: &dyn Function, at: &Point, weights: &[f64]) -> [[f64; 2]; 2] {
    let (mut x, mut p) = ([0.0; 2], [0.0; 2]);
    function.transposed_product(at, weights, &mut Gradient::new(&mut x, &mut [], &mut p)).unwrap();
    [x, p]
}

fn oscillator() -> Value {
    deck(&["x' = y", "y' = -a*x"])
}

#[test]
fn initial_values_follow_the_parameters() {
    assert!(model(oscillator()).description().initial_map.is_none());
    let deck = with(oscillator(), "Definitions", json!({"c": "d*b", "d": "a"}));
    let model = model(with(deck, "States", json!({"x": "1", "y": "c"})));
    assert_eq!(model.description().initial_state(), [1.0, 6.0]);
    let map = model.description().initial_map.as_deref().unwrap();
    assert_eq!(evaluate(map, &Point::new(0.0, &[], &[], &[5.0, 7.0])), [1.0, 35.0]);
    assert_eq!(gradient(map, &at(0.0, &[]), &[1.0, 1.0]), [[0.0; 2], [3.0, 2.0]]);
}

#[test]
fn a_reset_changes_only_the_states_that_it_sets() {
    let events = json!({"peak": {"When": "y' + 1", "Set": {"y": "b*x*y"}}});
    let model = model(with(oscillator(), "Events", events));
    let (event, at) = (&model.description().events[0], at(0.0, &[5.0, 7.0]));
    let reset = event.reset.as_deref().unwrap();
    assert_eq!((evaluate(&*event.when, &at), evaluate(reset, &at)), ([-9.0], [5.0, 105.0]));
    assert_eq!(gradient(reset, &at, &[1.0, 10.0]), [[211.0, 150.0], [0.0, 350.0]]);
    let mut product = [f64::NAN; 2];
    reset.product(&at, &Direction::new(0.0, &[1.0, 2.0], &[], &[]), &mut product).unwrap();
    assert_eq!(product, [1.0, 51.0]);
}

#[test]
fn only_integrands_follow_held_branches() {
    let responses = json!({"G": {"Integral": "abs(x)", "Terminal": "abs(x)",
        "Sum": "abs(x)*w - d", "Times": [1, 2], "Data": {"d": [10, 20], "w": [3, 4]}}});
    let model = model(with(oscillator(), "Responses", responses));
    let Response { integral, terminal, sum, .. } = &model.description().responses[0];
    let at = Point { branches: &[0.0], datum: 1, ..at(0.0, &[-2.0, 0.0]) };
    let terms = [integral, terminal, sum].map(|term| evaluate(term.as_deref().unwrap(), &at));
    assert_eq!(terms, [[-2.0], [2.0], [-12.0]]);
}

fn extended(deck: Value) -> Result<Description, InputError> {
    let mut description = Description::new(Form::Explicit, [1.0, 1.0])
        .with_names(["height", "speed"])
        .with_parameters([("a", 2.0), ("b", 3.0)])
        .with_response(Response::new("own"));
    let (section, events, responses) = sections(deck);
    extend(&mut description, &lists(&section, &events, &responses)).map(|()| description)
}

#[test]
fn a_deck_extends_a_rust_model() {
    let description = extended(json!({
        "States": {"speed": "a*b"},
        "Initial Derivatives": {"speed": "-1"},
        "Definitions": {"energy": "speed^2"},
        "Constraints": ["0 <= speed"],
        "Events": {"ground": {"When": "height", "Set": {"speed": "-speed/2"}}},
        "Responses": {"own": {}, "G": {"Terminal": "a*energy"}},
    }))
    .unwrap();
    assert_eq!(description.initial_state, [1.0, 6.0]);
    assert_eq!(description.initial_derivative, [0.0, -1.0]);
    assert_eq!(description.constraints, [(1, Sign::NonNegative)]);
    let at = at(0.0, &[5.0, 4.0]);
    assert_eq!(evaluate(description.initial_map.as_deref().unwrap(), &at), [1.0, 6.0]);
    assert_eq!(evaluate(description.events[0].reset.as_deref().unwrap(), &at), [5.0, -2.0]);
    let added = description.responses[1].terminal.as_deref().unwrap();
    assert_eq!(gradient(added, &at, &[1.0]), [[0.0, 16.0], [16.0, 0.0]]);
}

#[test]
fn a_rust_models_names_are_suggested() {
    let error = extended(json!({"Responses": {"G": {"Terminal": "hieght"}}})).err().unwrap();
    assert!(error.to_string().contains("did you mean `height`"), "{error}");
}

#[test]
fn a_deck_adds_nothing_to_its_own_model() {
    let deck = with(oscillator(), "Constraints", json!(["x > 0"]));
    let deck = with(deck, "Events", json!({"zero": {"When": "y"}}));
    let mut description = model(deck.clone()).description().clone();
    let (section, events, responses) = sections(deck);
    extend(&mut description, &lists(&section, &events, &responses)).unwrap();
    assert_eq!((description.constraints.len(), description.events.len()), (1, 1));
}

#[test]
fn gathered_states_return_their_gradients_to_their_places() {
    let mut graph = Graph::new();
    let [first, second] = [0, 1].map(|index| graph.input(Slot::State, index));
    let quotient = graph.divide(first, second);
    let inner = Compiled::new(&graph, &[quotient]).unwrap();
    let locals = vec![Some(1), Some(0)];
    let function = Gathered { inner, locals, communicator: Communicator::serial() };
    let at = at(0.0, &[2.0, 6.0]);
    assert_eq!(evaluate(&function, &at), [3.0]);
    assert_eq!(gradient(&function, &at, &[1.0])[0], [-1.5, 0.5]);
}
