//! Locating events.

use std::f64::consts::{LN_2, PI};

use tempora::Status;

use super::harness::{Case, case, each};

fn decay(end: f64) -> Case {
    case("y: 1", "y' = -y", [0.0, end])
}

fn at_rest(end: f64) -> Case {
    case("y: 1", "y' = 0", [0.0, end])
}

#[test]
fn every_crossing_in_a_long_step_is_found() {
    let ramp = case("x: 0", "x' = 2", [0.0, 10.0]).event("zero", "When: cos(pi*x)");
    ramp.check(|run| run.has_events_at(each(0..=19).map(|k| 0.25 + 0.5 * k)));
}

#[test]
fn thousands_of_crossings_are_found_while_the_state_rests() {
    let fast = at_rest(10.001).event("tick", "When: sin(400*pi*t)");
    fast.check(|run| run.has_events_at(each(1..=4000).map(|k| k / 400.0)));
}

#[test]
fn a_chirp_loses_no_crossing() {
    let chirp = at_rest(20.01).event("tick", "When: sin(pi*t^2)");
    chirp.check(|run| run.has_events_at(each(1..=400).map(f64::sqrt)));
}

#[test]
fn a_sawtooth_loses_no_crossing() {
    let sawtooth = at_rest(300.0).event("half", "When: t - floor(t) - 0.5, Direction: Rising");
    sawtooth.check(|run| run.has_events_at(each(0..=299).map(|k| k + 0.5)));
}

#[test]
fn a_direction_picks_its_crossings() {
    let spring = case("x: 0, v: 1", "x' = v; v' = -x", [0.0, 10.0]);
    spring
        .event("up", "When: x, Direction: Rising")
        .event("down", "When: x, Direction: Falling")
        .check(|run| {
            run.has_events_at([PI, 2.0 * PI, 3.0 * PI]);
            assert_eq!(run.event_names(), ["down", "up", "down"]);
        });
}

#[test]
fn a_near_tangency_has_two_crossings_or_none() {
    let grazes = at_rest(10.0).event("inside", "When: (t - 3)^2 - 1e-10");
    grazes.event("outside", "When: (t - 7)^2 + 1e-10").check(|run| {
        assert_eq!(run.event_names(), ["inside", "inside"]);
        run.close(&run.event_times().iter().map(|t| t - 3.0).collect::<Vec<_>>(), &[-1e-5, 1e-5]);
    });
}

#[test]
fn the_crest_of_a_throw_is_crossed_twice() {
    let throw = case("h: 0, v: 10", "h' = v; v' = -10", [0.0, 2.0]).long();
    throw.event("crest", "When: h - 4.9995").check(|run| run.has_events_at([0.99, 1.01]));
}

#[test]
fn a_touch_is_not_a_crossing() {
    let touch =
        at_rest(2.0).event("touch", "When: (t - 1)^2").with("Integrator Settings/Stop Times=[1]");
    touch.event("flat", "When: 1 + cos(2*t)").check(|run| run.has_events_at([]));
}

#[test]
fn flat_and_steep_roots_are_located() {
    for when in [
        "(t - 1.3)^3",
        "(t - 1.3)^9",
        "tanh(1e9*(t - 1.3))",
        "sign(t - 1.3)",
        "1e-200*(t - 1.3)",
        "exp(200*(t - 1.3)) - 1",
    ] {
        decay(2.0)
            .event("root", &format!("When: {when}"))
            .long()
            .check(|run| run.has_events_at([1.3]));
    }
}

#[test]
fn a_zero_at_the_start_is_not_an_event() {
    let throw = case("h: 0, v: 4", "h' = v; v' = -10", [0.0, 2.0]);
    throw.event("ground", "When: h, Action: Stop").check(|run| {
        assert_eq!(run.solution.status, Status::Stopped);
        run.has_events_at([0.8]);
        run.ends_at(&[0.0, -4.0]);
    });
    let rounded = case("x: 0.5", "x' = 1", [1.0, 2.5]);
    rounded
        .event("time", "When: sin(pi*t)")
        .event("state", "When: cos(pi*x)")
        .check(|run| run.has_events_at([2.0, 2.0]));
}

#[test]
fn a_short_hop_from_the_surface_is_found_in_a_long_run() {
    let hop = case("h: 0, v: 0.1", "h' = v; v' = -10", [0.0, 1e6]).long();
    hop.event("ground", "When: h, Action: Stop").check(|run| run.has_events_at([0.02]));
}

#[test]
fn a_function_that_stays_zero_has_no_events() {
    let still = case("x: 0, y: 1", "x' = 0; y' = -y", [0.0, 1.0]).event("zero", "When: x");
    still.check(|run| run.has_events_at([]));
}

#[test]
fn a_function_that_is_rounding_noise_hides_no_other() {
    let exchange = case("a: 0.3, b: 0.7", "a' = -a; b' = a", [0.0, 1.0]).long();
    exchange.event("noise", "When: a + b - 1").event("tick", "When: cos(20*pi*t)").check(|run| {
        assert_eq!(run.event_names().iter().filter(|&&name| name == "tick").count(), 20);
        assert!(run.solution.events.len() < 20_000, "{}", run.solution.events.len());
    });
}

#[test]
fn an_event_at_the_final_time_counts() {
    decay(2.0).event("end", "When: t - 2").check(|run| {
        assert_eq!(run.event_times(), [2.0]);
        assert_eq!(run.solution.t.iter().filter(|&&t| t == 2.0).count(), 1);
    });
}

#[test]
fn a_stop_on_an_output_time_adds_no_second_row() {
    for time in [0.1, 0.3, 0.7, 1.0] {
        let stop = decay(1.0).event("stop", &format!("When: t - {time}, Action: Stop")).long();
        stop.with("Output/Times=[0.1, 0.3, 0.7, 1]").check(|run| {
            assert_eq!(run.solution.status, Status::Stopped);
            let outputs = [0.1, 0.3, 0.7, 1.0].into_iter().filter(|&t| t <= time);
            assert_eq!(run.solution.t, outputs.collect::<Vec<_>>());
        });
    }
}

#[test]
fn a_stop_adds_a_last_row_and_drops_later_events() {
    let stop =
        decay(2.0).event("later", "When: y - 0.4999").event("half", "When: y - 0.5, Action: Stop");
    stop.with("Output/Interval=0.25").check(|run| {
        assert_eq!(run.event_names(), ["half"]);
        run.close(&run.solution.t, &[0.0, 0.25, 0.5, LN_2]);
        run.follows(0, |t| (-t).exp());
    });
}

#[test]
fn close_events_come_in_order_in_backward_time() {
    let back = case("y: 1", "y' = -y", [1.0, -1.0]).event("high", "When: y - 3.001");
    back.event("low", "When: y - 3, Direction: Rising")
        .event("never", "When: y - 2, Direction: Falling")
        .check(|run| {
            assert_eq!(run.event_names(), ["low", "high"]);
            run.close(
                &run.event_times().iter().map(|t| 1.0 - t).collect::<Vec<_>>(),
                &[3_f64.ln(), 3.001_f64.ln()],
            );
        });
}

#[test]
fn a_function_may_be_undefined_past_its_root_or_before_it() {
    let past = decay(2.0).event("edge", "When: sqrt(y - 0.25) - 0.01");
    past.check(|run| run.has_events_at([-(0.2501_f64.ln())]));
    let before = decay(2.0).event("edge", "When: sqrt(0.5 - y) - 0.01");
    before.check(|run| run.has_events_at([-(0.4999_f64.ln())]));
}

#[test]
fn events_of_algebraic_states_are_located() {
    let dae =
        case("x: 1, z: 0", "x' = -x; 0 = z - x*sin(10*t)", [0.0, 2.0]).event("zero", "When: z");
    dae.check(|run| run.has_events_at(each(1..=6).map(|k| k * PI / 10.0)));
}

#[test]
fn an_algebraic_state_that_jumps_across_is_an_event() {
    let jump = case("x: 0, z: 0", "x' = z; 0 = z - if(t < 1, 1, -2)", [0.0, 2.0]);
    jump.event("turn", "When: z, Action: Stop").check(|run| {
        run.has_events_at([1.0]);
        run.close(&run.solution.events[0].x, &[1.0, -2.0]);
    });
}

#[test]
fn a_stiff_problem_has_its_events_early_and_late() {
    let stiff = case("u: 0, y: 1", "u' = 1e6*(1 - u); y' = -y/1e3", [0.0, 1e3]);
    stiff.event("fast", "When: u - 0.5").event("slow", "When: y - 0.5").stiff().check(|run| {
        let times = run.event_times();
        run.close(&[times[0] * 1e6, times[1] / 1e3], &[LN_2; 2]);
    });
}
