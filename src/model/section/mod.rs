//! The lists of a deck that hold expressions: `Model`, `Events` and `Responses`.

mod equations;
mod event;
mod file;
mod pieces;
mod response;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use equations::EquationsSection;
pub(crate) use event::EventSection;
pub(crate) use file::{DataFile, FileSection};
pub(crate) use pieces::{Outside, Pieces};
pub(crate) use response::ResponseSection;
pub(crate) use table::TableSection;
