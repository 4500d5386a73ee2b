//! The models' equations and settings against their statements.

use serde_json::json;
use tempora::problems::SineCosine;
use tempora::{Communicator, Form, ModelEvaluator, Point};

use super::catalogue::{Arguments, assert_close, build};

#[test]
fn sine_cosine_has_the_series_of_its_exact_solution() {
    for (a, f, l) in [(0.0, 1.0, 1.0), (0.7, 3.0, 2.0), (0.7, 0.0, 2.0)] {
        let model = SineCosine::new(Form::Explicit).with_parameters(a, f, l);
        let start = Point::new(2.0, &[0.4, -1.1], &[], model.description().parameters());
        let (mut series, mut exact, mut slope) = ([0.0; 50], [0.0; 2], [0.0; 2]);
        model.taylor_series(&start, 0.5, &mut series).unwrap();
        model.exact_solution(&start, 2.5, &mut exact).unwrap();
        model.evaluate(&start, &mut slope).unwrap();
        let sum = [0, 1].map(|i| series[i..].iter().step_by(2).sum::<f64>());
        assert_close(&sum, &exact, 1e-14, "the sum");
        assert_close(&series[2..4], &slope.map(|slope| 0.5 * slope), 1e-15, "the slope");
        assert_close(&slope, &[-1.1, f * f / (l * l) * (a - 0.4)], 1e-15, "the equations");
    }
}

#[test]
fn diurnal_on_a_rectangle_is_the_stated_difference_scheme() {
    let (nx, ny) = (7, 5);
    let model = build("Diurnal", json!({"Nodes": [nx, ny]}), &Communicator::serial()).unwrap();
    let at = Arguments::typical(&model, 1);
    let [q1, q2, kh, kv] = at.p[..] else { panic!("four parameters") };
    let (dx, dy) = (20.0 / f64::from(nx - 1), 20.0 / f64::from(ny - 1));
    let sun = (std::f64::consts::PI * at.t / 43200.0).sin();
    let (q3, q4) = ((-22.62 / sun).exp(), (-7.601 / sun).exp());
    let mirrored = |i: i32, n: i32| n - 1 - (n - 1 - i.abs()).abs();
    for (state, found) in (0..).zip(at.evaluate(&model)) {
        let (m, i, j) = (state % 2, state / 2 % nx, state / 2 / nx);
        let c = |m, i, j| at.x[(m + 2 * mirrored(i, nx) + 2 * nx * mirrored(j, ny)) as usize];
        let (c1, c2, here) = (c(0, i, j), c(1, i, j), c(m, i, j));
        let mixing = |offset: f64| kv * ((30.0 + (f64::from(j) + offset) * dy) / 5.0).exp();
        let transport = kh * (c(m, i + 1, j) - 2.0 * here + c(m, i - 1, j)) / (dx * dx)
            + 1e-3 * (c(m, i + 1, j) - c(m, i - 1, j)) / (2.0 * dx)
            + (mixing(0.5) * (c(m, i, j + 1) - here) - mixing(-0.5) * (here - c(m, i, j - 1)))
                / (dy * dy);
        let reaction = [
            -q1 * c1 * 3.7e16 - q2 * c1 * c2 + 2.0 * q3 * 3.7e16 + q4 * c2,
            q1 * c1 * 3.7e16 - q2 * c1 * c2 - q4 * c2,
        ];
        assert_close(&[found], &[transport + reaction[m as usize]], 1e-11, "diurnal");
    }
}

#[test]
fn states_are_named_by_species_and_node() {
    for (model, state, name) in [
        ("Diurnal", 1 + 2 * 3 + 20 * 7, "c2_3_7"),
        ("Advection Diffusion 1D", 0, "u_1"),
        ("Advection Diffusion 2D", 7, "u_2_3"),
    ] {
        let model = build(model, json!({}), &Communicator::serial()).unwrap();
        assert_eq!(model.description().state_name(state), name);
    }
}

#[test]
fn a_bad_grid_is_an_error() {
    for (name, settings, expected) in [
        ("Diurnal", json!({"Nodes": [1, 10]}), "2 or more nodes"),
        ("Heat 2D", json!({"Nodes": [10, 2]}), "3 or more nodes"),
        ("Advection Diffusion 1D", json!({"Nodes": 0}), "1 or more nodes"),
        ("Diurnal", json!({"Nodes": [u64::MAX, u64::MAX]}), "too large"),
        ("Diurnal", json!({"Blocks": [0, 1]}), "cannot be cut"),
        ("Diurnal", json!({"Blocks": [11, 1]}), "cannot be cut"),
        ("Atmospheric Dispersion", json!({"Nodes": [9]}), "two or three"),
        ("Atmospheric Dispersion", json!({"Blocks": [1, 1, 1]}), "expected 2 numbers"),
    ] {
        let error = build(name, settings, &Communicator::serial()).err().unwrap().to_string();
        assert!(error.contains(expected), "{error}");
    }
}
