//! States below the absolute tolerance: a warning where they matter, and none where they do not.

use std::f64::consts::TAU;

use tempora::{Cause, IntegratorBuilder, Ode};

use super::harness::{Case, Run, case, decks_for_closures};

fn to_end(states: &str, equations: &str, end: f64) -> Case {
    case(states, equations, [0.0, end]).with(&format!("Output/Times=[{end}]"))
}

fn warns_of(name: &str) -> impl Fn(&Run) {
    move |run| {
        let is_about =
            |it: &String| it.contains(&format!("`{name}`")) && it.contains("`Absolute Tolerance`");
        assert!(run.solution.warnings.iter().any(is_about), "{:?}", run.solution.warnings);
    }
}

fn is_quiet(run: &Run) {
    assert!(run.solution.warnings.is_empty(), "{:?}", run.solution.warnings);
}

#[test]
fn regrowth_is_reported_however_it_is_spelt() {
    // Each falls to exp(−40) or less, and comes back to 1.
    let spellings = [
        ("n: 1", "n' = if(t < 20, -2, 1)*n", 60.0),
        ("n: 1", "n' = (t - 10)*n", 20.0),
        ("n: 1, s: 0", "s' = 1; n' = -20*sin(s)*n", TAU),
        ("n: 1, g: 0", "n' = g; g = (t - 10)*n", 20.0),
        ("n: 1, y: 0", "n' = (t - 10)*n - y; y' = n + (t - 10)*y", 20.0),
    ];
    for (states, equations, end) in spellings {
        to_end(states, equations, end).long().check(warns_of("n"));
    }
    case("n: 1", "n' = (t - 10)*n", [20.0, 0.0]).long().check(warns_of("n"));
    to_end("n: 1", "n' = (t - 10)*n", 20.0).with("Model/Constraints=[n >= 0]").check(warns_of("n"));
}

#[test]
fn growth_round_a_loop_is_reported() {
    // Both of the diagonal's entries are negative, and the eigenvalues are 1 and −3.
    to_end("S: 1, E: 0, I: 1e-18", "S' = -4*S*I; E' = 4*S*I - E; I' = E - I", 30.0)
        .check(warns_of("I"));
}

#[test]
fn the_cure_for_regrowth_works() {
    to_end("n: 1", "n' = if(t < 20, -2, 1)*n", 60.0)
        .with("Integrator Settings/Absolute Tolerance=1e-100")
        .long()
        .check(|run| {
            is_quiet(run);
            run.ends_at(&[1.0]);
        });
}

#[test]
fn small_units_are_reported_and_the_cure_works() {
    let decay = || to_end("A: 1e-11", "A' = -1e11*A^2", 1.0);
    decay().with("Integrator Settings/Absolute Tolerance=1e-9").check(|run| {
        warns_of("A")(run);
        assert!(
            run.solution.warnings[0].contains("of 1e-17 or less"),
            "{:?}",
            run.solution.warnings
        );
    });
    decay().with("Integrator Settings/Absolute Tolerance=1e-17").check(|run| {
        is_quiet(run);
        assert!((run.column(0)[0] / 5e-12 - 1.0).abs() < 1e-2);
    });
}

#[test]
fn a_trace_that_drives_a_large_state_is_reported() {
    to_end("E: 1e-13, P: 0, T: 300", "E' = -E; P' = 1e13*E; T' = 0", 10.0).check(warns_of("E"));
}

#[test]
fn a_gradient_through_a_short_lived_intermediate_is_reported() {
    // All of b passes through r, which falls from 1 to 1e-14 a at once.
    to_end("a: 1, r: 1, b: 0", "a' = -k*a; r' = k*a - 1e14*r; b' = 1e14*r", 3.0)
        .with("Model/Parameters={k: 1}")
        .with("Responses/G/Terminal=b")
        .with("Sensitivity Settings/Method=Forward")
        .long()
        .stiff()
        .check(warns_of("r"));
}

#[test]
fn states_that_are_fed_or_decay_for_good_raise_no_warning() {
    let harmless = [
        ("a: 1, b: 0, c: 0, d: 0", "a' = -a; b' = a - b; c' = b - c; d' = c", 100.0),
        ("x: 0", "x' = x + t^4", 3.0),
        ("n: 1", "n' = (2*sin(t) - 1)*n", 100.0),
        ("S: 0.99, I: 0.01", "S' = -3*S*I; I' = 3*S*I - I", 200.0),
        // Unstable alone, and held at zero by a state that is large.
        ("u: 1, v: 1", "u' = u - (v - 1); v' = 3*u - 2*(v - 1)", 100.0),
        ("m: 0, a: 1", "m' = m; a' = m - a", 100.0),
        // A balanced pendulum, whose speed rises from zero and dies away in a few steps.
        (
            "x: 0.1, v: 0, u: 0",
            "x' = v; v' = 10*sin(x) - u/1000; u' = 5e4*(30*x + 8*v) - 50*u",
            60.0,
        ),
    ];
    for (states, equations, end) in harmless {
        to_end(states, equations, end).long().check(is_quiet);
    }
}

#[test]
fn a_state_that_is_set_to_zero_raises_no_warning() {
    to_end("n: 1", "n' = if(t < 30, -1, 1)*n", 100.0)
        .event("cure", "When: t - 25, Set: {n: 0}")
        .long()
        .check(is_quiet);
}

#[test]
fn a_failure_names_the_small_state() {
    // It blows up at t = 1, from a size that no step controls.
    to_end("y: 1e-15", "y' = 1e15*y^2", 2.0).long().explicit().check_failure(
        &[Cause::BlowUp, Cause::NotFinite],
        |_, failure| {
            assert!(
                failure.to_string().contains("`y` has been near or below its absolute"),
                "{failure}"
            )
        },
    );
}

#[test]
fn a_model_in_rust_is_watched_too() {
    let model = Ode::new([1.0], |t, x, dx| dx[0] = (t - 10.0) * x[0])
        .describe(|it| it.with_names(["cells"]));
    for (stepper, list) in decks_for_closures(20.0) {
        let warnings = IntegratorBuilder::new(&list).unwrap().solve(&model).unwrap().warnings;
        assert!(warnings.iter().any(|it| it.contains("`cells`")), "{stepper}: {warnings:?}");
    }
}
