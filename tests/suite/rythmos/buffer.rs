//! The trailing buffer: its policies and its interpolators.

use tempora::{Error, State};

use super::deck::{Deck, STEPPER, Slot, error_at};
use crate::support::assert_close;

const BUFFER: Slot = (
    "Interpolation Buffer Settings/Trailing Interpolation Buffer Selection",
    "Interpolation Buffer Type",
);
const INTERPOLATOR: Slot =
    ("Interpolation Buffer Settings/Interpolator Selection", "Interpolator Type");

fn buffered(settings: &str) -> Deck {
    let deck = Deck::sine_cosine().pick(STEPPER, "Vern9").fixed(0.1);
    deck.pick_with(BUFFER, "Interpolation Buffer", settings)
}

/// Runs to `end`, and then asks for an earlier time.
fn look_back(deck: &Deck, end: f64, t: f64) -> Result<State, Error> {
    let builder = deck.builder();
    let model = builder.model()?;
    let mut integrator = builder.create(&*model)?;
    integrator.advance_to(end)?;
    integrator.advance_to(t)
}

#[test]
fn without_a_buffer_only_the_last_step_can_be_read() {
    let deck = Deck::sine_cosine().pick(STEPPER, "Vern9").fixed(0.1);
    assert!(error_at(0.95, &look_back(&deck, 1.0, 0.95).unwrap().x) < 1e-13);
    assert!(look_back(&deck, 1.0, 0.85).unwrap_err().to_string().contains("has been passed"));
}

#[test]
fn each_policy_keeps_its_end_of_the_run() {
    let reaches = |policy: &str, t| {
        let settings = format!("{{InterpolationBufferPolicy: {policy} Policy, StorageLimit: 4}}");
        look_back(&buffered(&settings), 1.0, t).is_ok()
    };
    let times = [0.0, 0.25, 0.35, 0.65, 0.75];
    assert_eq!(times.map(|t| reaches("Static", t)), [true, true, false, false, false]);
    assert_eq!(times.map(|t| reaches("Keep Newest", t)), [false, false, false, false, true]);
    let invalid = buffered("{InterpolationBufferPolicy: Invalid Policy}").solve();
    assert!(matches!(invalid, Err(Error::Input(_))));
}

#[test]
fn linear_and_hermite_give_their_midpoint_formulas_in_both_directions() {
    for sign in [1.0_f64, -1.0] {
        let deck = buffered("{}").run(&format!("Final Time={sign}"));
        let at = |name| look_back(&deck.clone().pick(INTERPOLATOR, name), sign, 0.25 * sign);
        let mean = sign * 0.5 * (0.2_f64.sin() + 0.3_f64.sin());
        let bulge = sign * 0.1 / 8.0 * (0.2_f64.cos() - 0.3_f64.cos());
        assert_close(&at("Linear Interpolator").unwrap().x[..1], &[mean], 1e-13, 0.0);
        assert_close(&at("Hermite Interpolator").unwrap().x[..1], &[mean + bulge], 1e-13, 0.0);
    }
}

#[test]
fn the_spline_is_the_natural_one() {
    // Through (0, 0), (1, 1) and (2, 4) it is t/2 + t³/2 on the first interval.
    let deck =
        Deck::typed("x: 0", "x' = 2*t").run("Final Time=2").pick(STEPPER, "Tsit5").fixed(1.0);
    let deck =
        deck.pick(BUFFER, "Interpolation Buffer").pick(INTERPOLATOR, "Cubic Spline Interpolator");
    let point = look_back(&deck, 2.0, 0.5).unwrap();
    assert_close(&[point.x[0], point.x_dot[0]], &[0.3125, 0.875], 1e-13, 0.0);
}

#[test]
fn no_interpolator_smooths_over_a_reset() {
    let deck = Deck::typed("x: 0", "x' = 1").pick(STEPPER, "Tsit5").fixed(0.1);
    let deck =
        deck.set("Events/wrap={When: x - 0.55, Set: {x: 0}}").pick(BUFFER, "Interpolation Buffer");
    for name in ["Linear Interpolator", "Hermite Interpolator", "Cubic Spline Interpolator"] {
        let deck = deck.clone().pick(INTERPOLATOR, name);
        let x = [0.53, 0.57].map(|t| look_back(&deck, 1.0, t).unwrap().x[0]);
        assert_close(&x, &[0.53, 0.02], 0.0, 1e-9);
    }
}
