//! A deck's mistakes and warnings, gathered so that all are reported in one go.

use super::console::Console;
use super::fault::Fault;
use crate::builder::{IntegratorBuilder, mistakes_with, mistakes_with_names_alone};
use crate::integrator::agreed;
use crate::model::ModelEvaluator;
use crate::parallel::Communicator;
use crate::parameters::InputError;

/// A deck that is fit to run.
pub(super) struct Job {
    pub builder: IntegratorBuilder,
    pub model: Box<dyn ModelEvaluator>,
}

/// A deck whose settings are read, and what is wrong with it so far.
pub(super) struct Review {
    pub builder: IntegratorBuilder,
    pub mistakes: Vec<InputError>,
    pub warnings: Vec<String>,
}

impl Review {
    /// Adds the mistakes of a later check, but for those that follow from earlier ones.
    pub fn add(&mut self, found: impl IntoIterator<Item = InputError>) {
        let found = InputError::gather(found).err();
        self.mistakes.extend(found.and_then(|error| self.builder.deck().genuine(error)));
    }

    /// Finds all that a run would refuse. The deck need hold no model. Collective.
    pub fn check(mut self, console: &Console) -> Result<(IntegratorBuilder, Vec<String>), Fault> {
        let model = &self.builder.deck().model;
        let has_model = model.kind.get().is_some() || !model.typed.equations.is_empty();
        let model = has_model.then(|| self.model(&Communicator::serial(), true)).flatten();
        let reduction = model.and_then(|model| model.description().reduction.clone());
        Ok((self.conclude(console)?, reduction.map(|it| it.summary()).unwrap_or_default()))
    }

    /// The deck with its model, distributed unless it is to be swept. Collective.
    pub fn into_job(mut self, console: &Console) -> Result<Job, Fault> {
        let ranks = if self.builder.has_sweep() { &Communicator::serial() } else { &console.ranks };
        let model = self.model(ranks, !self.mistakes.is_empty());
        let builder = self.conclude(console)?;
        Ok(Job { builder, model: model.ok_or_else(|| Fault::input("the deck holds no model"))? })
    }

    /// Builds the model if that can be done, and checks the settings against it.
    fn model(
        &mut self,
        ranks: &Communicator,
        is_last_look: bool,
    ) -> Option<Box<dyn ModelEvaluator>> {
        if !self.builder.deck().knows_all_names() {
            return None;
        }
        let model = match agreed(ranks, self.builder.distributed_model(ranks)) {
            Ok(model) => model,
            Err(mistake) => {
                self.add([mistake].into_iter().chain(mistakes_with_names_alone(&self.builder)));
                return None;
            }
        };
        self.add(mistakes_with(&self.builder, &*model, is_last_look));
        let description = model.description();
        let is_static = description.algebraic.as_ref().is_some_and(|flags| !flags.contains(&false));
        if description.is_typed && is_static {
            let remark = "no equation has a derivative, so every state is algebraic; is a prime \
                          missing, as in `x' = ...`?";
            let located =
                self.builder.deck().genuine(InputError::at(&["Model", "Equations"], remark));
            self.warnings.extend(located.map(|warning| warning.to_string()));
        }
        Some(model)
    }

    /// Fails with the mistakes, or else prints the warnings.
    fn conclude(self, console: &Console) -> Result<IntegratorBuilder, Fault> {
        console.agreed(InputError::gather(self.mistakes).map_err(|all| all.in_order().into()))?;
        self.builder
            .warnings()
            .iter()
            .chain(&self.warnings)
            .for_each(|warning| console.warn(warning));
        Ok(self.builder)
    }
}
