//! Gives a deck's names their meanings, and turns its expressions into nodes.
//!
//! Every name stands for a template: a node in terms of its own indices or arguments, which each use
//! replaces. So definitions and functions leave no trace in the graph, and arrays keep their indices.

mod builtins;
mod declarations;
mod items;
mod keys;
mod lowering;
mod names;
mod order;
mod parameters;
mod reductions;
mod scope;
mod subscripts;
mod tables;
mod values;

pub(super) use builtins::Builtin;
pub(super) use declarations::{Declared, Plan};
pub(super) use lowering::Indices;
pub(super) use scope::{Kind, Scope};
pub(super) use tables::Table;
pub(super) use values::texts_in;
