//! From the text of an expression to its terms in postfix order.

mod advice;
mod lexer;
mod mistake;
mod parser;

pub(super) use lexer::{is_name, token_spans};
pub(super) use mistake::Mistake;
pub(super) use parser::{Operator, Parsed, Term};
