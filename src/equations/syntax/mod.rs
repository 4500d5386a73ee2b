//! From the text of an expression to its terms in postfix order.

mod lexer;
mod mistake;
mod parser;

pub(super) use lexer::{canonical, is_name};
pub(super) use mistake::Mistake;
pub(super) use parser::{Operator, Parsed, Term};
