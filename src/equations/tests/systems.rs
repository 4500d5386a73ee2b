//! The form of a system, the order of its rows, and the roundings that must be kept.

use super::*;
use crate::model::Form;

#[test]
fn the_form_is_read_from_the_equations() {
    let cases = [
        (["y' = x", "x' = -y"], Form::Explicit),
        (["-3*(x' + y) = 0", "x = y'/2 + 1"], Form::Explicit),
        (["a*x' = y", "y' = x"], Form::MassMatrix),
        (["x' + y' = 1", "y' = x"], Form::MassMatrix),
        (["x' = y", "0 = x - y^3"], Form::MassMatrix),
        (["y*x' = 1", "y' = x"], Form::Implicit),
        (["t*x' = 1", "y' = x"], Form::Implicit),
        (["x'^3 = y", "y' = x"], Form::Implicit),
        (["x' + sign(x') = y", "y' = x"], Form::Implicit),
    ];
    for (equations, form) in cases {
        assert_eq!(model(deck(&equations)).description().form(), form, "{equations:?}");
    }
}

#[test]
fn explicit_equations_are_solved_for_their_derivatives() {
    let model = model(deck(&["x = y'/2 + 1", "-4*(x' + y) = a"]));
    assert_eq!(values(&*model, &at(0.0, &[5.0, 7.0])), [-7.5, 8.0]);
    assert!(model.description().autonomous && model.description().switches.is_none());
}

#[test]
fn rows_follow_their_states() {
    let model = model(deck(&["0 = x + y + z", "z' = x*y", "x' + z' = 4"]));
    let at = Point::new(0.0, &[1.0, 2.0, 3.0], &[10.0, 0.0, 20.0], &[]);
    assert_eq!(values(&*model, &at), [26.0, -6.0, 18.0]);
    assert_eq!(model.description().algebraic, Some(vec![false, true, false]));
}

#[test]
fn an_index_two_system_gets_a_full_diagonal() {
    let model = model(deck(&["x' = y + z", "y' = -x", "0 = x - t"]));
    let [by_x, by_x_dot] = jacobians(&*model, &Point::new(0.0, &[1.0; 3], &[1.0; 3], &[]));
    assert!([0, 4, 8].into_iter().all(|k| by_x[k] != 0.0 || by_x_dot[k] != 0.0));
}

#[test]
fn the_stiff_part_is_a_model_of_its_own() {
    let model = model(with(deck(&["x' = y", "y' = x - b*y"]), "Stiff Terms", json!({"y": "-b*y"})));
    let (stiff, at) = (model.stiff_part().unwrap(), at(0.0, &[1.0, 2.0]));
    assert_eq!(values(stiff, &at), [0.0, -6.0]);
    assert_eq!(jacobians(stiff, &at)[0], [0.0, 0.0, 0.0, -3.0]);
}

#[test]
fn cancellations_stay_exact() {
    for text in
        ["1 - x/a", "b*x - b*y", "sqrt(x*x - y*y)", "floor(x/a) - 1", "atan2(y - x, -1) - pi"]
    {
        let model = model(deck(&[&format!("x' = {text}"), "y' = sin(x - y)"]));
        for x in [49.0, 0.1, 3.0] {
            assert_eq!(
                values(&*model, &Point::new(0.0, &[x, x], &[], &[x, 0.7])),
                [0.0; 2],
                "{text}"
            );
        }
    }
}

#[test]
fn the_decks_own_parameters_give_the_same_bits_as_any_others() {
    let deck = deck(&[
        "x' = exp(-a/b)*x^a - y/b + exp(x)*exp(y*exp(a))",
        "y' = sin(a*b + 1)*exp(z) - x/sqrt(b)",
        "z' = a*b*y^b - z^a*log(b)",
    ]);
    let other = model(with(deck.clone(), "Parameters", json!({"a": 5, "b": 7})));
    let own = model(deck);
    for p in [[2.0, 3.0], [5.0, 7.0], [2.0, 3.5]] {
        let at = Point::new(0.0, &[0.3, 0.7, 1.1], &[], &p);
        let ([a, b], found) = (p, values(&*own, &at));
        assert_eq!(found, values(&*other, &at));
        assert_close(&found[2..], &[a * b * 0.7_f64.powf(b) - 1.1_f64.powf(a) * b.ln()], 1e-14);
    }
}
