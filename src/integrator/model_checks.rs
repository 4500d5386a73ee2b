//! Mistakes in a caller's own functions that would otherwise give a wrong result in silence.

use super::step_loop::StepLoop;
use crate::model::ModelError;
use crate::parameters::InputError;

/// A NaN that no arithmetic makes, and that adding to it leaves as it is.
const UNWRITTEN: u64 = 0x7ff8_7e57_0000_0001;

/// The first of `n` values that a function leaves as it finds it, or only adds to.
fn first_unwritten(
    n: usize,
    write: impl FnOnce(&mut [f64]) -> Result<(), ModelError>,
) -> Option<usize> {
    let mut values = vec![f64::from_bits(UNWRITTEN); n];
    write(&mut values).ok()?;
    values.iter().position(|value| value.abs().to_bits() == UNWRITTEN)
}

/// Checks the equations and the error weights at the initial point. Collective.
pub(super) fn check(step_loop: &mut StepLoop) -> Result<(), InputError> {
    let (system, at) = (&mut step_loop.system, &step_loop.current);
    let (model, n) = (system.evaluator.model, system.layout().states);
    let description = model.description();
    let name = |state: usize| description.state_name(state);
    let point = system.evaluator.point(at.t, &at.x, &at.x_dot);
    if !description.is_typed
        && let Some(state) = first_unwritten(n, |out| model.evaluate(&point, out))
    {
        return Err(InputError::new(format!(
            "the model does not assign entry {state} of its output, the equation of `{}`; it must \
             write every entry, and cannot count on zeros there",
            name(state)
        )));
    }
    if system.norms.tolerances.rule.is_none() {
        return Ok(());
    }
    system.norms.reweigh(&at.x);
    let weights = &system.norms.weights[..n];
    match weights.iter().position(|&weight| !(weight > 0.0 && weight.is_finite())) {
        Some(state) => Err(InputError::new(format!(
            "the error weight of `{}` is {}; it must be positive and finite",
            name(state),
            weights[state]
        ))),
        None => Ok(()),
    }
}
