//! The tolerances that a deck gives a problem.

use std::sync::Arc;

use super::problem::Problem;
use crate::control::Limits;
use crate::deck::Deck;
use crate::parameters::InputError;
use crate::system::{Tolerances, WeightRule};

pub(super) fn tolerances(
    deck: &Deck,
    problem: &Problem,
    limits: &Limits,
) -> Result<Tolerances, InputError> {
    let settings = &deck.integrator;
    let relative = limits.relative_tolerance.unwrap_or(settings.relative_tolerance);
    let absolute = match limits.absolute_tolerance {
        Some(absolute) => vec![absolute],
        None => problem.absolute_tolerances(&settings.absolute_tolerance)?,
    };
    let ranks = &problem.description.communicator;
    if relative == 0.0 && ranks.any(absolute.contains(&0.0)) && problem.weight_rule.is_none() {
        let path = ["Integrator Settings", "Relative Tolerance"];
        return Err(InputError::at(
            &path,
            "the relative and absolute tolerances cannot both be zero",
        ));
    }
    let largest = || ranks.max(absolute.iter().copied().fold(0.0, f64::max));
    let tolerances = Tolerances {
        relative,
        rule: problem.weight_rule.clone().or_else(|| registered_rule(deck, relative, &absolute)),
        integral_relative: settings.integrals.relative_tolerance.unwrap_or(relative),
        integral_absolute: vec![settings.integrals.absolute_tolerance.unwrap_or_else(largest)],
        absolute,
        tests_integrals: settings.integrals.is_tested,
        tests_sensitivities: deck.sensitivity.as_ref().is_none_or(|it| it.forward.is_tested),
        suppresses_algebraic: settings.suppresses_algebraic,
    };
    Ok(match problem.refinement {
        Some(refinement) => tolerances.refined(refinement.factor),
        None => tolerances,
    })
}

fn registered_rule(deck: &Deck, relative: f64, absolute: &[f64]) -> Option<WeightRule> {
    let selection = &deck.stepping.control.weights;
    let (selection, absolute) = (selection.get().map(|_| selection.clone())?, absolute.to_vec());
    Some(Arc::new(move |x: &[f64], weights: &mut [f64]| {
        let Some(rule) = selection.get() else { return };
        for ((weight, &x), &absolute) in weights.iter_mut().zip(x).zip(absolute.iter().cycle()) {
            *weight = rule.weight(x, relative, absolute).min(1e150);
        }
    }))
}
