//! Spans, output times and the scale of time.

use std::f64::consts::{E, LN_2};

use super::harness::{TAYLOR, case, each};

const CLOCK: f64 = 1.7e9;

#[test]
fn a_clock_time_is_as_good_a_start_as_zero() {
    let decay =
        case("y: 1", "y' = -y", [CLOCK, CLOCK + 1.0]).event("half", "When: y - 0.5, Set: {y: 1}");
    decay.check(|run| {
        run.close(&[run.event_times()[0] - CLOCK], &[LN_2]);
        run.ends_at(&[2.0 / E]);
    });
}

#[test]
fn events_and_switches_of_a_clock_time_are_located() {
    let pulse =
        case("y: 0", "y' = if(t >= 1700000010 and t < 1700000011, 1, 0)", [CLOCK, CLOCK + 60.0]);
    pulse.event("tick", "When: cos(pi*(t - 1700000000)/10), Set: {y: y + 1}").check(|run| {
        let since: Vec<_> = run.event_times().iter().map(|t| t - CLOCK).collect();
        run.close(&since, &[5.0, 15.0, 25.0, 35.0, 45.0, 55.0]);
        run.ends_at(&[7.0]);
    });
}

#[test]
fn a_force_may_depend_on_a_clock_time() {
    let forced = case("y: 0", "y' = cos((t - 1700000000)/100)/100", [CLOCK, CLOCK + 100.0]);
    forced.check(|run| run.ends_at(&[1_f64.sin()]));
}

#[test]
fn no_unit_of_time_is_special() {
    for unit in [1e-15, 1e-30, 1e18] {
        let equations = format!("y' = (if(t > 2*{unit:e}, z, 0) - y)/{unit:e}; 0 = z - 1");
        let dae = case("y: 1, z: 0", &equations, [0.0, 3.0 * unit])
            .event("half", "When: y - 0.5, Direction: Falling");
        dae.long().check(|run| {
            run.has_events_at([LN_2 * unit]);
            run.ends_at(&[1.0 + (E.powi(-2) - 1.0) / E, 1.0]);
        });
        let ode = case("y: 1", &format!("y' = -y/{unit:e}"), [0.0, 2.5 * unit])
            .event("half", "When: y - 0.5, Set: {y: 1}");
        ode.long().check(|run| run.has_events_at(each(1..=3).map(|k| k * LN_2 * unit)));
    }
}

#[test]
fn an_empty_span_gives_the_consistent_start() {
    case("y: 7, z: 0", "y' = -y; 0 = z - 2*y", [3.0, 3.0]).event("never", "When: t - 3").check(
        |run| {
            assert_eq!(run.solution.t, [3.0]);
            run.ends_at(&[7.0, 14.0]);
            run.has_events_at([]);
        },
    );
}

#[test]
fn a_span_of_one_float_is_stepped() {
    let end = 1.0_f64.next_up();
    case("y: 1", "y' = -y", [1.0, end]).check(|run| {
        assert_eq!(run.solution.t, [1.0, end]);
        run.ends_at(&[1.0]);
    });
}

#[test]
fn the_last_output_is_neither_lost_nor_doubled() {
    for (end, rows) in [(0.3, 4), (0.7, 8), (0.75, 9), (-0.3, 4), (0.05, 2)] {
        case("y: 1", "y' = -y", [0.0, end]).with("Output/Interval=0.1").long().check(|run| {
            assert_eq!((run.solution.t.len(), run.solution.t[rows - 1]), (rows, end));
            run.follows(0, |t| (-t).exp());
        });
    }
}

#[test]
fn outputs_may_repeat_or_be_one_float_apart() {
    let times = [0.0, 1e-300, 0.3, 0.3, 0.3_f64.next_up(), 1_f64.next_down(), 1.0];
    case("y: 1", "y' = -y", [0.0, 1.0]).with(&format!("Output/Times={times:?}")).check(|run| {
        assert_eq!(run.solution.t, times);
        run.follows(0, |t| (-t).exp());
    });
}

#[test]
fn the_model_is_not_evaluated_past_the_final_time() {
    case("y: 1", "y' = sqrt(0.3 - t)", [0.0, 0.3])
        .check(|run| run.ends_at(&[1.0 + 0.3_f64.powf(1.5) / 1.5]));
    case("y: 1", "y' = sqrt(t - 0.1)", [0.7, 0.1])
        .check(|run| run.ends_at(&[1.0 - 0.6_f64.powf(1.5) / 1.5]));
}

#[test]
fn a_slope_may_be_singular_at_the_start() {
    // These solutions have no Taylor series there.
    case("y: 0", "y' = sqrt(t)", [0.0, 1.0]).without(TAYLOR).check(|run| run.ends_at(&[2.0 / 3.0]));
    case("y: 0", "y' = 1 + sqrt(y)", [0.0, 2.0 - 2.0 * LN_2])
        .without(TAYLOR)
        .check(|run| run.ends_at(&[1.0]));
}

#[test]
fn a_trial_point_outside_the_domain_is_retried() {
    case("y: 1", "y' = -sqrt(y)", [0.0, 1.99])
        .with("Output/Times=[0, 1.99]")
        .check(|run| run.follows(0, |t| (1.0 - 0.5 * t).powi(2)));
}

#[test]
fn a_state_at_rest_takes_few_steps() {
    case("y: 1", "y' = y*(1 - y)", [0.0, 1e6]).check(|run| {
        assert_eq!(run.solution.x.last().unwrap(), &[1.0]);
        assert!(run.solution.statistics.steps < 100);
    });
}

#[test]
fn steps_end_on_stop_times_and_respect_the_longest_step() {
    let bounded =
        case("y: 1", "y' = 0", [0.0, 1.0]).with("Integrator Settings/Stop Times=[0.77, 0.31, 5]");
    bounded.with("Integrator Settings/Max Step Size=0.1").check(|run| {
        let t = &run.solution.t;
        assert!(t.contains(&0.31) && t.contains(&0.77));
        assert!(t.windows(2).all(|pair| pair[1] - pair[0] < 0.1 + 1e-9));
    });
}

#[test]
fn a_run_may_step_past_the_final_time_and_come_back() {
    let past =
        case("y: 1", "y' = -y", [0.0, 1.0]).with("Integrator Settings/Land On Final Time=false");
    past.event("late", "When: t - 1.0000001").check(|run| {
        assert_eq!(run.solution.t.last(), Some(&1.0));
        run.ends_at(&[1.0 / E]);
        run.has_events_at([]);
    });
}

#[test]
fn a_state_that_decays_below_its_tolerance_stays_in_the_domain() {
    let decay = case("y: 1, entropy: 0", "y' = -y; entropy' = -y*log(y)", [0.0, 40.0]);
    decay.check(|run| run.ends_at(&[0.0, 1.0]));
}
