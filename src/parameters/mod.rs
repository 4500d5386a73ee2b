//! The hierarchical list, its readers, and errors that point into the file.

mod error;

pub use error::InputError;
