//! The lists of a deck that hold expressions: `Model`, `Events` and `Responses`.

mod equations;
mod event;
mod response;

pub(crate) use equations::EquationsSection;
pub(crate) use event::EventSection;
pub(crate) use response::ResponseSection;
