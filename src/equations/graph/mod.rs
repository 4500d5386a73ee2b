//! Expressions as a graph with shared subexpressions, and their exact derivatives.

mod algebra;
mod derivative;
mod interval;
mod jacobian;
mod node;
mod store;
mod taylor;

pub(super) use jacobian::{Rows, TooLarge};
pub(super) use node::{Binary, Id, Node, Slot, Slots, Ternary, Unary};
pub(super) use store::Graph;
pub(super) use taylor::Taylor;
