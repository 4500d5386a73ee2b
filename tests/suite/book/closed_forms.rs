//! The decks whose solutions are known in closed form.

use std::f64::consts::{LN_2, PI};

use tempora::{ParameterList, Solution};

use super::catalogue::params;
use crate::support::{assert_close, solve};

type Exact = fn(f64) -> Vec<f64>;

/// Each deck, its solution, and the error allowed. For fixed steps that is the method's leading
/// error term with a little room, and otherwise 30 times the tolerance on the largest state.
const DECKS: [(&str, Exact, f64); 12] = [
    ("sine-cosine/default.yaml", oscillation, 30.0 * 1e-6),
    // The error of an undamped oscillation adds up over the steps, here some hundreds.
    ("sine-cosine/bdf.yaml", oscillation, 300.0 * 1e-8),
    ("sine-cosine/backward-euler.yaml", oscillation, 0.55 * 1e-3),
    ("sine-cosine/sdirk.yaml", oscillation, 0.045 * 1e-4),
    ("sine-cosine/rk4.xml", oscillation, 1e-4 / 110.0),
    ("bouncing-ball/default.yaml", ball, 30.0 * 1e-5),
    ("pulse/default.yaml", dose, 30.0 * 1e-6),
    ("dosing/default.yaml", tablets, 30.0 * 2.5e-4),
    ("rainfall/default.yaml", reservoir, 30.0 * 2e-5),
    ("kaps/default.yaml", kaps, 30.0 * 1e-6),
    ("kaps/implicit-explicit.yaml", kaps, 30.0 * 1e-6),
    ("decay-fit/default.yaml", decay, 30.0 * 2e-6),
];

pub fn decks() -> [&'static str; DECKS.len()] {
    DECKS.map(|(deck, ..)| deck)
}

fn oscillation(t: f64) -> Vec<f64> {
    vec![t.sin(), t.cos()]
}

fn ball(t: f64) -> Vec<f64> {
    const GRAVITY: f64 = 9.81;
    // The first fall is the second half of a flight that began before the run.
    let mut launch = (2.0 * GRAVITY * 10.0).sqrt();
    let mut aloft = t + launch / GRAVITY;
    while aloft > 2.0 * launch / GRAVITY {
        aloft -= 2.0 * launch / GRAVITY;
        launch *= 0.8;
    }
    vec![(launch - 0.5 * GRAVITY * aloft) * aloft, launch - GRAVITY * aloft]
}

fn dose(t: f64) -> Vec<f64> {
    let remaining = |since: f64| (-0.5 * (t - since).max(0.0)).exp();
    vec![(remaining(4.01) - remaining(4.0)) / (0.01 * 0.5)]
}

/// Bateman's solution for each tablet so far, added up.
fn tablets(t: f64) -> Vec<f64> {
    let (ka, ke) = (1.2, LN_2 / 6.0);
    let ages = (0..6).map(|tablet| t - 0.75 - 12.0 * f64::from(tablet)).filter(|&age| age > 0.0);
    let left = |rate: f64| ages.clone().map(|age| 250.0 * (-rate * age).exp()).sum::<f64>();
    vec![left(ka), ka / (ka - ke) * (left(ke) - left(ka))]
}

fn reservoir(t: f64) -> Vec<f64> {
    let hours = [6.0, 9.0, 13.0, 15.0, 40.0, 40.5, 42.0, 60.0, 66.0];
    let changes_of_rain = [0.4, 2.1, -1.7, -0.8, 18.0, -15.0, -3.0, 1.2, -1.2];
    let filled = |since: f64| 0.6 * 12.0 * (1.0 - (-(t - since).max(0.0) / 12.0).exp());
    let fed: f64 = hours.iter().zip(changes_of_rain).map(|(&at, by)| by * filled(at)).sum();
    vec![5.0 * (-t / 12.0).exp() + fed]
}

fn kaps(t: f64) -> Vec<f64> {
    vec![(-2.0 * t).exp(), (-t).exp()]
}

fn decay(t: f64) -> Vec<f64> {
    vec![2.0 * (-0.4 * t).exp()]
}

fn solution(deck: &str) -> Solution {
    let list = ParameterList::from_file(params().join(deck)).unwrap();
    solve(&list).unwrap_or_else(|error| panic!("{deck}: {error}"))
}

#[test]
fn every_row_follows_the_closed_form() {
    for (deck, exact, bound) in DECKS {
        let solution = solution(deck);
        assert!(solution.t.len() > 10, "{deck}");
        for (&t, x) in solution.t.iter().zip(&solution.x) {
            let holds = x.iter().zip(exact(t)).all(|(x, exact)| (x - exact).abs() <= bound);
            assert!(holds, "{deck} at t = {t}: {x:?} for {:?}", exact(t));
        }
    }
}

#[test]
fn the_fit_has_the_misfit_and_gradient_of_the_closed_form() {
    let mut exact = [0.0; 3];
    for (t, measured) in (1..).map(f64::from).zip([1.22, 0.73, 0.45, 0.27, 0.16]) {
        let (amount, miss) = (decay(t)[0], decay(t)[0] - measured);
        exact[0] += miss * miss;
        exact[1] -= 2.0 * miss * t * amount;
        exact[2] += miss * amount;
    }
    let solution = solution("decay-fit/default.yaml");
    assert_close(&[solution.responses["misfit"]], &exact[..1], 30.0 * 1e-6, 0.0);
    assert_close(&solution.gradients["misfit"], &exact[1..], 30.0 * 1e-6, 0.0);
}

/// What has left the body is `ke` times the integral of the amount in the blood.
#[test]
fn the_exposure_accounts_for_every_tablet() {
    let eliminated = 6.0 * 250.0 - tablets(96.0).iter().sum::<f64>();
    let exposure = solution("dosing/default.yaml").responses["exposure"];
    assert_close(&[exposure], &[eliminated / (LN_2 / 6.0) / 40.0], 30.0 * 1e-6, 0.0);
}

/// The field is the product of two solutions on a line, each a sum of discrete sine modes.
#[test]
fn the_typed_heat_equation_follows_its_modes_on_a_finer_grid() {
    const INTERVALS: i32 = 20;
    let mut deck = ParameterList::from_file(params().join("heat-2d/typed.yaml")).unwrap();
    deck.assign(&format!("Model/Sizes/N={}", INTERVALS + 1)).unwrap();
    let (solution, h) = (solve(&deck).unwrap(), f64::from(INTERVALS).recip());
    let nodes = || (0..=INTERVALS).map(|node| f64::from(node) * h);
    assert_eq!(solution.t.len(), 33);
    for (t, u) in solution.t.iter().zip(&solution.x) {
        let mode = |wave: f64, x: f64| {
            let start: f64 = nodes().map(|x| 8.0 * h * x * (1.0 - x) * (wave * x).sin()).sum();
            start * (-t * (2.0 / h * (wave * h / 2.0).sin()).powi(2)).exp() * (wave * x).sin()
        };
        let line: Vec<f64> =
            nodes().map(|x| (1..INTERVALS).map(|k| mode(PI * f64::from(k), x)).sum()).collect();
        let exact: Vec<_> = line.iter().flat_map(|a| line.iter().map(move |b| a * b)).collect();
        assert_close(u, &exact, 10.0 * 1e-6, 10.0 * 1e-9);
    }
}
