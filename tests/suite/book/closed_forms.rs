//! The decks whose solutions are known in closed form.

use tempora::{ParameterList, Solution};

use super::catalogue::params;
use crate::support::{assert_close, solve};

type Exact = fn(f64) -> Vec<f64>;

/// Each deck, its solution, and the error allowed. For fixed steps that is the method's leading
/// error term with a little room, and otherwise 30 times the tolerance on the largest state.
const DECKS: [(&str, Exact, f64); 11] = [
    ("sine-cosine/default.yaml", oscillation, 30.0 * 1e-6),
    // The error of an undamped oscillation adds up over the steps, here some hundreds.
    ("sine-cosine/bdf.yaml", oscillation, 300.0 * 1e-8),
    ("sine-cosine/backward-euler.yaml", oscillation, 0.55 * 1e-3),
    ("sine-cosine/sdirk.yaml", oscillation, 0.045 * 1e-4),
    ("sine-cosine/rk4.xml", oscillation, 1e-4 / 110.0),
    ("bouncing-ball/default.yaml", ball, 30.0 * 1e-5),
    ("pulse/default.yaml", dose, 30.0 * 1e-6),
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
