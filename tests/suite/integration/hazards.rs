//! Problems on which a step can pass its error test and still be wrong.

use std::f64::consts::PI;

use tempora::{Dae, IntegratorBuilder, Ode};

use super::harness::{Case, TAYLOR, case, decks_for_closures};
use crate::support::assert_close;

/// Only the end is reported, so that no interpolant is tested on the way.
fn to_end(states: &str, equations: &str, span: [f64; 2]) -> Case {
    case(states, equations, span).with(&format!("Output/Times=[{}]", span[1]))
}

#[test]
fn a_state_is_released_when_its_stiffness_fades() {
    // The integrating factor, and adaptive quadrature.
    let quench = to_end("y: 1", "y' = -1e12*exp(-10*t)*(y - 1) + t^2/100", [0.0, 10.0]);
    quench.stiff().check(|run| run.ends_at(&[4.274_948_005]));
    // Lane-Emden's equation of index 5: y = (1 + t²/3)^(−1/2).
    let star = to_end("y: 1, v: 0", "y' = v; v' = -2*v/t - y^5", [1e-12, 3.0]);
    star.stiff().check(|run| run.ends_at(&[0.5, -0.125]));
}

#[test]
fn an_empty_tank_fills_again() {
    for outflow in ["if(y > 0, sqrt(y), 0)", "sqrt(max(y, 0))"] {
        let tank = to_end("y: 1", &format!("A*y' = if(t > 5, 1, 0) - {outflow}"), [0.0, 100.0]);
        // A Rosenbrock method needs the Jacobian at the start of its step, which is infinite at y = 0.
        tank.with("Model/Parameters={A: 2}").without("Rodas5P").check(|run| run.ends_at(&[1.0]));
    }
    to_end("y: 1e-30", "y' = 1 - sqrt(y)", [0.0, 100.0]).stiff().check(|run| run.ends_at(&[1.0]));
}

#[test]
fn a_rectifier_conducts_in_every_period() {
    let equations =
        "1e-4*v' = i - v/1000; i = 1e-14*(exp(d/0.02585) - 1); 325*sin(100*pi*t) = i + d + v";
    // LSODA with short steps, on the ODE that Lambert's W reduces this to.
    to_end("v: 0, d: 0, i: 0", equations, [0.0, 0.1])
        .check(|run| run.close(&run.column(0), &[279.052_85]));
}

#[test]
fn a_step_that_leaves_a_constraint_unmet_is_repaired() {
    // Kepler's equation, which E = 9π solves at t = 9π.
    let kepler = to_end("E: 0", "E - 0.99*sin(E) = t", [0.0, 9.0 * PI]);
    kepler
        .with("Integrator Settings/Relative Tolerance=1e-3")
        .check(|run| assert!((run.column(0)[0] / (9.0 * PI) - 1.0).abs() < 2e-3));
}

#[test]
fn a_smooth_pulse_is_found_wherever_it_lies() {
    for centre in [3.7, 50.0, 81.3] {
        let gaussian = format!("y' = exp(-((t - {centre})/0.01)^2)");
        let ramps = format!("y' = tanh((t - {centre})/0.002) - tanh((t - {centre} - 0.05)/0.002)");
        for (equation, area) in [(gaussian, 0.01 * PI.sqrt()), (ramps, 0.1)] {
            to_end("y: 0", &equation, [0.0, 100.0]).long().check(|run| run.ends_at(&[area]));
        }
    }
}

#[test]
fn a_window_in_an_integrand_is_found() {
    let exact = 0.5 * PI.sqrt() * (-0.5 + 0.005_f64.powi(2) / 4.0).exp();
    to_end("y: 1", "y' = -0.01*y", [0.0, 100.0])
        .with("Responses/G/Integral=y*exp(-((t - 50)/0.5)^2)")
        .long()
        .check(|run| run.close(&[run.solution.responses["G"]], &[exact]));
}

#[test]
fn a_substrate_is_not_consumed_past_its_pole() {
    for half in [1e-4, 1e-8] {
        to_end("s: 1, p: 0", &format!("s' = -s/({half} + s); p' = s/({half} + s)"), [0.0, 3.0])
            .with("Integrator Settings/Max Number Time Steps=2000")
            .long()
            .stiff()
            .check(|run| run.ends_at(&[0.0, 1.0]));
    }
}

#[test]
fn a_titration_keeps_to_its_positive_root() {
    let charge = "Na' = 0.01; H + Na = 1e-14/H + 0.1*1.8e-5/(1.8e-5 + H)";
    // Past equivalence [OH] is the excess base, 0.1, to eight digits.
    to_end("H: 1e-3, Na: 0", charge, [0.0, 20.0])
        .with("Integrator Settings/Absolute Tolerance=1e-22")
        .stiff()
        .check(|run| run.close(&run.column(0), &[1e-13]));
}

#[test]
fn a_removable_singularity_is_passed() {
    // Twice the sine integral at 1.
    to_end("x: 1, y: 0", "x' = -1; y' = sin(x)/x", [0.0, 2.0])
        .long()
        .check(|run| run.ends_at(&[-1.0, 2.0 * 0.946_083_070_367_183]));
}

#[test]
fn a_spike_is_caught_though_it_is_quicker_than_time_can_resolve() {
    // The integral of 1/v' from reset to threshold, by adaptive quadrature.
    let period = 21.169_028_613_940_5;
    case("v: -70", "v' = (2*exp((v + 50)/2) - v - 45)/10", [0.0, 3.5 * period])
        .event("spike", "When: v - 20, Set: {v: -70}")
        .check(|run| run.has_events_at([1.0, 2.0, 3.0].map(|count| count * period)));
}

#[test]
fn a_first_guess_may_overflow() {
    // Lambert's W.
    to_end("v: 30", "(5 + t - v)/1000 = 1e-14*(exp(v/0.02585) - 1)", [0.0, 1.0])
        .check(|run| run.ends_at(&[0.697_860_724_413]));
}

#[test]
fn a_train_of_pulses_is_followed() {
    // 2π exp(−50) I₀(50) for each period.
    to_end("y: 0", "y' = exp(50*(sin(t) - 1))", [0.0, 40.0 * PI])
        .long()
        .check(|run| run.ends_at(&[40.0 * PI * 0.056561626647454184]));
}

#[test]
fn a_sine_that_has_no_effect_costs_no_steps() {
    let rates =
        ["exp(a*sin(1e4*t))", "if(t < 0, exp(9*sin(1e4*t)), 1)", "1 + exp(9*sin(1e4*t) - 90)"];
    for rate in rates {
        to_end("y: 0", &format!("y' = {rate}"), [0.0, 100.0])
            .with("Model/Parameters={a: 0}")
            .with("Integrator Settings/Max Number Time Steps=200")
            // Its series is that of every term, however small.
            .without(TAYLOR)
            .check(|run| run.ends_at(&[100.0]));
    }
}

#[test]
fn a_pulse_of_any_shape_is_found_in_time_or_in_a_state() {
    let pulses = [
        ("exp(-(X^2 - 74*X + 1369)*100)", 0.1 * PI.sqrt()),
        ("10^(-((X - 37)/0.01)^2)", 0.01 * (PI / 10_f64.ln()).sqrt()),
        ("(1 + ((X - 60)/0.01)^2)^(-3)", 0.03 * PI / 8.0),
        ("1/cosh((X - 13)/0.01)^2", 0.02),
        ("1/(1 + exp((40 - X)/0.002))/(1 + exp((X - 40.1)/0.002))", 0.1),
        ("if(X > 30, (X - 30)/0.001*exp((30 - X)/0.001), 0)", 0.001),
        ("exp(-(log((X + 1)/40)/0.001)^2)", 0.04 * PI.sqrt() * 2.5e-7_f64.exp()),
        // A parabola's positive part, rounded off at 1e-6.
        ("((1 - ((X - 47)/0.1)^2) + sqrt((1 - ((X - 47)/0.1)^2)^2 + 1e-12))/2", 0.4 / 3.0),
        // Wallis's integral.
        (
            "sin(pi*X/100)^2000",
            100.0 * (1..=1000).map(|k| 1.0 - 0.5 / f64::from(k)).product::<f64>(),
        ),
    ];
    for ((pulse, area), variable) in pulses.into_iter().flat_map(|it| [(it, "t"), (it, "s")]) {
        let equations = format!("y' = {}; s' = 1", pulse.replace('X', variable));
        let case = to_end("y: 0, s: 0", &equations, [0.0, 100.0]).long();
        case.check(|run| run.close(&run.column(0), &[area]));
    }
}

#[test]
fn two_windows_that_hide_each_other_are_found() {
    let equations = "y' = exp(-(a/0.02)^2)*exp(-(b/0.04)^2); a' = 1; b' = 2";
    to_end("y: 0, a: -30, b: -60", equations, [0.0, 100.0])
        .long()
        .check(|run| run.close(&run.column(0), &[0.02 * (0.5 * PI).sqrt()]));
}

#[test]
fn a_pulse_that_drives_only_a_gradient_is_found() {
    for method in ["Forward", "Adjoint"] {
        to_end("y: 1, s: 0", "y' = a*exp(-((s - 37)/0.01)^2); s' = 1", [0.0, 100.0])
            .with("Model/Parameters={a: 0}")
            .with("Responses/G/Terminal=y")
            .with(&format!("Sensitivity Settings/Method={method}"))
            .long()
            .check(|run| {
                assert_close(&run.solution.gradients["G"], &[0.01 * PI.sqrt()], 1e-3, 0.0)
            });
    }
}

#[test]
fn a_pole_too_near_to_resolve_is_kept_from_or_reported() {
    for uptake in ["s/(1e-11 + s)", "1/(1 + 1e-11/s)", "s/(s + 1e-20)"] {
        to_end("s: 1", &format!("s' = -{uptake}"), [0.0, 3.0]).stiff().long().check(|run| {
            let is_reported = run.solution.warnings.iter().any(|it| it.contains("`s`"));
            assert!(run.column(0)[0].abs() < 1e-7 || is_reported, "{:?}", run.solution.x);
        });
    }
}

#[test]
fn a_rectifier_is_right_at_every_tolerance() {
    let equations = "0.001*o' = 1e-12*(exp((a - o)/0.026) - 1) - o/1000; \
                     12*sin(100*pi*t) - a = 1e-12*(exp((a - o)/0.026) - 1)";
    for tolerance in [1e-2, 1e-3, 1e-4, 1e-6] {
        // DOP853 and LSODA with short steps, on the ODE that Wright's omega reduces this to.
        to_end("o: 0, a: 0", equations, [0.0, 0.2])
            .with(&format!("Integrator Settings/Relative Tolerance={tolerance}"))
            .long()
            .check(|run| assert_close(&run.column(0), &[11.010_314_567], 30.0 * tolerance, 0.0));
    }
}

#[test]
fn a_reactant_of_a_dae_stays_off_its_unstable_branch() {
    // Once `a` is used up at t = 2, `b` gathers its feed.
    to_end("b: 0, a: 1, r: 0", "b' = 0.5 - r; a' = -r; r = 1e8*a*b", [0.0, 4.0])
        .stiff()
        .check(|run| run.close(&run.column(0), &[1.0]));
}

#[test]
fn a_stiffness_that_fades_between_audits_is_noticed() {
    // The oscillator keeps the steps short. The integrating factor, and adaptive quadrature.
    let equations = "y' = -1e8*(1 - tanh((t - 3)/0.01))*(y - 1) + 0.2; p' = 3*q; q' = -3*p";
    to_end("y: 1, p: 0, q: 1", equations, [0.0, 4.0])
        .stiff()
        .check(|run| run.close(&run.column(0), &[1.185_607_274]));
}

#[test]
fn a_rust_model_is_kept_from_its_pole() {
    let uptake = Ode::new([1.0], |_, s, rate| rate[0] = -s[0] / (1e-5 + s[0]));
    for (name, mut list) in decks_for_closures(1.2) {
        list.set("Integrator Settings/Relative Tolerance", 1e-3).set("Output/Times", vec![1.2]);
        let solution = IntegratorBuilder::new(&list).unwrap().solve(&uptake).unwrap();
        assert!(solution.x[0][0].abs() < 1e-6, "{name}: {:?}", solution.x);
    }
}

#[test]
fn a_rust_rectifier_never_passes_its_source() {
    let rectifier = Dae::new([0.0, 0.0], |t, x, rate, residual| {
        let current = 1e-12 * ((x[1] - x[0]) / 0.026).exp_m1();
        residual[0] = 0.001 * rate[0] - current + x[0] / 1000.0;
        residual[1] = 12.0 * (100.0 * PI * t).sin() - x[1] - current;
    });
    // A Rosenbrock method needs a constant mass matrix, which a residual does not promise.
    for (name, mut list) in decks_for_closures(0.2).filter(|it| it.0 != "Rodas5P") {
        list.set("Integrator Settings/Relative Tolerance", 1e-3);
        let solution = IntegratorBuilder::new(&list).unwrap().solve(&rectifier).unwrap();
        assert!(solution.x.iter().all(|row| row[0] < 12.0), "{name}");
    }
}
