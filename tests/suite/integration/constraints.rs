//! Signs that states keep.

use tempora::Cause;

use super::harness::case;
use crate::support::{deck, solve};

#[test]
fn a_decayed_state_keeps_its_sign_at_every_output() {
    for (start, constraint) in [(1.0, "y >= 0"), (1.0, "y > 0"), (-1.0, "y <= 0"), (-1.0, "y < 0")]
    {
        let decay = case(&format!("y: {start}"), "y' = -y", [0.0, 100.0])
            .with(&format!("Model/Constraints=['{constraint}']"));
        decay.with("Output/Interval=0.25").long().check(|run| {
            run.follows(0, |t| start * (-t).exp());
            let is_strict = !constraint.contains('=');
            assert!(run.column(0).iter().all(|&y| y * start > 0.0 || y == 0.0 && !is_strict));
        });
    }
}

#[test]
fn a_state_may_reach_zero_and_stay() {
    let tank = case("y: 1", "y' = -sqrt(y)", [0.0, 3.0])
        .with("Model/Constraints=['y >= 0']")
        .with("Output/Interval=0.5");
    tank.check(|run| run.follows(0, |t| (1.0 - 0.5 * t).max(0.0).powi(2)));
}

#[test]
fn a_constraint_prevents_a_false_blow_up() {
    let decay = case("y: 1", "y' = -y^2", [0.0, 1e14]).with("Model/Constraints=['y >= 0']");
    decay.with("Integrator Settings/Absolute Tolerance=1e-3").long().check(|run| {
        assert!((0.0..1e-2).contains(run.column(0).last().unwrap()));
    });
}

#[test]
fn a_constraint_picks_the_root_of_an_algebraic_equation() {
    for (constraint, root) in [("z > 0", 2.0), ("z < 0", -2.0)] {
        let dae = case("x: 4, z: 0", "x' = 0; 0 = z^2 - x", [0.0, 1.0]);
        dae.with(&format!("Model/Constraints=['{constraint}']"))
            .check(|run| run.ends_at(&[4.0, root]));
    }
}

#[test]
fn a_state_that_is_driven_across_zero_is_named() {
    let drain =
        case("level: 1", "level' = -1", [0.0, 2.0]).with("Model/Constraints=['level >= 0']");
    drain.check_failure(&[Cause::Constraint], |run, failure| {
        assert_eq!(failure.culprit.as_deref(), Some("level"));
        run.close(&[failure.t], &[1.0]);
        assert!(run.solution.statistics.steps < 5000);
    });
}

#[test]
fn a_start_against_the_sign_is_refused() {
    let text = "Model: {States: {y: -1}, Equations: [y' = -y], Constraints: ['y >= 0']}";
    let message = solve(&deck(text, &[])).unwrap_err().to_string();
    assert!(message.contains("`y` starts at -1"), "{message}");
}

#[test]
fn kinetics_keep_their_signs_at_a_tolerance_above_a_species() {
    let rates = "a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2";
    for third in ["c' = 3e7*b^2", "0 = a + b + c - 1"] {
        let robertson = case("a: 1, b: 0, c: 0", &format!("{rates}; {third}"), [0.0, 4e14]);
        let signed = robertson.with("Model/Constraints=['a >= 0', 'b >= 0', 'c >= 0']");
        signed.with("Integrator Settings/Absolute Tolerance=1e-4").stiff().check(|run| {
            assert!((run.column(2).last().unwrap() - 1.0).abs() < 0.02);
        });
    }
}
