//! Both methods on decks whose gradients are known exactly.

use std::f64::consts::E;

use tempora::Solution;
use tempora::components::{Selection, StepperSettings};

use crate::support::{assert_close, deck, solve};

const METHODS: [&str; 2] = ["Forward", "Adjoint"];

pub(super) fn run(text: &str, method: &str, stepper: &str, more: &[&str]) -> Solution {
    let method = format!("Sensitivity Settings/Method={method}");
    let stepper = format!("Stepper Settings/Stepper Selection/Stepper Type={stepper}");
    let tight = [
        "Integrator Settings/Relative Tolerance=1e-9",
        "Integrator Settings/Absolute Tolerance=1e-12",
    ];
    let overrides = [&tight[..], &[&method, &stepper], more].concat();
    solve(&deck(text, &overrides)).unwrap_or_else(|error| panic!("{overrides:?}: {error}"))
}

/// Checks the gradient of `G` by both methods, with the default stepper and with BDF.
#[track_caller]
pub(super) fn check(text: &str, exact: &[f64]) {
    for (method, stepper) in METHODS.iter().flat_map(|m| [(m, "Automatic"), (m, "Implicit BDF")]) {
        println!("{method}, {stepper}");
        assert_close(&run(text, method, stepper, &[]).gradients["G"], exact, 2e-6, 1e-9);
    }
}

/// y = y0 / (1 + k y0 t), and G = ∫ y dt + y(2) + y(1/2).
const QUADRATIC: &str = "
Model: {Parameters: {k: 0.5}, States: {y: 2}, Equations: [y' = -k*y^2]}
Integrator Settings: {Final Time: 2}
Responses: {G: {Integral: y, Terminal: y, Sum: y, Times: [0.5]}}
Sensitivity Settings: {With Respect To: [k, y]}";

fn quadratic_gradient() -> [f64; 2] {
    [8.0 / 3.0 - 4.0 * 3_f64.ln() - 8.0 / 9.0 - 8.0 / 9.0, 2.0 / 3.0 + 1.0 / 9.0 + 4.0 / 9.0]
}

#[test]
fn every_stepper_gives_gradients_by_both_methods() {
    for stepper in Selection::<dyn StepperSettings>::names() {
        // First-order methods would take 10⁵ steps to do better.
        let is_rough = stepper.contains("Euler") || stepper == "Theta";
        let (tolerance, error) = if is_rough { ("1e-6", 1e-2) } else { ("1e-9", 1e-5) };
        let tolerance = format!("Integrator Settings/Relative Tolerance={tolerance}");
        for method in METHODS {
            println!("{method}, {stepper}");
            let solution = run(QUADRATIC, method, stepper, &[&tolerance]);
            assert_close(&solution.gradients["G"], &quadratic_gradient(), error, 0.0);
        }
    }
}

#[test]
fn every_corrector_and_linear_solver_agrees() {
    for solver in ["Dense LU", "Band LU", "Sparse LU", "GMRES", "BiCGStab", "TFQMR"] {
        let solver = format!("Linear Solver Selection/Linear Solver Type={solver}");
        for corrector in ["Simultaneous", "Staggered", "Staggered One At A Time"] {
            let corrector = format!("Sensitivity Settings/Forward/Corrector={corrector}");
            let solution = run(QUADRATIC, "Forward", "Implicit BDF", &[&solver, &corrector]);
            assert_close(&solution.gradients["G"], &quadratic_gradient(), 1e-6, 0.0);
        }
        let solution = run(QUADRATIC, "Adjoint", "Implicit BDF", &[&solver]);
        assert_close(&solution.gradients["G"], &quadratic_gradient(), 1e-6, 0.0);
    }
}

#[test]
fn checkpoints_and_interpolants_change_nothing_that_matters() {
    let settings = [
        "Checkpoint Interval=1",
        "Checkpoint Interval=7",
        "Memory Budget=0.003",
        "Interpolation=Cubic Hermite",
    ];
    for setting in settings.map(|setting| format!("Sensitivity Settings/Adjoint/{setting}")) {
        let solution = run(QUADRATIC, "Adjoint", "Implicit BDF", &[&setting]);
        assert_close(&solution.gradients["G"], &quadratic_gradient(), 1e-6, 0.0);
    }
}

#[test]
fn one_forward_run_serves_several_final_times() {
    let text = "
Model: {Parameters: {k: 0.5}, States: {y: 1}, Equations: [y' = -k*y]}
Integrator Settings: {Final Time: 4}
Responses: {G: {Terminal: y}}
Sensitivity Settings: {Adjoint: {Final Times: [2], Checkpoint Interval: 3}}";
    let solution = run(text, "Adjoint", "Automatic", &[]);
    assert_close(&[solution.responses["G(2)"]], &[1.0 / E], 1e-8, 0.0);
    assert_close(&solution.gradients["G(2)"], &[-2.0 / E], 1e-7, 0.0);
    assert_close(&solution.gradients["G"], &[-4.0 / (E * E)], 1e-7, 0.0);
}

#[test]
fn parameters_in_the_mass_matrix_and_the_start() {
    // y = a² exp(−t/m).
    let text = "
Model: {Parameters: {m: 2, a: 3}, States: {y: a^2}, Equations: [m*y' = -y]}
Integrator Settings: {Final Time: 2}
Responses: {G: {Terminal: a*y}}";
    check(text, &[13.5 / E, 27.0 / E]);
}

#[test]
fn a_mass_matrix_that_moves_with_the_state() {
    // x² = x0² + 2 p t, and z = x³ + p.
    let text = "
Model: {Parameters: {p: 1.5}, States: {x: 1, z: 0}, Equations: [x*x' = p, z = x^3 + p]}
Responses: {G: {Terminal: z}}
Sensitivity Settings: {With Respect To: [p, x]}";
    check(text, &[7.0, 6.0]);
}

#[test]
fn an_equation_that_is_nonlinear_in_the_derivative() {
    // x' = (p x)^(1/3), so x^(2/3) = 1 + 2 p^(1/3) t / 3.
    let text = "
Model: {Parameters: {p: 1}, States: {x: 1}, Initial Derivatives: {x: 2}, Equations: [x'^3 = p*x]}
Integrator Settings: {Final Time: 4.5}
Responses: {G: {Terminal: x}}";
    check(text, &[3.0]);
}

#[test]
fn a_singular_mass_matrix_that_is_not_diagonal() {
    // u = x − y decays at the rate k, and y = c u.
    let text = "
Model:
  Parameters: {k: 1, c: 2}
  States: {x: 3, y: 2}
  Equations: [x' - y' = -k*(x - y), y' - x' = k*(x - y) + y - c*(x - y)]
Responses: {G: {Terminal: y, Integral: y}}
Sensitivity Settings: {With Respect To: [k, c, x]}";
    check(text, &[-2.0 / E + 2.0 * (2.0 / E - 1.0), 1.0, 2.0]);
}

#[test]
fn through_a_bounce() {
    // The ball lands at T = √(2 h0 / g) = 1, and is then at e g T s − g s²/2, with s = t − T.
    let text = "
Model: {Parameters: {g: 10, e: 0.8}, States: {h: 5, v: 0}, Equations: [h' = v, v' = -g]}
Integrator Settings: {Final Time: 1.5}
Events: {bounce: {When: h, Direction: Falling, Set: {v: -e*v}}}
Responses: {G: {Terminal: h}}
Sensitivity Settings: {With Respect To: [g, e, h]}";
    check(text, &[0.275 - 0.05, 5.0, 0.1]);
}

#[test]
fn the_time_of_a_stop() {
    // The run stops at T = ln(1/c)/k, and G = T + (1 − c)/k.
    let text = "
Model: {Parameters: {k: 2, c: 0.5}, States: {y: 1}, Equations: [y' = -k*y]}
Events: {low: {When: y - c, Action: Stop}}
Responses: {G: {Terminal: t, Integral: y}}";
    check(text, &[-(2_f64.ln() + 0.5) / 4.0, -1.5]);
}

#[test]
fn switches_that_move_with_a_parameter_and_with_the_state() {
    // y climbs at 1 to the level c, and then at 3; the integrand turns on at the time a.
    let text = "
Model:
  Parameters: {c: 0.5, a: 1}
  States: {y: 0}
  Equations:
    - y' = if(y < c, 1, 3)
Integrator Settings: {Final Time: 2}
Responses: {G: {Integral: 'if(t > a, y, 0)'}}";
    check(text, &[-2.0, -2.0]);
}

#[test]
fn a_dose_in_a_dae_with_data_at_its_time() {
    // The datum at the dose reads z = 2 x before it.
    let text = "
Model: {Parameters: {dose: 3, at: 1}, States: {x: 1, z: 0}, Equations: [x' = -z/2, z = 2*x]}
Integrator Settings: {Final Time: 2}
Events: {dose: {When: t - at, Set: {x: x + dose}}}
Responses: {G: {Terminal: z, Sum: z, Times: [1]}}
Sensitivity Settings: {With Respect To: [dose, at, x]}";
    check(text, &[2.0 / E, 6.0 / E, 2.0 / E + 2.0 / (E * E)]);
}

#[test]
fn backward_time_and_clock_time() {
    let text = |start: f64, end: f64| {
        format!(
            "Model: {{Parameters: {{k: 1}}, States: {{y: 1}}, Equations: [y' = -k*y]}}
Integrator Settings: {{Initial Time: {start}, Final Time: {end}}}
Responses: {{G: {{Terminal: y, Integral: y}}}}"
        )
    };
    check(&text(1.0, 0.0), &[E - 1.0]);
    check(&text(1.7e9, 1.7e9 + 1.0), &[1.0 / E - 1.0]);
}

#[test]
fn a_steady_start_moves_with_the_parameters() {
    // The start is y = a / k, and G = y stays there.
    let text = "
Model: {Parameters: {a: 3, k: 2}, States: {y: 1}, Equations: [y' = a - k*y]}
Integrator Settings: {Consistent Start: States}
Responses: {G: {Terminal: y}}";
    check(text, &[0.5, -0.75]);
}

#[test]
fn hessians_of_a_dae_by_parameters_and_initial_values() {
    // G = a² x0² exp(−2k) at k = a = x0 = 1, in the order k, a, x0.
    let text = "
Model: {Parameters: {k: 1, a: 1}, States: {x: 1, z: 1}, Equations: [x'/k = -x, z = a*x]}
Responses: {G: {Terminal: z^2}}
Sensitivity Settings: {With Respect To: [k, a, x], Hessian: true, Hessian Direction: {k: 1, x: 2}}";
    let exact = [4.0, -4.0, -4.0, -4.0, 2.0, 4.0, -4.0, 4.0, 2.0].map(|entry| entry / (E * E));
    for (method, stepper) in METHODS.into_iter().zip(["Implicit BDF", "Automatic"]) {
        let solution = run(text, method, stepper, &[]);
        assert_close(&solution.hessians["G"].concat(), &exact, 2e-6, 0.0);
        assert_close(
            &solution.hessian_products["G"],
            &[-4.0, 4.0, 0.0].map(|entry| entry / (E * E)),
            2e-6,
            1e-6,
        );
    }
}

#[test]
fn a_hessian_through_an_event() {
    // After one refill, y(1) = exp(−k) / c.
    let text = "
Model: {Parameters: {k: 1, c: 0.5}, States: {y: 1}, Equations: [y' = -k*y]}
Events: {refill: {When: y - c, Direction: Falling, Set: {y: 1}}}
Responses: {G: {Terminal: y}}
Sensitivity Settings: {Hessian: true}";
    let hessian = run(text, "Adjoint", "Automatic", &[]).hessians["G"].concat();
    assert_close(&hessian, &[2.0 / E, 4.0 / E, 4.0 / E, 16.0 / E], 2e-6, 0.0);
}

#[test]
fn stiffness_that_only_a_sensitivity_feels_is_noticed() {
    let text = "
Model: {Parameters: {k: 1e5}, States: {y: 1}, Equations: [y' = 1e5 - k*y]}
Integrator Settings: {Final Time: 1000, Max Number Time Steps: 500}
Responses: {G: {Terminal: y}}";
    assert_close(&run(text, "Forward", "Automatic", &[]).gradients["G"], &[-1e-5], 1e-6, 0.0);
}

#[test]
fn a_pulse_that_drives_the_gradient_alone_is_found() {
    let text = "
Model: {Parameters: {a: 0}, States: {y: 0}, Equations: [y' = a*exp(-((t - 53)/0.1)^2)]}
Integrator Settings: {Final Time: 100}
Responses: {G: {Terminal: y}}";
    check(text, &[0.1 * std::f64::consts::PI.sqrt()]);
}
