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
    /// Whether the equations push it across from zero itself, so that no step can help.
    pub is_driven: bool,
}

/// Repairs small violations at the end of a step and tells whether there were any, or reports the
/// first large one.
pub(super) fn enforce(system: &System, from: &State, to: &mut State) -> Result<bool, Violation> {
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
        return Err(Violation { state, ratio, is_driven: false });
    }
    project(system, &mut to.x);
    Ok(overshoot == 0.0)
}

/// Looks for a state at zero whose own equation would take it across in a step of `h`. Small steps
/// would creep on for ever, each moved back. `at` is made consistent.
#[cold]
pub(super) fn find_driven(system: &mut System, at: &mut State, h: f64) -> Option<Violation> {
    system.derivative(at.t, &mut at.x, &mut at.x_dot).ok()?;
    let is_driven = |&&(i, sign): &&(usize, Sign)| {
        let (change, weight) = (h * at.x_dot[i], system.norms.weights[i]);
        at.x[i].abs() * weight <= 2.0 * MARGIN
            && !sign.admits(change)
            && change.abs() * weight > 10.0 * MARGIN
            && !system.consistency.null_space.algebraic.contains(&i)
    };
    let state = system.evaluator.constraints.iter().find(is_driven).map(|&(state, _)| state);
    let violation = Violation { state, ratio: 0.0, is_driven: true };
    system.norms.ranks.any(state.is_some()).then_some(violation)
}
