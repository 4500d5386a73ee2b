//! A state that is exactly zero, and that nothing feeds, stays exactly zero.

use super::harness::{Run, TAYLOR, case};

/// The large entries below the diagonal make elimination exchange rows.
const INVADER: &str = "m' = m; a' = 3000*m + 3 + sin(t) - a^3";

fn stays_zero(states: usize) -> impl Fn(&Run) {
    move |run| (0..states).for_each(|state| assert!(run.column(state).iter().all(|&x| x == 0.0)))
}

#[test]
fn an_unstable_zero_stays_under_every_linear_solver() {
    let gmres = |kind| format!("GMRES, GMRES: {{Preconditioner Type: {kind}}}");
    let direct = ["Dense LU", "Band LU", "Sparse LU", "BiCGStab", "TFQMR"].map(String::from);
    for solver in direct.into_iter().chain(["None", "Band", "Incomplete LU"].map(gmres)) {
        case("m: 0, a: 1", INVADER, [0.0, 2.0])
            .with(&format!("Linear Solver Selection={{Linear Solver Type: {solver}}}"))
            .check(stays_zero(1));
    }
}

#[test]
fn a_loop_of_zeros_stays_beside_a_zero_that_is_fed() {
    let equations =
        "E' = 400*S*I - E; I' = E - I; S' = 1 + sin(t) - 4000*S*I - S; R' = 900*I + S - R";
    case("E: 0, I: 0, S: 1, R: 0", equations, [0.0, 2.0]).check(|run| {
        stays_zero(2)(run);
        // S = 1 + (sin t − cos t + exp(−t))/2.
        run.follows(2, |t| 1.0 + 0.5 * (t.sin() - t.cos() + (-t).exp()));
    });
}

#[test]
fn zeros_stay_in_a_dae() {
    let equations = "m' = g; g = m*w; a' = 300*m + 70*g + 3 + sin(t) - a; w = a + 50*g";
    case("g: 0, m: 0, w: 0, a: 1", equations, [0.0, 2.0]).check(stays_zero(2));
}

#[test]
fn the_sensitivities_of_a_zero_are_not_zero() {
    // m = m(0) exp(t) + s (exp(t) − 1), whatever k is.
    case("m: 0, a: 1", "m' = m + s; a' = 3000*m + k + sin(t) - a^3", [0.0, 2.0])
        .with("Model/Parameters={s: 0, k: 3}")
        .with("Responses/G/Terminal=m")
        .with("Sensitivity Settings={Method: Forward, With Respect To: [m, s, k]}")
        .long()
        // It has no series for sensitivities.
        .without(TAYLOR)
        .check(|run| {
            stays_zero(1)(run);
            let gradient = &run.solution.gradients["G"];
            run.close(&[gradient[0], gradient[1]], &[2_f64.exp(), 2_f64.exp_m1()]);
            assert_eq!(gradient[2], 0.0);
        });
}
