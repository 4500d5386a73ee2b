//! Differential-algebraic systems.

use std::f64::consts::E;

use tempora::Cause;

use super::harness::case;

#[test]
fn poor_guesses_are_made_consistent() {
    let guesses = [
        ("z^3 + z - x^3 - x", 0.0),
        ("z^3 + z - x^3 - x", -1e4),
        ("exp(z) - exp(x)", -10.0),
        ("exp(z) - exp(x)", 50.0),
        ("atan(z - x)", 30.0),
        ("log(z) - log(x)", 100.0),
        ("log(z) - log(x)", 0.0),
        ("sqrt(z) - sqrt(x)", 0.0),
        ("1/z - 1/x", 0.0),
        ("z^2 - x^2", 0.0),
        ("z^3 - x^3", 0.0),
        ("tanh(z - x)", 10.0),
        ("1e-12*(z - x)", 0.0),
        ("1e12*(z - x)", 0.0),
    ];
    for (equation, guess) in guesses {
        println!("{equation} from {guess}");
        let dae =
            case(&format!("x: 2, z: {guess}"), &format!("x' = -z; 0 = {equation}"), [0.0, 1.0]);
        dae.long().check(|run| {
            run.close(&run.solution.x[0], &[2.0, 2.0]);
            run.ends_at(&[2.0 / E; 2]);
        });
    }
}

#[test]
fn a_diode_starts_from_zero_volts() {
    // With i = 1e-12 (exp(40 u) − 1), the source is chosen so that u = 0.5.
    let source = 0.5 + 1e4 * 1e-12 * 20_f64.exp_m1();
    let circuit = format!("q' = i; 0 = i - 1e-12*(exp(40*u) - 1); 0 = {source} - u - 1e4*i");
    case("q: 0, i: 0, u: 0", &circuit, [0.0, 1.0]).check(|run| run.follows(2, |_| 0.5));
}

#[test]
fn algebraic_states_are_accurate_between_steps() {
    let dae = case("x: 1, z: 0", "x' = -x/100; 0 = z - x*sin(7*t)", [0.0, 5.0])
        .with("Output/Interval=0.01");
    dae.check(|run| run.follows(1, |t| (-t / 100.0).exp() * (7.0 * t).sin()));
}

#[test]
fn a_system_may_be_purely_algebraic() {
    let circle = case("a: 1, b: 0", "0 = a^2 + b^2 - 1; 0 = a*sin(t) - b*cos(t)", [0.0, 6.0]);
    circle.with("Output/Interval=0.1").event("up", "When: a").check(|run| {
        run.follows(0, f64::cos);
        run.follows(1, f64::sin);
        assert_eq!(run.solution.events.len(), 2);
    });
}

#[test]
fn a_mass_matrix_may_be_full() {
    let coupled = case("a: 1, b: 1", "2*a' + b' = -2*a - 2*b; a' + 3*b' = -a - 6*b", [0.0, 1.0]);
    coupled.check(|run| run.ends_at(&[1.0 / E, E.powi(-2)]));
}

#[test]
fn a_mass_matrix_may_be_singular_with_no_zero_column() {
    // A capacitor between two nodes: a − b decays, and a + b = sin t is algebraic.
    let circuit = "a' - b' = -(a - b) + a + b - sin(t); a' - b' = -(a - b) - (a + b - sin(t))";
    case("a: 3, b: 1", circuit, [0.0, 2.0]).with("Output/Interval=0.1").check(|run| {
        run.follows(0, |t| 0.5 * t.sin() + (-t).exp());
        run.follows(1, |t| 0.5 * t.sin() - (-t).exp());
    });
}

#[test]
fn a_mass_matrix_may_depend_on_the_state_and_time() {
    case("y: 1", "y*y' = 1", [0.0, 4.0]).check(|run| run.ends_at(&[3.0]));
    case("y: 1", "(1 + t)*y' = -y", [0.0, 3.0]).check(|run| run.ends_at(&[0.25]));
    let product = case("a: 1, b: 1", "a*b' + b*a' = 1; 0 = a - b", [0.0, 3.0]);
    product.check(|run| run.ends_at(&[2.0, 2.0]));
}

#[test]
fn a_derivative_may_stand_with_a_tiny_factor() {
    let layer = case("x: 1, z: 0", "x' = -x; 1e-9*z' = x - z", [0.0, 1.0]).stiff();
    layer.check(|run| {
        assert_eq!(run.solution.x[0], [1.0, 0.0]);
        run.ends_at(&[1.0 / E; 2]);
    });
}

#[test]
fn equations_may_be_nonlinear_in_the_derivative() {
    case("y: 1", "y'^3 + y' = -y^3 - y", [0.0, 1.0]).check(|run| run.ends_at(&[1.0 / E]));
    case("y: 0", "exp(y') = 1 + t", [0.0, E - 1.0]).check(|run| run.ends_at(&[1.0]));
    case("y: 1", "y'^3 = -y^3", [0.0, 1.0]).check(|run| run.ends_at(&[1.0 / E]));
    let weissinger =
        case("y: sqrt(1.5)", "t*y^2*y'^3 - y^3*y'^2 + t*(t^2 + 1)*y' - t^2*y = 0", [1.0, 10.0]);
    weissinger.check(|run| run.ends_at(&[100.5_f64.sqrt()]));
}

#[test]
fn an_initial_derivative_picks_the_branch() {
    for slope in [1.0, -1.0] {
        let either = case("y: 1", "y'^2 = y^2", [0.0, 1.0])
            .with(&format!("Model/Initial Derivatives/y={}", 0.3 * slope));
        either.check(|run| run.ends_at(&[f64::exp(slope)]));
    }
}

#[test]
fn a_dae_runs_backward() {
    let dae = case("x: 1, z: 0", "x' = -z; 0 = z^3 + z - x^3 - x", [1.0, 0.0]);
    dae.check(|run| run.ends_at(&[E, E]));
}

#[test]
fn a_run_may_start_from_a_steady_state() {
    let steady = case("y: 5", "y' = 8 + t - y^3", [0.0, 0.0])
        .with("Integrator Settings/Consistent Start=States");
    steady.check(|run| run.ends_at(&[2.0]));
}

/// A point that a rod keeps on the unit circle, so that x = cos t and the rod's force is 1.
const ON_A_CIRCLE: &str = "x: 1, y: 0, u: 0, v: 1, force: 0";

#[test]
fn stabilised_index_2_keeps_its_constraints() {
    let equations = "x' = u - mu*x; y' = v - mu*y; u' = -force*x; v' = -force*y; 0 = x^2 + y^2 - 1; 0 = x*u + y*v";
    let rod = case(&format!("{ON_A_CIRCLE}, mu: 0"), equations, [0.0, 5.0])
        .with("Integrator Settings/Suppress Algebraic Error=true");
    rod.with("Output/Interval=0.5").index_2().check(|run| {
        run.follows(0, f64::cos);
        run.follows(3, f64::cos);
        assert!(
            run.column(4)[1..].iter().all(|force| (force - 1.0).abs() < 1e-2),
            "{:?}",
            run.column(4)
        );
    });
}

#[test]
fn linear_index_2_is_solved_with_its_algebraic_error_suppressed() {
    let driven = case("x: 0, w: 1, z: 0", "x' = z; w' = -w; 0 = x - sin(t)", [0.0, 2.0])
        .with("Integrator Settings/Suppress Algebraic Error=true");
    driven.with("Output/Interval=0.5").index_2().check(|run| {
        run.follows(0, f64::sin);
        assert!(
            run.solution
                .t
                .iter()
                .zip(run.column(2))
                .skip(1)
                .all(|(t, z)| (z - t.cos()).abs() < 1e-2)
        );
    });
}

#[test]
fn index_3_is_solved_or_diagnosed() {
    let equations = "x' = u; y' = v; u' = -force*x; v' = -force*y; 0 = x^2 + y^2 - 1";
    case(ON_A_CIRCLE, equations, [0.0, 1.0]).long().check_any(|run| match &run.failure {
        Some(failure) => {
            assert_eq!(failure.cause, Cause::HighIndex, "{failure}");
            assert!(failure.to_string().contains("`force`"), "{failure}");
        }
        None => run.follows(0, f64::cos),
    });
}

#[test]
fn a_start_that_breaks_a_hidden_constraint_is_diagnosed() {
    let off = case("x: 1, z: 0", "x' = z; 0 = x - sin(t)", [0.0, 1.0]);
    off.check_failure(&[Cause::HighIndex, Cause::NoConsistentStart], |_, failure| {
        assert!(failure.to_string().contains("index"), "{failure}");
    });
}
