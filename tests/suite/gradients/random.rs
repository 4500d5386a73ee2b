//! Forward, adjoint and differences agree on random small systems.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use tempora::IntegratorBuilder;

use crate::support::{assert_close, deck};

/// A damped, nonlinearly coupled system. `z` is a definition in the ODE and a state in the DAE.
fn system([a, b, c, d, e, f]: [f64; 6], is_dae: bool) -> String {
    let (state, equation) = if is_dae {
        (", z: 0", "    - z + z^3/9 = q*x + sin(y)\n")
    } else {
        ("", "  Definitions: {z: q*x + sin(y)}\n")
    };
    format!(
        "Model:
  Parameters: {{p: {a}, q: {b}}}
  States: {{x: {c}, y: p*{d}{state}}}
  Equations:
    - x' = -2*x + p*sin(y + t) + ({e})*z
    - y' = -y*(1 + x^2) + ({f})*tanh(z) + q
{equation}Integrator Settings: {{Final Time: 1.5, Relative Tolerance: 1e-9, Absolute Tolerance: 1e-11}}
Responses:
  G: {{Integral: x*z + p*y, Terminal: z^2 + q*x, Sum: (y - d)^2, Times: [0.4, 1], Data: {{d: [1, 2]}}}}
Sensitivity Settings: {{With Respect To: [p, q, x, y]}}"
    )
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(5), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_methods_agree(numbers in prop::array::uniform6(-1.5..1.5), is_dae: bool, is_bdf: bool) {
        let stepper = if is_bdf { "Implicit BDF" } else { "Automatic" };
        let stepper = format!("Stepper Settings/Stepper Selection/Stepper Type={stepper}");
        let builder = |method: &str| {
            let method = format!("Sensitivity Settings/Method={method}");
            IntegratorBuilder::new(&deck(&system(numbers, is_dae), &[&method, &stepper])).unwrap()
        };
        let model = builder("Forward").model().unwrap();
        let forward = builder("Forward").solve(&*model).unwrap();
        let check = builder("Adjoint").setup(&*model).check_gradient().unwrap();
        assert!(check.passes() && check.comparisons.len() == 4, "{check}");
        assert_close(&check.solution.gradients["G"], &forward.gradients["G"], 1e-6, 1e-6);
    }
}
