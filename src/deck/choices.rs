//! What a deck's settings come to, where several lists have a say.

use super::root::Deck;
use crate::control::{IntegrationControl, Limits, Pace};
use crate::parameters::{InputError, Selection};
use crate::stepper::StepperSettings;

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

    /// The mistake of `Verify` beside something that rules out a second, tighter solve.
    pub(crate) fn cannot_verify(obstacle: &str) -> InputError {
        let message = format!("`Verify` cannot be combined with {obstacle}");
        InputError::at(&["Integrator Settings", "Verify"], message)
    }

    pub(crate) fn check_verify(&self) -> Result<(), InputError> {
        let length = (self.integrator.final_time - self.integrator.initial_time).abs();
        let is_fixed = || self.pacing(length).is_ok_and(|it| matches!(it.pace(), Pace::Fixed(_)));
        let obstacle = match self.integrator.verifies {
            true if is_fixed() => {
                "fixed steps, which no tolerance shortens; `tempora convergence` measures their error"
            }
            true if self.restart.file.is_some() => "a restart file, which holds one solve",
            _ => return Ok(()),
        };
        Err(Self::cannot_verify(obstacle))
    }

    pub(crate) fn stepper(&self) -> Result<&dyn StepperSettings, InputError> {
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
}
