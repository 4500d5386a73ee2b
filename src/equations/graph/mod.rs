//! Expressions as a graph with shared subexpressions, and their exact derivatives.

mod algebra;
mod derivative;
mod interval;
mod jacobian;
mod limit;
mod list;
mod node;
mod series;
mod solve;
mod special;
mod store;
mod taylor;

pub(super) use jacobian::{Rows, TooLarge};
pub(super) use list::List;
pub(super) use node::{Binary, Id, Node, Series, Slot, Slots, Source, Ternary, Unary};
pub(super) use store::{Graph, position};
pub(super) use taylor::Taylor;
