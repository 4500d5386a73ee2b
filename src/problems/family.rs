//! The setting that picks a model.

use crate::model::ModelEvaluator;
use crate::parallel::{Communicator, Grid};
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

/// The grid that the settings `Nodes` and `Blocks` of a built-in model describe.
pub(super) fn grid<const D: usize>(
    model: &str,
    nodes: [usize; D],
    fewest_nodes: usize,
    blocks: Option<[usize; D]>,
    communicator: &Communicator,
) -> Result<Grid<D>, InputError> {
    let mistake = |key: &str, message: String| InputError::at(&["Model", model, key], message);
    if nodes.iter().any(|&count| count < fewest_nodes) {
        return Err(mistake("Nodes", format!("each axis needs {fewest_nodes} or more nodes")));
    }
    Grid::checked(nodes, communicator, None).map_err(|message| mistake("Nodes", message))?;
    Grid::checked(nodes, communicator, blocks).map_err(|message| mistake("Blocks", message))
}
