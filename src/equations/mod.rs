//! A model from typed equations: parse, differentiate, compile.
//!
//! `syntax` turns text into terms, and `language` turns terms into a `graph` whose arrays are still
//! `indexed`. `compile` reads a deck's `sections` with those, and hands them to a `backend`: small
//! models are `unrolled`, and large ones become `loops`. `structure` finds the form of the system,
//! `index` reduces its index, and `switches` finds its changes of formula. `native` makes the machine code behind each `function`.

mod backend;
mod compile;
mod deferred;
mod distributed;
mod edges;
mod events;
mod excursions;
mod extend;
mod function;
mod graph;
mod index;
mod indexed;
mod language;
mod loops;
mod model;
mod native;
mod overlay;
mod risks;
mod second_order;
mod sections;
mod straight;
mod structure;
mod surfaces;
mod switches;
mod syntax;
#[cfg(test)]
mod tests;
mod texts;
mod unrolled;

pub(crate) use compile::{Lists, compile};
pub(crate) use extend::extend;
#[cfg(feature = "cli")]
pub(crate) use native::compiling_time;
#[cfg(feature = "cli")]
pub(crate) use texts::Texts;
