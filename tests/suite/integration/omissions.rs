//! Events that a user may expect: those that rounding would lose, and warnings about the others.

use std::cell::RefCell;

use tempora::octave::{Options, ode15s};
use tempora::{Action, Crossing, Event, IntegratorBuilder, Ode, Point};

use super::harness::{Case, case, decks_for_closures, each};
use crate::support::{assert_close, deck, solve};

/// Checks that the event `e` draws one warning, and returns the keys that the warning proposes.
fn cure(case: Case) -> String {
    let found = RefCell::new(String::new());
    case.long().check(|run| {
        let [warning] = &run.solution.warnings[..] else { panic!("{:?}", run.solution.warnings) };
        assert!(warning.starts_with("the event `e` "), "{warning}");
        *found.borrow_mut() =
            warning.split("try: `").nth(1).unwrap().split('`').next().unwrap().into();
    });
    found.into_inner()
}

fn is_silent_with_events_at(case: Case, times: &[f64]) {
    case.long().check(|run| {
        assert_eq!(run.solution.warnings, [""; 0]);
        assert_close(&run.event_times(), times, run.accuracy, run.accuracy);
    });
}

/// Checks that an event warns, and that the spelling in the warning fires at these times.
fn is_cured(model: impl Fn() -> Case, when: &str, rest: &str, times: &[f64]) {
    let spelling = cure(model().event("e", &format!("{when}, {rest}")));
    is_silent_with_events_at(model().event("e", &format!("{spelling}, {rest}")), times);
}

#[test]
fn a_zero_at_the_start_has_a_spelling_that_fires() {
    let dose = "Set: {c: c + 1}";
    is_cured(|| case("c: 0", "c' = -c", [0.0, 2.0]), "When: t", dose, &[0.0]);
    is_cured(|| case("c: 0", "c' = -c", [5.0, 4.0]), "When: t - 5", dose, &[5.0]);
    let clocked = || case("c: 0, s: 0, z: 0", "c' = -z; s' = 1; z = c", [0.0, 2.5]);
    is_cured(clocked, "When: sin(pi*s)", dose, &[0.0, 1.0, 2.0]);
    let heater = || case("T: 21, on: 1", "T' = 10 + 20*on - T; on' = 0", [0.0, 1.0]);
    is_cured(heater, "When: T - 21", "Set: {on: 0}", &[0.0]);
    let late = || case("x: 0", "x' = if(t > 3, 1, 0)", [0.0, 5.0]);
    is_cured(late, "When: x, Direction: Rising", "Action: Stop", &[3.0]);
}

#[test]
fn a_crossing_by_a_reset_has_a_spelling_that_fires() {
    for (kick, when) in [("2", "v - 1, Direction: Rising"), ("-2", "v + 1")] {
        let neuron = || case("v: 0, since_set: 1", "v' = -v/100; since_set' = 1", [0.0, 4.0]);
        let kicked =
            || neuron().event("kick", &format!("When: t - 3, Set: {{v: {kick}, since_set: 0}}"));
        is_cured(kicked, &format!("When: {when}"), "Set: {v: 0}", &[3.0, 3.0]);
    }
    let placed = || case("v: 0", "v' = 0.1", [0.0, 4.0]).event("put", "When: t - 3, Set: {v: 1}");
    is_cured(placed, "When: v - 1", "Action: Stop", &[3.0, 3.0]);
}

#[test]
fn a_sawtooth_has_a_spelling_that_fires() {
    let model = || case("c: 1, z: 0", "c' = -c/9; z = t - 8*floor(t/8)", [0.0, 30.0]);
    let plain = || case("c: 1", "c' = -c/9", [0.0, 30.0]);
    for when in ["t/8 - floor(t/8)", "8*floor(t/8) - t", "8*(floor(t/8) + 1) - t"] {
        is_cured(plain, &format!("When: {when}"), "Set: {c: c + 1}", &[8.0, 16.0, 24.0]);
    }
    is_cured(model, "When: z", "Set: {c: c + 1}", &[8.0, 16.0, 24.0]);
}

#[test]
fn right_runs_are_silent() {
    for direction in ["Falling", "Both"] {
        let ball = case("h: 0, v: 5", "h' = v; v' = -10", [0.0, 1.25]);
        let bounce = format!("When: h, Direction: {direction}, Set: {{v: -v/2}}");
        is_silent_with_events_at(ball.event("bounce", &bounce), &[1.0]);
    }
    let tank = case("y: 0", "y' = 1", [0.0, 1.75]).event("full", "When: y - 1, Set: {y: 0}");
    is_silent_with_events_at(tank.event("half", "When: y - 0.5"), &[0.5, 1.0, 1.5]);
    let room = case("T: 18, on: 1", "T' = 10 + 20*on - T; on' = 0", [0.0, 1.0])
        .event("hot", "When: on*(T - 22), Set: {on: 0}")
        .event("cold", "When: (1 - on)*(T - 18), Set: {on: 1}");
    is_silent_with_events_at(room, &[1.5_f64.ln(), 2.25_f64.ln()]);
}

#[test]
fn rust_models_are_warned_of_by_their_values() {
    let event = |name, when: fn(&Point) -> f64| {
        Event::new(name, move |at: &Point, out: &mut [f64]| out[0] = when(at))
    };
    let kick = event("kick", |at| at.t - 0.5).reset(|_: &Point, x: &mut [f64]| x[0] = 3.0);
    let model = Ode::new([1.0], |_, x, dx| dx[0] = -x[0]).describe(|model| {
        model
            .with_event(event("start", |at| at.t).crossing(Crossing::Rising))
            .with_event(event("tooth", |at| at.t % 0.375))
            .with_event(event("high", |at| at.x[0] - 2.0).crossing(Crossing::Rising))
            .with_event(kick)
    });
    for (stepper, list) in decks_for_closures(0.7) {
        let warnings = IntegratorBuilder::new(&list).unwrap().solve(&model).unwrap().warnings;
        let names: Vec<_> = warnings.iter().filter_map(|it| it.split('`').nth(1)).collect();
        assert_eq!(names, ["start", "tooth", "high"], "{stepper}");
    }
    let options = Options::default().event(Crossing::Rising, Action::Stop, |t, _, _| t);
    let run = ode15s(|_, y, dy| dy[0] = -y[0], &[0.0, 1.0], &[1.0], options).unwrap();
    assert!(run.warnings[0].contains("zero at the initial time"));
}

#[test]
fn an_event_within_rounding_of_the_final_time_is_on_it() {
    let series = [
        ("sin(pi*t/12)", 12.0, 48.0),
        ("sin(pi*t)", -1.0, -3.0),
        ("floor(t/0.1) - n - 0.5", 0.1, 0.3),
        ("y - 0.7", 0.7, 2.1),
    ];
    for (when, period, end) in series {
        let count = f64::round(end / period);
        let counter =
            case(&format!("n: 0, y: {}", period / 2.0), "n' = 0; y' = 1", [period / 2.0, end]);
        counter.event("tick", &format!("When: {when}, Set: {{n: n + 1, y: 0}}")).long().check(
            |run| {
                run.has_events_at(each(1..=count as i32).map(|k| k * period));
                assert_eq!(run.event_times().last(), Some(&end));
                assert_eq!(run.column(0).last(), Some(&(count - 1.0)));
            },
        );
    }
}

#[test]
fn an_output_within_rounding_of_a_reset_is_before_it() {
    let counter = case("n: 0", "n' = 0", [0.0, 1.0]).with("Output/Interval=0.1");
    let counter = [3, 6, 7].iter().fold(counter, |counter, k| {
        counter.event(&format!("e{k}"), &format!("When: t - 0.{k}, Set: {{n: n + 1}}"))
    });
    counter.check(|run| {
        assert_eq!(run.column(0), [0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.0, 3.0, 3.0, 3.0]);
    });
}

#[test]
fn a_term_within_rounding_of_a_reset_is_before_it() {
    // G = exp(−0.3 k), whatever the dose.
    let text = "
Model: {Parameters: {k: 1, dose: 1}, States: {c: 1}, Equations: [c' = -k*c]}
Events: {dose: {When: t - 0.3, Set: {c: c + dose}}}
Responses: {G: {Sum: c, Times: [0.30000000000000004]}}";
    for (method, action) in [("Forward", "Record"), ("Adjoint", "Record"), ("Adjoint", "Stop")] {
        let method = format!("Sensitivity Settings/Method={method}");
        let solution =
            solve(&deck(text, &[&method, &format!("Events/dose/Action={action}")])).unwrap();
        let exact = (-0.3_f64).exp();
        assert_close(&[solution.responses["G"]], &[exact], 1e-5, 0.0);
        assert_close(&solution.gradients["G"], &[-0.3 * exact, 0.0], 1e-5, 1e-12);
    }
}
