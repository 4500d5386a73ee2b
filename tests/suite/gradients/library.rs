//! Gradients of Rust models, recordings, and the gradient check.

use tempora::{Dae, Error, IntegratorBuilder, ModelEvaluator, Ode, Point, Response};

use crate::support::{assert_close, deck};

const SETTINGS: &str = "
Integrator Settings: {Final Time: 2, Relative Tolerance: 1e-9, Absolute Tolerance: 1e-12}
Sensitivity Settings: {Adjoint: {Checkpoint Interval: 4}}";

fn builder(overrides: &[&str]) -> IntegratorBuilder {
    IntegratorBuilder::new(&deck(SETTINGS, overrides)).unwrap()
}

fn final_value() -> Response {
    Response::new("G").terminal(|at: &Point, out: &mut [f64]| out[0] = at.x[0])
}

/// x = exp(−k t) with k = 1/2, so G = 1/e and dG/dk = −2/e.
fn decay() -> Ode<'static, impl tempora::Function> {
    Ode::with_parameters([1.0], [("k", 0.5)], |_, x, p, dx| dx[0] = -p[0] * x[0])
        .describe(|model| model.with_response(final_value()))
}

#[test]
fn closures_with_no_derivatives_get_gradients_by_differences() {
    let implicit = Dae::with_parameters([1.0, 0.0], [("k", 0.5)], |_, x, dx, p, residual| {
        (residual[0], residual[1]) = (dx[0] + x[1], x[1] - p[0] * x[0]);
    })
    .describe(|model| model.with_response(final_value()));
    for model in [&decay() as &dyn ModelEvaluator, &implicit] {
        for method in ["Forward", "Adjoint"] {
            let solution =
                builder(&[&format!("Sensitivity Settings/Method={method}")]).solve(model).unwrap();
            assert_close(&solution.gradients["G"], &[-2.0 * (-1_f64).exp()], 1e-6, 0.0);
        }
    }
}

#[test]
fn the_adjoint_state_and_a_backward_problem_of_ones_own() -> Result<(), Error> {
    let model = decay();
    let mut recording = builder(&[]).setup(&model).record()?;
    let adjoint: Vec<f64> =
        recording.adjoint_states("G", &[0.0, 1.0, 2.0])?.iter().map(|at| at.x[0]).collect();
    assert_close(&adjoint, &[1.0, (-0.5_f64).exp(), (-1_f64).exp()], 1e-7, 0.0);

    let forward = recording.trajectory();
    let remaining_area = Ode::new([0.0], move |t, _, slope| {
        forward.state(t, slope);
        slope[0] = -slope[0];
    });
    let span = [
        "Integrator Settings/Initial Time=2",
        "Integrator Settings/Final Time=0",
        "Output/Times=[1, 0]",
    ];
    let areas = recording.solve_backward(builder(&span).setup(&remaining_area))?.x.concat();
    assert_close(
        &areas,
        &[1.0, 0.0].map(|t: f64| 2.0 * ((-0.5 * t).exp() - (-1_f64).exp())),
        1e-7,
        0.0,
    );
    Ok(())
}

#[test]
fn the_check_passes_a_right_jacobian_and_names_a_wrong_entry() {
    let check = |factor: f64| {
        let model =
            decay().with_jacobian(move |at, jacobian| jacobian.add(0, 0, -factor * at.p[0]));
        builder(&["Sensitivity Settings/Method=Adjoint"]).setup(&model).check_gradient().unwrap()
    };
    let (right, wrong) = (check(1.0), check(2.0));
    assert!(right.passes() && right.comparisons.len() == 1, "{right}");
    assert!(!wrong.comparisons[0].agrees, "{wrong}");
    assert_eq!(
        (wrong.disagreements[0].equation.as_deref(), &wrong.disagreements[0].variable[..]),
        (Some("x0"), "x0")
    );
}

#[test]
fn a_misspelt_input_is_named_with_the_nearest() {
    let error =
        builder(&["Sensitivity Settings/With Respect To=[kk]"]).solve(&decay()).unwrap_err();
    assert!(error.to_string().contains("`kk`; did you mean `k`"), "{error}");
}
