//! Fixed steps of explicit methods, which leave out every pass that they can.

use tempora::{Cause, Error, IntegratorBuilder, Ode, ParameterList};

use crate::support::assert_close;

/// Four steps of 0.25.
fn builder(stepper: &str) -> IntegratorBuilder {
    let text = format!(
        "
Output: {{Times: [1]}}
Integration Control Strategy Selection:
  Integration Control Strategy Type: Simple Integration Control Strategy
  Simple Integration Control Strategy: {{Take Variable Steps: false, Fixed dt: 0.25}}
Stepper Settings: {{{stepper}}}"
    );
    IntegratorBuilder::new(&ParameterList::from_text(&text, "deck").unwrap()).unwrap()
}

fn explicit(tableau: &str) -> IntegratorBuilder {
    builder(&format!(
        "Stepper Selection: {{Stepper Type: Explicit RK}}, \
         Runge Kutta Butcher Tableau Selection: {{Runge Kutta Butcher Tableau Type: {tableau}}}"
    ))
}

#[test]
fn each_step_multiplies_by_the_stability_polynomial() {
    // Eight Euler steps as one, with every number of terms in a stage.
    let row = |stage| (0..8).map(|k| if k < stage { 0.125 } else { 0.0 }).collect::<Vec<_>>();
    let a: Vec<_> = (0..8).map(row).collect();
    let eighths = format!("Custom, Custom: {{A: {a:?}, b: {:?}}}", row(8));
    type Polynomial = fn(f64) -> f64;
    let cases: [(&str, Polynomial); 4] = [
        ("Explicit 4 Stage", |z| 1.0 + z + z * z / 2.0 + z.powi(3) / 6.0 + z.powi(4) / 24.0),
        ("Forward Euler", |z| 1.0 + z),
        ("Custom, Custom: {A: [[0], [0.5], [0, 1]], b: [0, 1, 0]}", |z| 1.0 + z + z * z / 2.0),
        (&eighths, |z| (1.0 + z / 8.0).powi(8)),
    ];
    for (tableau, polynomial) in cases {
        for n in [1, 7, 8, 67, 9001] {
            let rate = move |i: usize| -1.0 - i as f64 / n as f64;
            let model =
                Ode::new(vec![1.0; n], move |_, x, dx| (0..n).for_each(|i| dx[i] = rate(i) * x[i]));
            let exact: Vec<_> = (0..n).map(|i| polynomial(0.25 * rate(i)).powi(4)).collect();
            assert_close(&explicit(tableau).solve(&model).unwrap().x[0], &exact, 1e-14, 0.0);
        }
    }
}

#[test]
fn a_rate_that_is_undefined_only_inside_a_step_or_at_the_very_end_fails_the_run() {
    let tsit5 = builder("Stepper Selection: {Stepper Type: Tsit5}");
    for builder in
        [explicit("Explicit 4 Stage"), explicit("Explicit 2 Stage 2nd order by Runge"), tsit5]
    {
        for (from, to) in [(0.8, 0.9), (0.9999, 1.1)] {
            let model = Ode::new(vec![1.0; 5000], move |t, x, dx| {
                dx.copy_from_slice(x);
                dx[4999] = if from < t && t < to { f64::NAN } else { x[4999] };
            });
            let Err(Error::Failed(failure)) = builder.solve(&model) else { panic!("it passed") };
            assert_eq!(failure.cause, Cause::NotFinite);
        }
    }
}
