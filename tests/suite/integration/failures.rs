//! Runs that cannot go on say when, where and why.

use std::f64::consts::{E, FRAC_PI_2};

use tempora::{Cause, Failure};

use super::harness::{TAYLOR, case};

#[track_caller]
fn assert_blames(failure: &Failure, name: &str) {
    assert_eq!(failure.culprit.as_deref(), Some(name), "{failure}");
    assert!(failure.to_string().contains(&format!("`{name}`")), "{failure}");
}

#[test]
fn a_blow_up_keeps_the_outputs_before_it() {
    let tangent = case("calm: 1, angle: 0", "calm' = -calm; angle' = 1 + angle^2", [0.0, 2.0]);
    tangent.with("Output/Times=[1, 1.5, 2]").long().check_failure(
        &[Cause::BlowUp],
        |run, failure| {
            assert_blames(failure, "angle");
            run.close(&[failure.t], &[FRAC_PI_2]);
            run.close(&run.column(1), &[1_f64.tan(), 1.5_f64.tan()]);
        },
    );
}

#[test]
fn blow_ups_of_any_strength_are_recognised() {
    let cases = [
        ("y' = y^2", 2.0, 1.0),
        ("y' = y^5", 2.0, 0.25),
        ("y' = exp(y)", 2.0, 1.0 / E),
        ("y' = -y^2", -2.0, -1.0),
        ("y' = y/(1 - t)^2", 2.0, 1.0),
    ];
    for (equation, end, time) in cases {
        case("y: 1", equation, [0.0, end]).long().check_failure(&[Cause::BlowUp], |_, failure| {
            assert_blames(failure, "y");
            assert!((failure.t - time).abs() < 0.01, "{failure}");
        });
    }
}

#[test]
fn a_pole_is_not_stepped_over() {
    let pole = case("y: 0", "y' = 1/(1 - t)^2", [0.0, 2.0]).long().without(TAYLOR);
    pole.check_failure(&[Cause::BlowUp], |run, failure| run.close(&[failure.t], &[1.0]));
}

#[test]
fn an_overflow_is_a_blow_up() {
    case("y: 1", "y' = y", [0.0, 1e3]).long().check_failure(&[Cause::BlowUp], |run, failure| {
        assert_blames(failure, "y");
        assert!((690.0..710.0).contains(&failure.t), "{failure}");
        assert!(run.column(0).iter().all(|y| y.is_finite()));
    });
}

#[test]
fn a_nan_at_the_start_names_its_equation() {
    for equations in [
        "calm' = 1; depth' = -sqrt(depth)",
        "calm' = 1; depth' = 1/(calm - 1)",
        "calm*depth' = log(depth); calm' = 1",
    ] {
        case("calm: 1, depth: -1", equations, [0.0, 1.0]).check_failure(
            &[Cause::NotFinite],
            |_, failure| {
                assert_blames(failure, "depth");
                assert_eq!(failure.t, 0.0);
            },
        );
    }
}

#[test]
fn a_nan_on_the_way_is_approached_and_named() {
    for equations in ["x' = -1; root' = sqrt(x)", "x' = -1; root' = sqrt(1 - t)"] {
        let edge = case("x: 1, root: 0", equations, [0.0, 2.0]).with("Output/Interval=0.75").long();
        edge.check_failure(&[Cause::NotFinite], |run, failure| {
            assert_blames(failure, "root");
            run.close(&[failure.t], &[1.0]);
            assert_eq!(run.solution.t, [0.0, 0.75]);
        });
    }
}

#[test]
fn an_infinite_slope_ends_the_run() {
    let collapse = case("r: 1", "r' = -1/r", [0.0, 1.0]).long();
    let causes = [Cause::ErrorTest, Cause::NoConvergence, Cause::Stalled, Cause::NotFinite];
    collapse.check_failure(&causes, |run, failure| {
        assert_blames(failure, "r");
        run.close(&[failure.t], &[0.5]);
    });
}

#[test]
fn a_tolerance_below_rounding_is_refused_by_name() {
    let tight =
        case("y: 1", "y' = -y", [0.0, 1.0]).with("Integrator Settings/Relative Tolerance=1e-20");
    tight
        .with("Integrator Settings/Absolute Tolerance=1e-25")
        .check_failure(&[Cause::ToleranceTooTight], |_, failure| assert_blames(failure, "y"));
}

#[test]
fn a_tolerance_near_rounding_is_met() {
    let tight = case("x: 0, v: 1", "x' = v; v' = -x", [0.0, 1.0])
        .with("Integrator Settings/Relative Tolerance=1e-14");
    tight.with("Integrator Settings/Absolute Tolerance=1e-15").long().check(|run| {
        assert!((run.column(0).last().unwrap() - 1_f64.sin()).abs() < 1e-11);
    });
}

#[test]
fn one_tolerance_may_be_zero() {
    for zero in ["Absolute", "Relative"] {
        let spring = case("x: 0, v: 1, idle: 0", "x' = v; v' = -x; idle' = 0", [0.0, 4.0]).long();
        spring
            .with(&format!("Integrator Settings/{zero} Tolerance=0"))
            .check(|run| run.ends_at(&[4_f64.sin(), 4_f64.cos(), 0.0]));
    }
    let chain = case("a: 1, b: 0, c: 0", "a' = -a; b' = a - b; c' = b", [0.0, 1.0]).long();
    chain
        .with("Integrator Settings/Absolute Tolerance=0")
        .check(|run| run.ends_at(&[1.0 / E, 1.0 / E, 1.0 - 2.0 / E]));
}

#[test]
fn equations_that_repeat_one_another_are_singular() {
    for repeat in [
        "2*left + 2*right - 2*x",
        "0.1*left + 0.1*right - x",
        "(left + right)^2 - x^2",
        "(left + right - x)/3",
    ] {
        let equations = format!("x' = -x; 0 = left + right - x; 0 = {repeat}");
        case("x: 1, left: 0, right: 0", &equations, [0.0, 1.0]).check_failure(
            &[Cause::Singular],
            |_, failure| {
                assert!(matches!(failure.culprit.as_deref(), Some("left" | "right")), "{failure}");
            },
        );
    }
}

#[test]
fn an_equation_with_no_root_has_no_consistent_start() {
    for equation in ["z^2 + x", "exp(z) + x", "sin(z) - 2*x"] {
        let dae = case("x: 1, z: 1", &format!("x' = -x; 0 = {equation}"), [0.0, 1.0]);
        dae.check_failure(&[Cause::NoConsistentStart], |_, failure| assert_blames(failure, "z"));
    }
}

#[test]
fn a_fold_of_the_constraint_ends_the_run() {
    let fold = case("x: 1, z: 1", "x' = -1; 0 = z^2 - x", [0.0, 2.0]).long();
    let causes = [Cause::HighIndex, Cause::Singular, Cause::NoConvergence];
    fold.check_failure(&causes, |run, failure| {
        assert_blames(failure, "z");
        run.close(&[failure.t], &[1.0]);
    });
}

#[test]
fn an_explicit_stepper_on_a_very_stiff_problem_stalls() {
    let stiff =
        case("y: 1", "y' = 1e12*(cos(t) - y)", [0.0, 1.0]).with("Output/Times=[1]").explicit();
    stiff.check_failure(&[Cause::Stalled], |_, failure| {
        assert!(failure.to_string().contains("stiff"), "{failure}")
    });
}

#[test]
fn limits_on_steps_end_the_run() {
    let limited = case("y: 0", "y' = cos(t)", [0.0, 1e3]).with(
        "Integrator Settings/Integrator Selection/Default Integrator/Max Number Time Steps=7",
    );
    limited.check_failure(&[Cause::Limit], |run, _| assert_eq!(run.solution.t.len(), 8));
    let coarse =
        case("y: 0", "y' = cos(100*t)", [0.0, 10.0]).with("Integrator Settings/Min Step Size=1");
    coarse.check_failure(&[Cause::ErrorTest], |_, failure| {
        assert!(failure.to_string().contains("minimum step"), "{failure}")
    });
}
