//! Butcher tableaus, as data.

mod butcher;
mod custom;
pub(crate) mod diagonal;
pub(crate) mod explicit;
mod family;
pub(crate) mod implicit;
pub(crate) mod methods;
mod named;
mod options;
mod order;
pub(crate) mod stability;

pub use butcher::{Tableau, TableauKind};
pub use family::TableauSettings;
