//! Parameters that events set.

use super::harness::case;

#[test]
fn a_thermostat_reads_the_parameter_that_it_sets() {
    case("T: 0", "T' = 2*power - T", [0.0, 2.0])
        .with("Model/Parameters={power: 1}")
        .event("hot", "When: T >= 1, Set: {power: 0}")
        .event("cold", "When: T <= 0.5 and power == 0, Set: {power: 1}")
        .check(|run| {
            assert_eq!(run.solution.warnings, [""; 0]);
            run.has_events_at([2.0, 4.0, 6.0].map(f64::ln));
        });
}

#[test]
fn a_parameter_keeps_its_bits_in_steps_and_between_them() {
    let models = [
        ("x: 0, y: 0", "x' = if(m == 0.7, 1, 2); y' = -3*(y - 1000*m*cos(t))"),
        (
            "x: 0, y: 0, z: 0",
            "x' + y' = if(m == 0.7, 1, 2) + z; y' = z; z = -3*(y - 1000*m*cos(t))",
        ),
    ];
    for ((states, equations), locates) in models.iter().flat_map(|it| [(it, true), (it, false)]) {
        case(states, equations, [0.0, 2.0])
            .with("Model/Parameters={m: 0.7}")
            .with(&format!("Integrator Settings/Locate Switches={locates}"))
            .event("change", "At: 1, Set: {m: 1.3}")
            .with("Responses/G={Sum: (m - 0.7)*(m - 1.3), Times: [0.13, 0.77, 1, 1.21, 1.9, 2]}")
            .long()
            .check(|run| {
                assert_eq!(run.solution.responses["G"], 0.0);
                run.follows(0, |t| t + (t - 1.0).max(0.0));
            });
    }
}

#[test]
fn a_tiny_parameter_is_no_small_state() {
    case("x: 0", "x' = 1e14*k", [0.0, 2.0])
        .with("Model/Parameters={k: 1e-14}")
        .event("change", "At: 1, Set: {k: -2*k}")
        .check(|run| {
            assert_eq!(run.solution.warnings, [""; 0]);
            run.follows(0, |t| t - 3.0 * (t - 1.0).max(0.0));
        });
}

#[test]
fn a_steady_start_is_that_of_the_first_value() {
    // An unstable state, which only Newton's method finds, and one of a family.
    let models = [
        ("a: 1.5", "a' = a^2 - if(k == 3, k, 0)", 3_f64.sqrt()),
        ("a: 1, b: 0", "a' = b - if(k == 3, k, 0)*a; b' = k*a - b", 0.25),
    ];
    for (states, equations, steady) in models {
        case(states, equations, [0.0, 1.0])
            .with("Model/Parameters={k: 3}")
            .with("Integrator Settings/Consistent Start=States")
            .event("change", "At: 1, Set: {k: 1}")
            .with("Responses/G={Sum: k, Times: [0]}")
            .long()
            .check(|run| {
                assert_eq!((run.solution.responses["G"], run.solution.warnings.len()), (3.0, 0));
                run.follows(0, |_| steady);
            });
    }
}
