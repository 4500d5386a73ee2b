//! Events that set the state.

use std::f64::consts::{E, LN_2};

use tempora::{Cause, Status};

use super::harness::{Case, case, each};

#[test]
fn doses_add_up() {
    let doses =
        case("y: 0", "y' = -y/8", [0.0, 50.0]).event("dose", "When: sin(pi*t/12), Set: {y: y + 1}");
    doses.check(|run| {
        run.has_events_at([12.0, 24.0, 36.0, 48.0]);
        run.ends_at(&[each(1..=4).map(|k| ((12.0 * k - 50.0) / 8.0).exp()).sum()]);
    });
}

#[test]
fn a_row_at_the_time_of_a_reset_holds_the_state_before_it() {
    let dose = case("y: 1", "y' = -y", [0.0, 0.6]).event("dose", "When: t - 0.3, Set: {y: y + 1}");
    dose.with("Output/Times=[0.3, 0.6]").check(|run| {
        let decay = (-0.3_f64).exp();
        run.close(&run.column(0), &[decay, (decay + 1.0) * decay]);
        run.close(&run.solution.events[0].x, &[decay]);
    });
}

#[test]
fn assignments_read_the_values_before_the_event() {
    let swap = case("a: 1, b: 2", "a' = 0; b' = 0", [0.0, 2.0])
        .event("swap", "When: t - 1, Set: {a: b, b: a}");
    swap.check(|run| run.ends_at(&[2.0, 1.0]));
}

#[test]
fn simultaneous_events_all_happen() {
    let both = case("a: 1, b: 1", "a' = -a; b' = -3*b", [0.0, 1.0])
        .event("a", "When: a - 0.5, Set: {a: 1}");
    both.event("b", "When: b - 0.125, Set: {b: 1}").check(|run| {
        run.has_events_at([LN_2; 2]);
        run.ends_at(&[2.0 / E, 8.0 / E.powi(3)]);
    });
}

#[test]
fn a_reset_does_not_lose_an_event_that_only_rounding_puts_later() {
    let ramp = case("y: 0", "y' = 1", [0.0, 7.1]).event("full", "When: y - 0.7, Set: {y: 0}");
    ramp.event("cubed", "When: y^3 - 0.343").event("tripled", "When: 3*y - 2.1").check(|run| {
        run.has_events_at(each(1..=10).flat_map(|k| [0.7 * k; 3]));
    });
}

#[test]
fn a_reset_leads_to_other_events_but_its_jump_is_none() {
    let tank = case("y: 0", "y' = 1", [0.0, 2.75]).event("full", "When: y - 1, Set: {y: 0}");
    tank.event("half", "When: y - 0.5").check(|run| {
        assert_eq!(run.event_names(), ["half", "full", "half", "full", "half"]);
        run.has_events_at([0.5, 1.0, 1.5, 2.0, 2.5]);
    });
}

#[test]
fn an_event_just_after_a_reset_is_found() {
    let chain = case("y: 0, n: 0", "y' = 1; n' = 0", [0.0, 2.0])
        .event("first", "When: t - 1, Set: {y: 5 - 1e-9}");
    chain.event("second", "When: y - 5, Set: {n: n + 1}").check(|run| {
        assert_eq!(run.event_names(), ["first", "second"]);
        run.ends_at(&[6.0, 1.0]);
    });
}

#[test]
fn a_counter_that_leaves_the_motion_alone_counts_each_crossing_once() {
    let spring = case("x: 1, v: 0, n: 0", "x' = v; v' = -x; n' = 0", [0.0, 30.0]).long();
    spring
        .event("count", "When: x, Set: {n: n + 1}")
        .check(|run| run.ends_at(&[30_f64.cos(), -(30_f64.sin()), 10.0]));
}

#[test]
fn a_thermostat_cycles() {
    let room = case("T: 18, on: 1", "T' = 10 + 20*on - T; on' = 0", [0.0, 4.0]);
    let room = room.event("hot", "When: T - 22, Direction: Rising, Set: {on: 0}");
    let half_cycle = 1.5_f64.ln();
    room.event("cold", "When: T - 18, Direction: Falling, Set: {on: 1}")
        .check(|run| run.has_events_at(each(1..=9).map(|k| k * half_cycle)));
}

#[test]
fn a_state_may_rest_on_the_surface_after_its_event() {
    let tank = case("y: 0, open: 1", "y' = open; open' = 0", [0.0, 5.0]);
    tank.event("full", "When: y - 1, Set: {open: 0}").check(|run| {
        run.has_events_at([1.0]);
        run.ends_at(&[1.0, 0.0]);
    });
}

#[test]
fn a_neuron_fires_a_thousand_times() {
    let neuron = case("v: 0", "v' = 2 - v", [0.0, 1000.5 * LN_2]).long();
    neuron
        .event("spike", "When: v - 1, Set: {v: 0}")
        .check(|run| run.has_events_at(each(1..=1000).map(|k| k * LN_2)));
}

/// A ball dropped from 5 above a floor, which first lands at t = 1.
fn ball(floor: f64, restitution: f64, direction: &str, end: f64) -> Case {
    let bounce = format!("When: h - {floor}, Direction: {direction}, Set: {{v: -{restitution}*v}}");
    case(&format!("h: {}, v: 0", floor + 5.0), "h' = v; v' = -10", [0.0, end])
        .event("bounce", &bounce)
}

#[test]
fn an_elastic_ball_bounces_on() {
    for direction in ["Falling", "Both"] {
        ball(2.0, 1.0, direction, 40.0)
            .long()
            .check(|run| run.has_events_at(each(0..=19).map(|k| 2.0 * k + 1.0)));
    }
}

#[test]
fn bounces_accumulate_at_any_restitution_and_floor() {
    let balls = [
        (0.0, 0.5, "Falling"),
        (0.0, 0.9, "Both"),
        (0.0, 0.01, "Falling"),
        (1.0, 0.7, "Both"),
        (-3.0, 0.2, "Falling"),
        (100.0, 0.8, "Falling"),
    ];
    for (floor, restitution, direction) in balls {
        let limit = (1.0 + restitution) / (1.0 - restitution);
        ball(floor, restitution, direction, 30.0).long().check_failure(
            &[Cause::EventsAccumulate],
            |run, failure| {
                assert_eq!(failure.culprit.as_deref(), Some("bounce"));
                run.close(&run.event_times()[..2], &[1.0, 1.0 + 2.0 * restitution]);
                // Bounces lower than the error are lost, and their length goes as its root.
                assert!((failure.t - limit).abs() < 0.5 * run.accuracy.sqrt() * limit, "{failure}");
                assert!(run.column(0).iter().all(|&h| h > floor - 1e-6));
            },
        );
    }
}

#[test]
fn a_ball_can_be_brought_to_rest() {
    let bounce =
        "When: h, Direction: Falling, Set: {v: 'if(v < -1, -v/2, 0)', g: 'if(v < -1, g, 0)'}";
    case("h: 5, v: 0, g: 10", "h' = v; v' = -g; g' = 0", [0.0, 5.0])
        .event("bounce", bounce)
        .long()
        .check(|run| {
            run.has_events_at([1.0, 2.0, 2.5, 2.75, 2.875]);
            assert!(run.solution.x.last().unwrap().iter().all(|value| value.abs() < 1e-9));
        });
}

#[test]
fn a_ball_bounces_between_walls_in_backward_time() {
    let free = case("x: 0, v: 1", "x' = v; v' = 0", [0.0, -10.0])
        .event("wall", "When: x^2 - 1, Set: {v: -v}");
    free.check(|run| run.has_events_at([-1.0, -3.0, -5.0, -7.0, -9.0]));
}

#[test]
fn a_dae_restarts_consistently() {
    let dae = case("x: 2, z: 0", "x' = -z; 0 = z^3 + z - x^3 - x", [0.0, 2.0]);
    dae.event("refill", "When: z - 1, Direction: Falling, Set: {x: 2}")
        .with("Output/Interval=0.05")
        .check(|run| {
            run.has_events_at([LN_2, 2.0 * LN_2]);
            run.follows(1, |t| 2.0 * (-(t % LN_2)).exp());
        });
}

#[test]
fn a_ball_bounces_on_an_algebraic_gap() {
    let dae = case("h: 6, v: 0, gap: 0", "h' = v; v' = -10; 0 = exp(gap) - h", [0.0, 2.8]).long();
    dae.event("bounce", "When: gap, Set: {v: -v/2}")
        .check(|run| run.has_events_at([1.0, 2.0, 2.5, 2.75]));
}

#[test]
fn a_stop_reports_the_state_before_its_reset() {
    let stop =
        case("y: 0", "y' = 1", [0.0, 2.0]).event("full", "When: y - 1, Action: Stop, Set: {y: 7}");
    stop.check(|run| {
        assert_eq!(run.solution.status, Status::Stopped);
        run.ends_at(&[1.0]);
    });
}

#[test]
fn a_reset_to_nan_is_named() {
    let bad = case("y: 0", "y' = 1", [0.0, 2.0]).event("bad", "When: y - 1, Set: {y: sqrt(-y)}");
    bad.check_failure(&[Cause::NotFinite], |run, failure| {
        assert!(
            failure.to_string().contains("`bad`") && failure.to_string().contains("`y`"),
            "{failure}"
        );
        run.close(&[failure.t], &[1.0]);
    });
}
