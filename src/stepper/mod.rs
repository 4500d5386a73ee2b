//! One file or folder per family of methods.

pub(crate) mod tableau;

pub use tableau::{Tableau, TableauKind, TableauSettings};
