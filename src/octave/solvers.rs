//! `ode15i` and `ode15s`: from their arguments to a model and an integrator.

use super::options::{Mass, Options};
use super::trajectory::{Recorder, Trajectory};
use crate::builder::IntegratorBuilder;
use crate::integrator::{Error, Extras};
use crate::model::{Dae, Description, ModelEvaluator, Ode};
use crate::parameters::InputError;

// Erasing the closures' types compiles the integration once for all callers.
type Residual<'a> = dyn Fn(f64, &[f64], &[f64], &mut [f64]) + Sync + 'a;
type RightHandSide<'a> = dyn Fn(f64, &[f64], &mut [f64]) + Sync + 'a;

/// Solves F(t, y, y') = 0, where `residual` takes t, y and y', and writes F.
///
/// Two entries in `tspan` return every step, and more return just those times; they may decrease.
/// `yp0` and the algebraic entries of `y0` are first guesses, from which a consistent start is
/// found. If the integration fails, the [`Failure`](crate::Failure) holds the points before.
pub fn ode15i(
    residual: impl Fn(f64, &[f64], &[f64], &mut [f64]) + Sync,
    tspan: &[f64],
    y0: &[f64],
    yp0: &[f64],
    mut options: Options,
) -> Result<Trajectory, Error> {
    if options.jacobian.is_some() {
        let message = "ode15i needs both ∂F/∂y and ∂F/∂y': use `implicit_jacobian`";
        return Err(InputError::new(message).into());
    }
    let recorder = begin(tspan, y0, ("yp0", yp0), &mut options)?;
    let residual: &Residual = &residual;
    let mut model = Dae::new(y0, residual)
        .describe(|model| options.describe(model).with_initial_derivative(yp0));
    if let Some(fill) = &options.implicit_jacobian {
        model = model.with_jacobian(|at, by_y, by_yp| fill(at.t, at.x, at.x_dot, by_y, by_yp));
    }
    integrate(&model, &options, recorder)
}

/// Solves M y' = f(t, y), where `f` takes t and y, and writes the right-hand side. M is the identity
/// unless the options give one. Times, the start and failures are as in [`ode15i`].
pub fn ode15s(
    f: impl Fn(f64, &[f64], &mut [f64]) + Sync,
    tspan: &[f64],
    y0: &[f64],
    mut options: Options,
) -> Result<Trajectory, Error> {
    if options.implicit_jacobian.is_some() {
        return Err(InputError::new("ode15s needs just ∂f/∂y: use `jacobian`").into());
    }
    let slope = options.initial_slope.take().unwrap_or_else(|| vec![0.0; y0.len()]);
    let recorder = begin(tspan, y0, ("InitialSlope", &slope), &mut options)?;
    let f: &RightHandSide = &f;
    let describe = |model: Description| options.describe(model).with_initial_derivative(slope);
    let mut ode = Ode::new(y0, f).describe(describe);
    if let Some(fill) = &options.jacobian {
        ode = ode.with_jacobian(|at, by_y| fill(at.t, at.x, by_y));
    }
    match &options.mass {
        Mass::Identity => integrate(&ode, &options, recorder),
        Mass::Constant(entries) => {
            integrate(&ode.with_mass_matrix(entries.iter().copied()), &options, recorder)
        }
        Mass::Varying(product) => {
            let model = ode.with_varying_mass_matrix(|at, out| product(at.t, at.x, at.x_dot, out));
            integrate(&model, &options, recorder)
        }
    }
}

/// Checks the arguments, and takes the options that concern the output.
fn begin<'a, 'f>(
    tspan: &'a [f64],
    y0: &[f64],
    (slope_name, slope): (&str, &[f64]),
    options: &mut Options<'f>,
) -> Result<Recorder<'a, 'f>, InputError> {
    let is_finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
    let is_monotonic = tspan.is_sorted_by(|a, b| a < b) || tspan.is_sorted_by(|a, b| a > b);
    if tspan.len() < 2 || !is_monotonic || !(tspan[tspan.len() - 1] - tspan[0]).is_finite() {
        let message = "tspan must hold two or more finite times that only rise or only fall";
        return Err(InputError::new(message));
    } else if y0.is_empty() || !is_finite(y0) {
        return Err(InputError::new("y0 must hold one or more finite values"));
    } else if slope.len() != y0.len() || !is_finite(slope) {
        let message = format!("{slope_name} must hold {} finite values, as y0 does", y0.len());
        return Err(InputError::new(message));
    }
    options.check(y0.len())?;
    Ok(Recorder::new(tspan, options))
}

fn integrate(
    model: &dyn ModelEvaluator,
    options: &Options,
    recorder: Recorder,
) -> Result<Trajectory, Error> {
    let events = &options.events;
    let setup = IntegratorBuilder::new(&options.deck(recorder.span()))?.setup(model);
    let extras = Extras { event_values: Some(&events), ..Extras::default() };
    let run = recorder.record(&mut setup.carry_out(|mut job| job.start(extras))?)?;
    if options.stats {
        let counts = run.statistics;
        println!("{} successful steps", counts.steps);
        println!("{} failed attempts", counts.rejected_steps);
        println!("{} function evaluations", counts.model_evaluations);
    }
    Ok(run)
}
