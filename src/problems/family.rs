//! The setting that picks a model.

use crate::model::ModelEvaluator;
use crate::parallel::Communicator;
use crate::parameters::{InputError, family};

/// The settings of a model that decks pick by name, with `Model / Model Type`.
pub trait ModelSettings: Send + Sync {
    /// The model, with its default parameters. One that can be distributed takes this rank's share
    /// of its state; any other ignores the communicator.
    ///
    /// # Errors
    /// When the settings describe no model.
    fn build(&self, communicator: &Communicator) -> Result<Box<dyn ModelEvaluator>, InputError>;
}

family!(
    ModelSettings,
    key = "Model Type",
    default = "Equations",
    doc = "The model: equations typed in this list, or a model written in Rust and registered.",
);
