//! Events that fire when a condition turns true.

use std::f64::consts::{LN_2, PI};

use tempora::{Cause, Status};

use super::harness::{Case, case, each};
use crate::support::{assert_close, deck, solve};

fn fires_at(case: Case, when: &str, times: &[f64]) {
    println!("{when}");
    case.event("e", &format!("When: \"{when}\"")).long().check(|run| {
        assert_eq!(run.solution.warnings, [""; 0]);
        assert_close(&run.event_times(), times, run.accuracy, run.accuracy);
    });
}

#[test]
fn a_condition_fires_each_time_that_motion_turns_it_true() {
    let wave = || case("x: 0", "x' = cos(t)", [0.0, 8.0]);
    let (rise, fall) = (PI / 6.0, 5.0 * PI / 6.0);
    fires_at(wave(), "x >= 0.5", &[rise, rise + 2.0 * PI]);
    fires_at(wave(), "x < 0.5", &[0.0, fall]);
    fires_at(wave(), "x > 0", &[0.0, 2.0 * PI]);
    fires_at(wave(), "x < 0", &[PI]);
    fires_at(wave(), "x >= 0.5 and t > 1", &[1.0, rise + 2.0 * PI]);
    fires_at(wave(), "x >= 0.5 or t > 1", &[rise]);
    fires_at(wave(), "not abs(x) < 0.5", &[rise, rise + PI, rise + 2.0 * PI]);
    fires_at(wave(), "max(x, 0.5) > 0.5", &[rise, rise + 2.0 * PI]);
    fires_at(wave(), "sqrt(2*x) >= 1", &[rise, rise + 2.0 * PI]);
    fires_at(wave(), "t > 5 and t < 5 + 1e-9", &[5.0]);
    fires_at(wave(), "t - 3*floor(t/3) < 1e-3", &[0.0, 3.0, 6.0]);
    fires_at(wave(), "t >= 8", &[8.0]);
    fires_at(wave(), "t > 8", &[]);
    fires_at(case("x: 0", "x' = 1", [0.0, -2.0]), "x <= -1", &[-1.0]);
}

#[test]
fn equality_holds_where_motion_passes_through_it() {
    let wave = || case("x: 0", "x' = cos(t)", [0.0, 7.0]);
    fires_at(wave(), "x == 0.5", &[1.0, 5.0, 13.0].map(|it| it * PI / 6.0));
    fires_at(wave(), "x == 0.5 and cos(t) < 0", &[5.0 * PI / 6.0]);
    fires_at(wave(), "t == 0 or t == 0.1*3 or t == 7", &[0.0, 0.3, 7.0]);
    fires_at(wave(), "t - 3*floor(t/3) == 0", &[0.0, 3.0, 6.0]);
    fires_at(wave(), "floor(t) == 2", &[2.0]);
    fires_at(wave(), "2*floor(t) == 3", &[]);
    fires_at(wave(), "t != 5", &[0.0, 5.0]);
}

#[test]
fn a_set_turns_conditions_true_one_after_another() {
    case("a: 0, b: 0, z: 0", "a' = 0; b' = 0; z = 2*b", [0.0, 2.0])
        .event("third", "When: z > 5 and t == 1, Set: {a: 0}")
        .event("second", "When: a > 0.5, Set: {b: b + 3*a}")
        .event("first", "At: [1, 2], Set: {a: 1}")
        .with("Responses/G={Terminal: z}")
        .check(|run| {
            assert_eq!(run.event_names(), ["first", "second", "third", "first", "second"]);
            assert_eq!(run.event_times(), [1.0, 1.0, 1.0, 2.0, 2.0]);
            run.close(&run.solution.events[2].x, &[1.0, 3.0, 6.0]);
            run.close(&[run.solution.responses["G"]], &[12.0]);
        });
}

#[test]
fn a_switch_turns_a_condition_true_through_an_algebraic_state() {
    fires_at(case("x: 0, z: 0", "x' = z; z = if(t > 1, 3, 0)", [0.0, 2.0]), "z > 1", &[1.0]);
}

#[test]
fn a_stop_that_a_set_brings_about_has_a_row_after_it() {
    for time in [0.0, 1.0, 2.0] {
        case("c: 0", "c' = -c", [0.0, 2.0])
            .event("bolus", &format!("At: {time}, Set: {{c: 10}}"))
            .event("toxic", "When: c > 5, Action: Stop")
            .with("Responses/G={Terminal: c}")
            .check(|run| {
                let solution = &run.solution;
                assert_eq!((solution.status, solution.responses["G"]), (Status::Stopped, 10.0));
                assert!(solution.t.ends_with(&[time; 2]) && run.column(0).ends_with(&[0.0, 10.0]));
            });
    }
}

const BOUNCES: [&str; 4] = ["h <= 0", "h < 0", "h == 0", "h <= 0 and v < 0"];

#[test]
fn a_set_may_leave_its_condition_on_the_boundary() {
    for (when, placed) in BOUNCES.iter().flat_map(|when| [(when, ""), (when, "h: 0,")]) {
        case("h: 5, v: 0", "h' = v; v' = -10", [0.0, 2.6])
            .event("bounce", &format!("When: {when}, Set: {{{placed} v: -v/2}}"))
            .long()
            .check(|run| {
                run.has_events_at([1.0, 2.0, 2.5]);
                run.ends_at(&[0.075, 0.25]);
            });
    }
    case("v: 0", "v' = 2 - v", [0.0, 2.5])
        .event("spike", "When: v >= 1, Set: {v: 0}")
        .check(|run| run.has_events_at(each(1..=3).map(|k| k * LN_2)));
}

#[test]
fn a_state_that_rests_on_a_boundary_does_not_fire_again() {
    for when in ["level >= 1.7", "level == 1.7", "level > 1.7"] {
        case("level: 0.2, flow: 0.3, z: 0", "level' = flow; flow' = 0; z' = cos(3*t)", [0.0, 30.0])
            .event("full", &format!("When: {when}, Set: {{flow: 0}}"))
            .event("tick", "At: [11, 22], Set: {z: 0}")
            .long()
            .check(|run| run.has_events_at([5.0, 11.0, 22.0]));
    }
}

#[test]
fn bounces_that_accumulate_end_the_run() {
    for when in BOUNCES {
        case("h: 5, v: 0", "h' = v; v' = -10", [0.0, 4.0])
            .event("bounce", &format!("When: {when}, Set: {{v: -v/2}}"))
            .long()
            .check_failure(&[Cause::EventsAccumulate], |_, failure| {
                assert!((failure.t - 3.0).abs() < 0.01 && failure.to_string().contains("`bounce`"));
            });
    }
    case("h: 6, v: 0", "h' = v; v' = -10", [0.0, 4.0])
        .event("land", "When: h < 1, Set: {h: 1, v: 0}")
        .long()
        .check_failure(&[Cause::EventsAccumulate], |_, failure| {
            assert_close(&[failure.t], &[1.0], 1e-3, 0.0);
        });
}

#[test]
fn a_chain_that_does_not_end_names_its_events() {
    let fails = |case: Case, names: &str, t: f64| {
        case.long().check_failure(&[Cause::EventsAccumulate], |run, failure| {
            assert!(failure.to_string().contains(&format!("`Set` of {names} turns")), "{failure}");
            run.close(&[failure.t], &[t]);
        });
    };
    let toggle = case("x: 0", "x' = 0", [0.0, 2.0])
        .event("start", "At: 1, Set: {x: 1}")
        .event("ping", "When: x > 0.5, Set: {x: -1}")
        .event("pong", "When: x < -0.5, Set: {x: 1}");
    fails(toggle, "`ping`, `pong`", 1.0);
    for (hot, cold) in [(">=", "<"), (">", "<="), (">", "<")] {
        let room = case("T: 0, on: 1", "T' = 2*on - T; on' = 0", [0.0, 2.0])
            .event("hot", &format!("When: T {hot} 1, Set: {{on: 0}}"))
            .event("cold", &format!("When: T {cold} 1, Set: {{on: 1}}"));
        fails(room, "`hot`, `cold`", LN_2);
    }
    let clamped = case("x: 1", "x' = -1", [0.0, 2.0]).event("clamp", "When: x < 0, Set: {x: 0}");
    fails(clamped, "`clamp`", 1.0);
}

/// Each neuron kicks the next over its threshold, so one spike runs down the whole line at once.
#[test]
fn a_long_chain_of_different_events_ends_and_has_a_gradient() {
    let count = 300;
    let lines =
        |line: &dyn Fn(usize) -> String| (0..count).map(line).collect::<Vec<_>>().join(", ");
    let text = format!(
        "Model: {{Parameters: {{I: 2}}, States: {{{}, v{count}: 0}}, Equations: [{}, v{count}' = -v{count}]}}
Integrator Settings: {{Final Time: 1, Relative Tolerance: 1e-9}}
Events: {{{}}}
Responses: {{G: {{Terminal: v{count}}}}}",
        lines(&|i| format!("v{i}: 0")),
        lines(&|i| format!("v{i}' = {} - v{i}", if i == 0 { "I" } else { "0" })),
        lines(&|i| format!("s{i}: {{When: v{i} >= 1, Set: {{v{i}: 0, v{0}: v{0} + 3}}}}", i + 1)),
    );
    for method in ["Forward", "Adjoint"] {
        let solution =
            solve(&deck(&text, &[&format!("Sensitivity Settings/Method={method}")])).unwrap();
        assert!(
            solution
                .events
                .iter()
                .map(|it| it.name.clone())
                .eq((0..count).map(|i| format!("s{i}")))
        );
        // G = 3 I / (I − 1) / e.
        let found = [solution.responses["G"], solution.gradients["G"][0]];
        assert_close(&found, &[6.0, -3.0].map(|it| it * (-1_f64).exp()), 1e-6, 0.0);
    }
}
