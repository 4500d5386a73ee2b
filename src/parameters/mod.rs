//! The hierarchical list, its readers, and errors that point into the file.

mod convert;
mod error;
mod formats;
mod names;
mod number;
mod path;
mod piro;
mod place;
mod registry;
#[cfg(test)]
pub(crate) mod sample;
pub(crate) mod schema;
mod selection;
mod settings;
#[cfg(test)]
mod tests;
mod tree;

pub use convert::FromParameter;
pub use error::InputError;
pub(crate) use names::nearest;
#[doc(hidden)]
pub use registry::__private;
pub use registry::Family;
pub(crate) use registry::{family, member_notes, register};
pub(crate) use schema::{Verbosity, VerbosityLevel};
pub use selection::Selection;
pub(crate) use settings::Loaded;
pub use tree::{ParameterList, ParameterValue};
