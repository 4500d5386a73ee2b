//! Keeping states on their declared side of zero.

use crate::model::Sign;
use crate::system::{State, System};

/// A violation up to this size, in units of the tolerances, is error and is projected away.
const NEGLIGIBLE: f64 = 1.0;

/// Moves a state that has strayed across zero back to its side.
pub(super) fn project(system: &System, x: &mut [f64]) {
    for &(i, sign) in &system.evaluator.constraints {
        if !sign.admits(x[i]) {
            let margin = 1e-3 / system.norms.weights[i];
            x[i] = match sign {
                Sign::Positive => margin,
                Sign::Negative => -margin,
                Sign::NonNegative | Sign::NonPositive => 0.0,
            };
        }
    }
}

/// A step that takes a state well across zero.
#[derive(Debug, Clone, Copy)]
pub(super) struct Violation {
    /// The state, on the rank that has it.
    pub state: Option<usize>,
    /// The share of the step that would have stopped short of zero.
    pub ratio: f64,
}

/// Repairs small violations at the end of a step, or reports the first large one.
pub(super) fn enforce(system: &System, from: &State, to: &mut State) -> Result<(), Violation> {
    let is_large = |&&(i, sign): &&(usize, Sign)| {
        !sign.admits(to.x[i]) && to.x[i].abs() * system.norms.weights[i] > NEGLIGIBLE
    };
    let overshoots = system.evaluator.constraints.iter().filter(is_large);
    let overshoots = overshoots.map(|&(i, _)| (i, to.x[i] / (to.x[i] - from.x[i])));
    let worst = overshoots.max_by(|a, b| a.1.total_cmp(&b.1));
    let overshoot = system.norms.ranks.max(worst.map_or(0.0, |(_, share)| share));
    if overshoot > 0.0 {
        let ratio = (0.9 * (1.0 - overshoot)).max(0.1);
        return Err(Violation { state: worst.map(|(state, _)| state), ratio });
    }
    project(system, &mut to.x);
    Ok(())
}
