//! From the text of an expression to its terms in postfix order.

mod advice;
mod lexer;
mod mistake;
mod parser;
mod term;

pub(super) use lexer::{is_name, token_spans};
pub(super) use mistake::{Mistake, Span};
pub(super) use term::{Operator, Parsed, Reference, Term};
