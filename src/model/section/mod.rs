//! The lists of a deck that hold expressions: `Model`, `Events` and `Responses`.

mod equations;
#[cfg_attr(not(feature = "equations"), allow(dead_code))]
mod event;
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "for expressions"))]
mod file;
mod names;
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "for expressions"))]
mod pieces;
mod response;
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "for expressions"))]
mod table;
#[cfg(test)]
mod tests;

pub(crate) use equations::{Amount, EquationsSection, Given};
pub(crate) use event::EventSection;
pub(crate) use file::{DataFile, FileSection};
pub(crate) use pieces::{Outside, Pieces};
pub(crate) use response::ResponseSection;
pub(crate) use table::TableSection;
