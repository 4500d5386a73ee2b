//! What one method achieved.

use serde::Serialize;

/// One solve at one tolerance.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The relative tolerance. The absolute ones keep their proportion to it.
    #[serde(rename = "relative_tolerance")]
    pub tolerance: f64,
    /// The largest error, each state's relative to that state's largest size.
    pub error: f64,
    /// The least time that creating the integrator and integrating took.
    #[serde(rename = "solve_seconds")]
    pub seconds: f64,
    /// Accepted steps.
    pub steps: usize,
    /// Evaluations of the equations.
    pub model_evaluations: usize,
}

/// One method in a [`Comparison`](super::Comparison).
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Contender {
    /// The stepper's name, with the solver if that is not the default; or `The deck's settings`.
    #[serde(rename = "name")]
    pub method: String,
    /// The overrides that select it, as `--set` takes them.
    pub settings: Vec<String>,
    /// Its solves, from the loosest tolerance.
    #[serde(rename = "runs")]
    pub trials: Vec<Trial>,
    /// The solve that just meets the comparison's target, interpolated between two trials.
    pub at_target: Option<Trial>,
    /// Why it was not tried at every tolerance.
    #[serde(rename = "message")]
    pub dropped: Option<String>,
}

/// Where the curve last comes down through an error, so that a lucky loose trial does not count.
pub(super) fn at_error(trials: &[Trial], error: f64) -> Option<Trial> {
    let first_within = trials.iter().rposition(|trial| trial.error > error).map_or(0, |i| i + 1);
    let within = *trials.get(first_within)?;
    let Some(beyond) = first_within.checked_sub(1).map(|i| trials[i]) else { return Some(within) };
    if within.error <= 0.0 {
        return Some(within);
    }
    let share = (beyond.error / error).ln() / (beyond.error / within.error).ln();
    let between = |from: f64, to: f64| from.powf(1.0 - share) * to.powf(share);
    let count = |from: usize, to: usize| between(from as f64, to as f64).round() as usize;
    Some(Trial {
        tolerance: between(beyond.tolerance, within.tolerance),
        error,
        seconds: between(beyond.seconds, within.seconds),
        steps: count(beyond.steps, within.steps),
        model_evaluations: count(beyond.model_evaluations, within.model_evaluations),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_target_is_met_where_the_curve_last_crosses_it() {
        let trial = |(error, seconds)| Trial {
            tolerance: error,
            error,
            seconds,
            steps: 1,
            model_evaluations: 1,
        };
        let trials = [(1e-7, 0.5), (1e-4, 1.0), (1e-8, 4.0)].map(trial);
        assert!((at_error(&trials, 1e-6).unwrap().seconds - 2.0).abs() < 1e-12);
        assert_eq!(at_error(&trials, 1e-3), Some(trials[0]));
        assert_eq!(at_error(&trials, 1e-9), None);
    }
}
