//! Tables, of the time and of states.

use super::harness::{Case, assert_near, cases};
use crate::support::solve;

/// G is the integral of the table from p to p + 6, of an argument that is given later.
const SWEPT: &str = "
  Parameters: {p: -1}
  Tables:
    f: {X: [0, 1, 3], Y: [1, 3, 5]}
  States: {'s[i]': p, 'u[i]': 0}
  Equations:
    - s[i]' = 6
    - u[i]' = 6*f(argument[i])
Responses: {G: {Terminal: 'sum(u[i] for i)/N'}}";

/// Each interpolation, its integral from 0 to 3, and its slopes at those ends. The monotone cubic
/// has the slope 18/13 at the middle knot, and the spline the curvature −1.
const INTERPOLATIONS: [(&str, f64, [f64; 2]); 4] = [
    ("Linear", 10.0, [2.0, 1.0]),
    ("Previous", 7.0, [0.0, 0.0]),
    ("Monotone Cubic", 10.0 + (1.0 + 54.0 / 13.0) / 12.0, [7.0 / 3.0, 1.0 / 3.0]),
    ("Cubic Spline", 10.375, [13.0 / 6.0, 2.0 / 3.0]),
];

fn swept(argument: &str) -> impl Iterator<Item = Case> {
    cases(SWEPT).map(move |case| case.with(&format!("Model/Definitions/argument[i]={argument}")))
}

fn check_every_kind(argument: &str) {
    for (interpolation, inside, [left, right]) in INTERPOLATIONS {
        for (outside, integral, rise, warnings) in [
            ("Hold", inside + 11.0, 4.0, 1),
            ("Extend", inside + 11.0 - left / 2.0 + 2.0 * right, 4.0 + left + 2.0 * right, 0),
            ("Periodic", 2.0 * inside, 0.0, 0),
        ] {
            println!("{interpolation}, {outside}");
            for case in swept(argument) {
                let case = case
                    .with(&format!("Model/Tables/f/Interpolation={interpolation}"))
                    .with(&format!("Model/Tables/f/Outside={outside}"));
                let solution = case.solve();
                assert_near(&[solution.responses["G"]], &[integral]);
                assert_eq!(solution.warnings.len(), warnings, "{:?}", solution.warnings);
                assert!(solution.warnings.iter().all(|warning| warning.contains("table `f`")));
                case.has_gradient("p", &[rise]);
            }
        }
    }
}

#[test]
fn every_kind_of_table_of_the_time() {
    check_every_kind("p + 6*t");
}

#[test]
fn every_kind_of_table_of_a_state() {
    check_every_kind("s[i]");
}

#[test]
fn a_strict_table_fails_only_outside_its_knots() {
    for argument in ["6*t", "s[i] + 1"] {
        for case in swept(argument) {
            let error = solve(&case.with("Model/Tables/f/Outside=Error").list).unwrap_err();
            assert!(error.to_string().contains("`f` is read outside its range from 0 to 3"));
        }
    }
    for outside in ["Hold", "Error"] {
        for case in swept("3*t") {
            let solution = case.with(&format!("Model/Tables/f/Outside={outside}")).solve();
            assert_near(&[solution.responses["G"]], &[20.0]);
            assert_eq!(solution.warnings, [""; 0]);
        }
    }
}

/// Below 1 the outflow is 2u, and above it 1 + u. So each u[i] reaches the knot at its own time,
/// log((1 + u₀)/2), and ends at ((1 + u₀)/2)² exp(−2).
#[test]
fn each_element_passes_a_knot_at_its_own_time() {
    let model = "
  Parameters: {a: 2}
  Tables:
    outflow: {X: [0, 1, 4], Y: [0, 2, 5]}
  States: {'u[i]': 1 + a*i/N}
  Equations:
    - u[i]' = -outflow(u[i])
Responses: {G: {Terminal: 'u[N]'}}";
    for case in cases(model) {
        case.ends_at(&case.each(|i| (1.0 + i / case.n).powi(2) * (-2_f64).exp()));
        case.has_gradient("a", &[2.0 * (-2_f64).exp()]);
    }
}

#[test]
fn a_short_shower_is_not_stepped_over() {
    let model = "
  Tables:
    rain: {X: [0, 0.7, 0.70001, 0.70002, 1], Y: [0, 0, 1e5, 0, 0]}
  States: {'u[i]': 0}
  Equations:
    - u[i]' = i*rain(t)";
    cases(model).for_each(|case| case.ends_at(&case.each(|i| i)));
}
