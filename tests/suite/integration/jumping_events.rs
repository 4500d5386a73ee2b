//! Events whose expressions jump across zero, or are flat between their crossings.

use super::harness::{case, each};

#[test]
fn a_reset_fires_at_every_jump() {
    let counters = [
        "When: t - floor(t) - 0.5, Direction: Falling",
        "When: floor(t) - n - 0.5",
        "When: sign(sin(pi*t))",
    ];
    for counter in counters {
        case("n: 0", "n' = 0", [0.25, 10.25])
            .event("tick", &format!("{counter}, Set: {{n: n + 1}}"))
            .long()
            .check(|run| run.has_events_at(each(1..=10)));
    }
    case("x: 0", "x' = 0.3", [0.0, 10.5])
        .event("full", "When: 'if(x > 0.3, 1, -1)', Set: {x: 0}")
        .long()
        .check(|run| run.has_events_at(each(1..=10)));
}

#[test]
fn a_reset_fires_at_every_jump_of_an_algebraic_state() {
    case("x: 0.5, z: 1, n: 0", "x' = 1; z = if(sin(pi*x) > 0, 1, -1); n' = 0", [0.5, 10.5])
        .event("flip", "When: z, Set: {n: n + 1}")
        .check(|run| run.has_events_at(each(1..=10)));
}

#[test]
fn a_window_in_a_flat_expression_is_found() {
    let flat = |when: &str| case("y: 0", "y' = 1", [0.5, 99.5]).event("e", when).long();
    flat("When: 'if(t > 50 and t < 51, 1, -1)'").check(|run| run.has_events_at([50.0, 51.0]));
    flat("When: 'if(t - floor(t) < 0.01, 1, -1)', Direction: Rising")
        .check(|run| run.has_events_at(each(1..=99)));
    let peaks = each(0..=15).map(|turn| 0.9_f64.asin() + turn * std::f64::consts::TAU);
    flat("When: 'max(sin(t) - 0.9, -0.01)', Direction: Rising")
        .check(|run| run.has_events_at(peaks.clone()));
}
