//! Keeping states on their declared side of zero.

use crate::model::Sign;
use crate::system::{State, System};

/// A violation up to this size, in units of the tolerances, is error and is projected away.
const NEGLIGIBLE: f64 = 1.0;

/// How far inside a strict bound a state is put, in the same units.
const MARGIN: f64 = 1e-3;

/// Moves a state that has strayed across zero back to its side.
pub(super) fn project(system: &System, x: &mut [f64]) {
    for &(i, sign) in &system.evaluator.constraints {
        if !sign.admits(x[i]) {
            let margin = MARGIN / system.norms.weights[i];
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
    /// Whether the state was already at zero and heading across, so that shorter steps would only
    /// creep along by being moved back.
    pub is_driven: bool,
}

/// Repairs small violations at the end of a step and tells whether there were any, or reports the
/// first large one.
pub(super) fn enforce(
    system: &System,
    from: &State,
    to: &mut State,
    h: f64,
) -> Result<bool, Violation> {
    let is_large = |&&(i, sign): &&(usize, Sign)| {
        !sign.admits(to.x[i]) && to.x[i].abs() * system.norms.weights[i] > NEGLIGIBLE
    };
    let overshoots = system.evaluator.constraints.iter().filter(is_large);
    let overshoots = overshoots.map(|&(i, _)| (i, to.x[i] / (to.x[i] - from.x[i])));
    let worst = overshoots.max_by(|a, b| a.1.total_cmp(&b.1));
    let strays = system.evaluator.constraints.iter().any(|&(i, sign)| !sign.admits(to.x[i]));
    // One reduction tells both: −1 stands for no violation, and 0 for small ones.
    let overshoot =
        system.norms.ranks.max(worst.map_or(f64::from(strays) - 1.0, |(_, share)| share));
    if overshoot > 0.0 {
        let ratio = (0.9 * (1.0 - overshoot)).max(0.1);
        let state = worst.map(|(state, _)| state);
        let is_driven = system.norms.ranks.any(state.is_some_and(|i| {
            from.x[i].abs() * system.norms.weights[i] <= 2.0 * MARGIN
                && h * from.x_dot[i] / to.x[i] > 0.5
        }));
        return Err(Violation { state, ratio, is_driven });
    }
    project(system, &mut to.x);
    Ok(overshoot == 0.0)
}
