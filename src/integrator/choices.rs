//! What a deck's settings come to, where several lists have a say.

use std::sync::Arc;

use super::problem::Problem;
use super::settings::Deck;
use crate::control::{IntegrationControl, Limits, Pace};
use crate::parameters::{InputError, Selection};
use crate::stepper::StepperSettings;
use crate::system::{Tolerances, WeightRule};

impl Deck {
    pub(crate) fn pacing(&self, length: f64) -> Result<Box<dyn IntegrationControl>, InputError> {
        let pacing = match self.pacing.get() {
            Some(settings) => settings.create(length)?,
            None => Box::new(Pace::AtMost(f64::INFINITY)),
        };
        let is_held =
            self.stepping.control.strategy.get().is_some_and(|control| control.is_fixed());
        match (pacing.pace(), is_held) {
            (Pace::AtMost(cap), true) => {
                match self.integrator.limits().initial_step.unwrap_or(cap).min(cap) {
                    step if step.is_finite() => Ok(Box::new(Pace::Fixed(step))),
                    _ => Err(InputError::at(
                        &[
                            "Stepper Settings",
                            "Step Control Settings",
                            "Step Control Strategy Selection",
                        ],
                        "a fixed step control needs a step: set `Fixed dt`, `Max dt` or `Initial Step Size`",
                    )),
                }
            }
            _ => Ok(pacing),
        }
    }

    pub(super) fn stepper(&self) -> Result<&dyn StepperSettings, InputError> {
        let stepper: &Selection<_> = &self.stepping.stepper;
        stepper.get().ok_or_else(|| InputError::new("no stepper is selected"))
    }

    pub(crate) fn limits(&self) -> Result<Limits, InputError> {
        let control = self.stepping.control.strategy.get().map(|control| control.limits());
        let limits = control
            .transpose()?
            .unwrap_or_default()
            .or(self.stepper()?.limits()?)
            .or(self.integrator.limits());
        match limits.min_step.zip(limits.max_step) {
            Some((least, most)) if least > most => Err(InputError::at(
                &["Integrator Settings", "Min Step Size"],
                format!("the shortest step, {least}, is longer than the longest, {most}"),
            )),
            _ => Ok(limits),
        }
    }

    pub(super) fn tolerances(
        &self,
        problem: &Problem,
        limits: &Limits,
    ) -> Result<Tolerances, InputError> {
        let settings = &self.integrator;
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
        Ok(Tolerances {
            relative,
            rule: problem.weight_rule.clone().or_else(|| self.registered_rule(relative, &absolute)),
            integral_relative: settings.integrals.relative_tolerance.unwrap_or(relative),
            integral_absolute: vec![settings.integrals.absolute_tolerance.unwrap_or_else(largest)],
            absolute,
            tests_integrals: settings.integrals.is_tested,
            tests_sensitivities: self.sensitivity.as_ref().is_none_or(|it| it.forward.is_tested),
            suppresses_algebraic: settings.suppresses_algebraic,
        })
    }

    fn registered_rule(&self, relative: f64, absolute: &[f64]) -> Option<WeightRule> {
        let selection = &self.stepping.control.weights;
        let (selection, absolute) =
            (selection.get().map(|_| selection.clone())?, absolute.to_vec());
        Some(Arc::new(move |x: &[f64], weights: &mut [f64]| {
            let Some(rule) = selection.get() else { return };
            for ((weight, &x), &absolute) in weights.iter_mut().zip(x).zip(absolute.iter().cycle())
            {
                *weight = rule.weight(x, relative, absolute).min(1e150);
            }
        }))
    }
}
