//! Runs that fail by one route, and are made again by another.

use tempora::{IntegratorBuilder, Row};

use super::harness::STEPPER;
use crate::support::{assert_close, deck, solve};

/// It falls to exp(−50) and comes back to 1/2. An error that makes it negative blows up.
const REGROWTH: &str = "
Model: {States: {n: 0.5}, Equations: [n' = (t - 10)*n*(1 - n)]}
Integrator Settings: {Final Time: 20}
Output: {Times: [0, 1, 20]}";

#[test]
fn a_state_that_strays_below_the_default_tolerance_gets_a_finer_one() {
    let mut repeats = 0;
    for stepper in ["Automatic", "Tsit5", "Adams", "Implicit BDF", "Radau5", "Rodas5P"] {
        let builder = IntegratorBuilder::new(deck(REGROWTH, &[]).set(STEPPER, stepper)).unwrap();
        let (model, mut rows) = (builder.model().unwrap(), Vec::new());
        let mut sink = |row: &Row| {
            rows.push((row.t, row.x[0]));
            Ok(())
        };
        let warnings = builder.setup(&*model).solve_into(&mut sink).unwrap().warnings;
        assert_eq!(rows.iter().map(|row| row.0).collect::<Vec<_>>(), [0.0, 1.0, 20.0]);
        assert!(!warnings.is_empty(), "{stepper}");
        if let Some(warning) = warnings.iter().find(|it| it.contains("made again")) {
            repeats += 1;
            assert!(warning.contains("rows until t = 1 "), "{warning}");
            assert_close(&[rows[2].1], &[0.5], 1e-2, 0.0);
        }
    }
    assert!(repeats > 0);
}

#[test]
fn an_adjoint_that_stalls_gives_way_to_the_forward_method() {
    // The stiff state is at rest, and so are its sensitivities. Its adjoint is not.
    let text = "
Model: {Parameters: {k: 1}, States: {y: 1, z: 1}, Equations: [y' = 1e14*(1 - y), z' = -k*z]}
Responses: {G: {Terminal: z, Integral: y}}
Sensitivity Settings: {Method: Adjoint, With Respect To: [k, Initial Time]}";
    let solution = solve(deck(text, &[]).set(STEPPER, "Tsit5")).unwrap();
    let z = (-1_f64).exp();
    assert_close(&solution.gradients["G"], &[-z, z - 1.0], 1e-5, 0.0);
    assert!(solution.warnings.iter().any(|it| it.contains("by the forward method")));
}
