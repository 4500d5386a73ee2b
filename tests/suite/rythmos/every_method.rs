//! Variable steps, output between steps and DAEs, for every registered stepper and tableau.

use tempora::components::{Selection, StepperSettings, TableauSettings};

use super::deck::{CONTROL, Deck, STEPPER, TABLEAU, error_at};

/// The deck with each stepper, and with each tableau that needs no settings.
fn methods(deck: &Deck) -> Vec<(&'static str, Deck)> {
    let steppers = Selection::<dyn StepperSettings>::names().into_iter();
    let tableaus = Selection::<dyn TableauSettings>::names().into_iter();
    let trapezoid = "{Step Control Settings: {Theta Stepper Type: Trapezoid}}";
    (steppers.map(|name| (name, deck.clone().pick(STEPPER, name))))
        .chain(tableaus.filter(|&name| name != "Custom").map(|it| (it, deck.clone().tableau(it))))
        .chain([("Trapezoid", deck.clone().pick_with(STEPPER, "Theta", trapezoid))])
        .collect()
}

/// Checks the error at times between steps. Holding each step's error to `tolerance` leaves at most
/// that much for each step taken, on a problem that does not amplify errors.
fn assert_accurate(methods: Vec<(&str, Deck)>, tolerance: f64, error: impl Fn(f64, &[f64]) -> f64) {
    let mut faults = Vec::new();
    for (name, deck) in methods {
        let deck = deck.run(&format!("Relative Tolerance={tolerance}"));
        match deck
            .run(&format!("Absolute Tolerance={tolerance}"))
            .set("Output/Interval=0.07")
            .solve()
        {
            Ok(solution) => {
                let errors = solution.t.iter().zip(&solution.x).map(|(&t, x)| error(t, x));
                let (worst, steps) = (errors.fold(0.0, f64::max), solution.statistics.steps);
                if worst > 10.0 * tolerance * steps as f64 || steps > 20_000 {
                    faults.push(format!("{name}: error {worst:.1e} in {steps} steps"));
                }
            }
            Err(error) => faults.push(format!("{name}: {error}")),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_method_takes_variable_steps_in_both_directions() {
    for (end, tolerance) in [(3, 1e-4), (3, 1e-7), (-3, 1e-6)] {
        let deck = Deck::sine_cosine().run(&format!("Final Time={end}"));
        assert_accurate(methods(&deck), tolerance, error_at);
    }
}

#[test]
fn every_method_runs_under_each_error_control() {
    for control in ["First Order Error", "PI", "Predictive", "Implicit BDF Stepper"] {
        let deck = Deck::sine_cosine().pick(CONTROL, &format!("{control} Step Control Strategy"));
        assert_accurate(methods(&deck), 1e-6, error_at);
    }
}

#[test]
fn every_method_runs_under_the_simple_control() {
    let bounds =
        "{Solution Change Relative Tolerance: 0, Solution Change Absolute Tolerance: 0.01}";
    let deck = Deck::sine_cosine().pick_with(CONTROL, "Simple Step Control Strategy", bounds);
    for (name, deck) in methods(&deck) {
        let x = deck.solve().unwrap_or_else(|error| panic!("{name}: {error}")).x;
        assert!(x.windows(2).all(|pair| (pair[1][0] - pair[0][0]).abs() <= 0.01), "{name}");
        assert!(error_at(1.0, x.last().unwrap()) < 0.01, "{name}");
    }
}

#[test]
fn every_method_solves_a_dae_of_index_one() {
    let deck = Deck::typed("x: 1, z: 0.7", "x' = z*cos(t), 0 = z^3 + z - x^3 - x");
    let mut methods = methods(&deck.run("Final Time=3"));
    methods.retain(|&(name, _)| name != "Explicit Taylor Polynomial");
    let error = |t: f64, x: &[f64]| (x[0] - t.sin().exp()).abs().max((x[1] - t.sin().exp()).abs());
    assert_accurate(methods, 1e-6, error);
}

/// An explicit method needs 500,000 steps. One of stage order 0 errs by h, so needs thousands.
#[test]
fn every_l_stable_tableau_crosses_a_stiff_problem_in_few_steps() {
    let deck =
        Deck::typed("x: 1", "x' = -1e6*(x - sin(t)) + cos(t)").run("Relative Tolerance=1e-4");
    for name in Selection::<dyn TableauSettings>::names() {
        let tableau =
            Selection::<dyn TableauSettings>::named(name).unwrap().get().unwrap().tableau();
        if tableau.is_ok_and(|tableau| tableau.is_l_stable()) {
            let deck = deck.clone().run("Absolute Tolerance=1e-4").tableau(name);
            let solution = deck.set("Output/Interval=0.07").solve().unwrap();
            let rows = solution.t.iter().zip(&solution.x).skip(1);
            let error = rows.map(|(t, x)| (x[0] - t.sin()).abs()).fold(0.0, f64::max);
            let steps = solution.statistics.steps;
            assert!(steps < 10_000 && error < 2e-3, "{name}: error {error:e} in {steps} steps");
        }
    }
}

#[test]
fn a_custom_tableau_gives_its_own_formula() {
    let ralston = "{A: [[0, 0], [0.6666666666666666, 0]], b: [0.25, 0.75], Order: 2}";
    let deck = Deck::typed("x: 0", "x' = t^3").pick(STEPPER, "Explicit RK").fixed(1.0);
    assert!((deck.pick_with(TABLEAU, "Custom", ralston).end()[0] - 2.0 / 9.0).abs() < 1e-15);
}

#[test]
fn a_custom_tableau_takes_variable_steps_with_or_without_embedded_weights() {
    let methods = [
        "{A: [[0, 0], [1, 0]], b: [0.5, 0.5], Embedded b: [1, 0]}",
        "{A: [[0, 0], [0.5, 0.5]], b: [0.5, 0.5]}",
        "{A: [[0.5, -0.5], [0.5, 0.5]], b: [0.5, 0.5], Embedded b: [1, 0]}",
    ];
    let deck = Deck::sine_cosine().pick(STEPPER, "Implicit RK");
    let decks =
        methods.map(|tableau| (tableau, deck.clone().pick_with(TABLEAU, "Custom", tableau)));
    assert_accurate(decks.into(), 1e-6, error_at);
}
