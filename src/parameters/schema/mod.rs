//! What the settings structs declare, and decks checked against it.

mod compile;
mod conformance;
mod hints;
mod resolve;
mod shape;
mod verbosity;

pub(crate) use compile::compile;
pub(super) use conformance::{Checked, check};
pub(super) use hints::unknown_name;
pub(super) use resolve::resolve;
pub(crate) use shape::{List, Range, Setting, Shape};
pub(crate) use verbosity::{VERBOSE_OBJECT, Verbosity, VerbosityLevel, verbose_object};
