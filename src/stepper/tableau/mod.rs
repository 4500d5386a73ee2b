//! Butcher tableaus, as data.

mod butcher;
pub(crate) mod diagonal;
pub(crate) mod explicit;
pub(crate) mod implicit;
pub(crate) mod methods;
mod order;
pub(crate) mod stability;

pub use butcher::{Tableau, TableauKind};
