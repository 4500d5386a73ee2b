//! The tolerances that a deck gives a problem.

use std::sync::Arc;

use super::inputs::{Wanted, arrays_first};
use super::problem::Problem;
use crate::control::Limits;
use crate::deck::{AbsoluteTolerance, DEFAULT_ABSOLUTE_TOLERANCE, Deck};
use crate::parameters::InputError;
use crate::system::{Tolerances, WeightRule};

const ABSOLUTE: [&str; 2] = ["Integrator Settings", "Absolute Tolerance"];

impl Problem<'_> {
    /// One tolerance for all states, or one for each on this rank. Collective.
    pub fn absolute_tolerances(&self, setting: &AbsoluteTolerance) -> Result<Vec<f64>, InputError> {
        let model = &*self.description;
        let indices = (0..model.shown_size()).map(|state| model.global_index(state));
        let mut own: Vec<f64> = match setting {
            AbsoluteTolerance::All(all) => return Ok(vec![all.0]),
            AbsoluteTolerance::Each(each) => match self.global_states() {
                n if n == each.len() => indices.map(|index| each[index].0).collect(),
                n => {
                    let message = format!("there are {} tolerances for {n} states", each.len());
                    return Err(InputError::at(&ABSOLUTE, message));
                }
            },
            AbsoluteTolerance::Named(named) => {
                let whole = self.by_name(named.iter().map(|(name, it)| (name.as_str(), it.0)))?;
                let of = |index: usize| whole.get(index).copied();
                indices.map(|index| of(index).unwrap_or(DEFAULT_ABSOLUTE_TOLERANCE)).collect()
            }
        };
        if model.hides_states() {
            // The least and the largest tolerance serve as defaults, so these change neither.
            own.resize(model.size(), own.iter().copied().fold(0.0, f64::max));
        }
        Ok(own)
    }

    /// The tolerances of the whole state, as far as the last that is named.
    fn by_name<'n>(
        &self,
        named: impl Iterator<Item = (&'n str, f64)> + Clone,
    ) -> Result<Vec<f64>, InputError> {
        let found = self.find_states(&named.clone().map(|(name, _)| name).collect::<Vec<_>>());
        let (mut entries, mut mistakes) = (Vec::new(), Vec::new());
        for (name, value) in named {
            let path = [ABSOLUTE[0], ABSOLUTE[1], name];
            match found.get(name) {
                Some(found) => entries.push((name, found, value)),
                None => mistakes.push(self.unknown(&path, name, Wanted::State)),
            }
        }
        mistakes.extend(arrays_first(&ABSOLUTE, &mut entries, |found| found.is_array).err());
        InputError::gather(mistakes)?;
        let end = found.values().map(|found| found.places.end).max().unwrap_or(0);
        let mut whole = vec![DEFAULT_ABSOLUTE_TOLERANCE; end];
        entries.into_iter().for_each(|(_, found, value)| whole[found.places.clone()].fill(value));
        Ok(whole)
    }
}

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
        absolute: problem.absolute_tolerance.map_or(absolute, |all| vec![all]),
        tests_integrals: settings.integrals.is_tested,
        tests_sensitivities: deck.sensitivity.as_ref().is_none_or(|it| it.forward.is_tested),
        suppresses_algebraic: settings.suppresses_algebraic
            || problem.description.has_declared_index(),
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
