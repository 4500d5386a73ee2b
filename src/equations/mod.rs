//! A model from typed equations: parse, differentiate, compile.
//!
//! `syntax` turns text into terms, and `scope` turns terms into a `graph`. `structure` finds the
//! form of the system and `switches` its changes of formula. `native` turns a graph into machine
//! code, which `function` and `model` put behind the model interface.

mod builtins;
mod compile;
mod distributed;
mod extend;
mod function;
mod graph;
mod model;
mod native;
mod overlay;
mod risks;
mod scope;
mod sections;
mod structure;
mod switches;
mod syntax;
#[cfg(test)]
mod tests;
mod texts;

pub(crate) use compile::compile;
pub(crate) use extend::extend;
#[cfg(feature = "cli")]
pub(crate) use native::compiling_time;
pub(crate) use texts::Texts;
