//! Robertson's kinetics and the heat equation, started from slopes that are not consistent.

use std::f64::consts::PI;

use tempora::octave::{Options, ode15i};
use tempora::{Jacobian, Sparsity};

use super::robertson;
use crate::support::assert_close;

fn robertson_jacobian(_: f64, y: &[f64], _: &[f64], by_y: &mut Jacobian, by_yp: &mut Jacobian) {
    let first = [-0.04, 1e4 * y[2], 1e4 * y[1]];
    for (column, entry) in first.into_iter().enumerate() {
        by_y.add(0, column, entry);
        by_y.add(1, column, -entry);
        by_y.add(2, column, 1.0);
    }
    by_y.add(1, 1, -6e7 * y[1]);
    (0..2).for_each(|i| by_yp.add(i, i, -1.0));
}

#[test]
fn robertson_is_the_same_with_any_kind_of_jacobian() {
    // From a run converged to ten digits.
    let reference = [
        (7, [0.999991712875, 8.14771283217e-6, 1.39411840492e-7]),
        (21, [0.97995545735, 3.29678469466e-5, 0.0200115748035]),
        (35, [0.289165943601, 1.61617243454e-6, 0.710832440226]),
        (49, [0.000516809601492, 2.06829449122e-9, 0.99948318833]),
    ];
    let times = (0..50).map(|k| 4.0 * 10_f64.powf(-6.0 + 12.0 * f64::from(k) / 49.0));
    let tspan: Vec<_> = [0.0].into_iter().chain(times).collect();
    let exact = || Options::new().implicit_jacobian(robertson_jacobian);
    for options in [Options::new(), exact(), exact().jpattern(Sparsity::band(3, 2, 2))] {
        let run =
            ode15i(robertson, &tspan, &[1.0, 0.0, 0.0], &[-1e-4, 1e-4, 0.0], options).unwrap();
        assert_eq!(run.t, tspan);
        reference.iter().for_each(|(k, y)| assert_close(&run.y[k + 1], y, 1e-2, 2e-6));
        // Octave takes 205 steps with the Jacobian, and 1136 without.
        assert!(run.statistics.steps < 300, "{:?}", run.statistics);
    }
}

/// The semi-discrete solution at the node (4, 4) of 10 by 10, as a product of two sine series.
fn heat_at_centre(t: f64) -> f64 {
    let mode = |k: i32, i: i32| (PI * f64::from(k * i) / 9.0).sin();
    let term = |k: i32| {
        let parabola = |i: i32| f64::from(4 * i * (9 - i)) / 81.0;
        let weight = (1..9).map(|i| parabola(i) * mode(k, i)).sum::<f64>() / 4.5;
        let rate = 324.0 * (PI * f64::from(k) / 18.0).sin().powi(2);
        weight * mode(k, 4) * (-rate * t).exp()
    };
    (1..9).map(term).sum::<f64>().powi(2)
}

#[test]
fn heat_follows_its_series_dense_or_sparse() {
    let is_inside = |k: usize| [k % 10, k / 10].iter().all(|i| (1..9).contains(i));
    let heat = |_: f64, u: &[f64], up: &[f64], out: &mut [f64]| {
        let flow = |k: usize| 81.0 * (u[k - 1] + u[k + 1] + u[k - 10] + u[k + 10] - 4.0 * u[k]);
        (0..100).for_each(|k| out[k] = if is_inside(k) { up[k] - flow(k) } else { u[k] });
    };
    let parabola = |i: i32| f64::from(4 * i * (9 - i)) / 81.0;
    let u0: Vec<_> = (0..100).map(|k| parabola(k % 10) * parabola(k / 10)).collect();
    let tspan: Vec<_> = (0..100).map(|k| 0.3 * f64::from(k) / 99.0).collect();
    let exact: Vec<_> = tspan.iter().map(|&t| heat_at_centre(t)).collect();
    let options = || Options::new().rel_tol(1e-6).abs_tol([1e-8]);
    for options in [options(), options().jpattern(Sparsity::band(100, 10, 10))] {
        let run = ode15i(heat, &tspan, &u0, &[0.0; 100], options).unwrap();
        assert_close(&run.y.iter().map(|u| u[44]).collect::<Vec<_>>(), &exact, 5e-5, 1e-7);
    }
}
