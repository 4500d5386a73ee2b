//! Derivatives at the points where a careless chain rule gives NaN.

use super::*;
use crate::model::{Direction, Gradient, ModelError};

/// The derivative of `x' = text` by x, in each way that the model computes it.
fn slopes(text: &str, x: f64, p: &[f64]) -> [f64; 3] {
    let (model, x) = (model(deck(&[&format!("x' = {text}")])), [x]);
    let at = Point::new(0.0, &x, &[], p);
    let (mut forward, mut reverse) = ([f64::NAN], [0.0]);
    model.product(&at, &Direction::new(0.0, &[1.0], &[], &[0.0, 0.0]), &mut forward).unwrap();
    model
        .transposed_product(&at, &[1.0], &mut Gradient::new(&mut reverse, &mut [], &mut []))
        .unwrap();
    [jacobians(&*model, &at)[0][0], forward[0], reverse[0]]
}

#[test]
fn what_has_no_influence_makes_no_nan() {
    let cases = [
        ("if(x > 0, x*sqrt(x), 2*x)", -1.0, 2.0),
        ("if(x < 1, 3*x, log(x)/x)", 0.0, 3.0),
        ("sqrt(max(x, 0))", -1.0, 0.0),
        ("x*sqrt(a) + x", 1.0, 1.0),
        ("sqrt(a*x)", 1.0, 0.0),
        ("x^b", 0.0, 0.0),
        ("x^b", -2.0, 12.0),
        ("x^a", 0.0, 0.0),
        ("x^1.5", 0.0, 0.0),
        ("x*sqrt(x^2 + a^2)", 0.0, 0.0),
    ];
    for (text, x, expected) in cases {
        assert_eq!(slopes(text, x, &[0.0, 3.0]), [expected; 3], "{text}");
    }
}

#[test]
fn a_power_of_zero_does_not_change_with_its_exponent() {
    let (model, mut by_p, mut second) = (model(deck(&["x' = x^b"])), [0.0; 2], [0.0; 2]);
    let at = at(0.0, &[0.0]);
    model.transposed_product(&at, &[1.0], &mut Gradient::new(&mut [], &mut [], &mut by_p)).unwrap();
    let along = Direction::new(0.0, &[1.0], &[], &[1.0, 1.0]);
    model
        .second_product(&at, &[1.0], &along, &mut Gradient::new(&mut [], &mut [], &mut second))
        .unwrap();
    assert_eq!([by_p, second], [[0.0; 2]; 2]);
}

#[test]
fn an_infinite_slope_stays_infinite() {
    assert_eq!(slopes("sqrt(x)", 0.0, &[]), [f64::INFINITY; 3]);
}

#[test]
fn a_direction_in_time_alone_gives_the_time_derivative() {
    let (model, mut out) = (model(deck(&["x' = a*t^2*y", "y' = x"])), [f64::NAN; 2]);
    model.product(&at(3.0, &[1.0, 5.0]), &Direction::new(1.0, &[], &[], &[]), &mut out).unwrap();
    assert_eq!(out, [60.0, 0.0]);
    assert!(!model.description().autonomous);
}

#[test]
fn the_series_of_a_power_passes_through_zero() {
    let mut series = [f64::NAN; 6];
    model(deck(&["x' = t^b"])).taylor_series(&at(0.0, &[7.0]), 2.0, &mut series).unwrap();
    assert_eq!(series, [7.0, 0.0, 0.0, 0.0, 4.0, 0.0]);
}

#[test]
fn short_slices_are_refused() {
    let model = model(deck(&["x' = b*y", "y' = x"]));
    let is_refused =
        |at, out: &mut [f64]| matches!(model.evaluate(&at, out), Err(ModelError::Fatal(_)));
    assert!(is_refused(at(0.0, &[1.0]), &mut [0.0; 2]));
    assert!(is_refused(at(0.0, &[1.0; 2]), &mut [0.0]));
    assert!(is_refused(Point::new(0.0, &[1.0; 2], &[], &[1.0]), &mut [0.0; 2]));
}
