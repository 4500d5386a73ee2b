//! Every length that has a vector kernel or a factorisation of its own.

use std::f64::consts::PI;

use super::harness::case;

/// A release build specialises each length up to 8, and vectorises from 24 in blocks of up to 64.
#[test]
fn every_size_of_system_follows_its_closed_form() {
    for n in (1..=9).chain([13, 17, 24, 25, 67]) {
        // The slowest mode of a chain with fixed ends keeps its shape.
        let shape = |i: usize| (PI * i as f64 / (n + 1) as f64).sin();
        let rate = 2.0 - 2.0 * (PI / (n + 1) as f64).cos() + 1.0;
        let name = |i: usize| if (1..=n).contains(&i) { format!("u{i}") } else { "0".to_owned() };
        let states: Vec<_> = (1..=n).map(|i| format!("u{i}: {}", shape(i))).collect();
        let equation = |i: usize| format!("u{i}' = {} - 3*u{i} + {}", name(i - 1), name(i + 1));
        let equations: Vec<_> = (1..=n).map(equation).collect();
        let chain = case(&states.join(", "), &equations.join(";"), [0.0, 0.5]);
        chain.with("Output/Interval=0.01").check(|run| {
            (1..=n).for_each(|i| run.follows(i - 1, |t| shape(i) * (-rate * t).exp()));
        });
    }
}
