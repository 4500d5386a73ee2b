//! The hierarchical list, its readers, and errors that point into the file.

mod error;
mod names;
mod registry;
mod selection;

pub use error::InputError;
pub(crate) use names::nearest;
#[doc(hidden)]
pub use registry::__private;
pub use registry::Family;
pub(crate) use registry::{family, register};
pub use selection::Selection;
