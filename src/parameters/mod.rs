//! The hierarchical list, its readers, and errors that point into the file.

mod convert;
mod error;
mod formats;
mod losses;
mod names;
mod number;
mod own_names;
mod path;
mod piro;
mod place;
mod registry;
#[cfg(test)]
pub(crate) mod sample;
pub(crate) mod schema;
mod selection;
mod settings;
mod sheet;
#[cfg(test)]
mod tests;
mod tree;

pub use convert::FromParameter;
pub use error::InputError;
pub(crate) use losses::Losses;
pub(crate) use names::nearest;
pub(crate) use number::lowered;
#[cfg_attr(not(feature = "equations"), allow(unused_imports, reason = "for expressions"))]
pub(crate) use own_names::canonical;
pub(crate) use own_names::find_names;
#[doc(hidden)]
pub use registry::__private;
pub use registry::Family;
pub(crate) use registry::{family, member_notes, register};
pub(crate) use schema::{Verbosity, VerbosityLevel};
pub use selection::Selection;
pub(crate) use settings::Loaded;
pub(crate) use sheet::{Block, Sheet};
pub use tree::{ParameterList, ParameterValue};
