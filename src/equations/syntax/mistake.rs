//! A mistake in an expression, and how it is shown.

use std::ops::Range;

/// A range of bytes in an expression's text.
pub(crate) type Span = Range<usize>;

/// How many characters are quoted on each side of the start of a mistake.
const CONTEXT: usize = 40;

#[derive(Debug)]
pub(crate) struct Mistake {
    span: Span,
    message: String,
}

impl Mistake {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self { span, message: message.into() }
    }

    /// The message, then the nearby text with a pointer under the mistake.
    pub fn show(&self, text: &str) -> String {
        if text.trim().is_empty() {
            return self.message.clone();
        }
        let (before, after) = text.split_at(self.span.start);
        let start = before.char_indices().nth_back(CONTEXT).map_or(0, |(i, _)| i);
        let end = after.char_indices().nth(CONTEXT).map_or(after.len(), |(i, _)| i);
        let ellipsis = |cut| if cut { "..." } else { "" };
        let left = format!("{}{}", ellipsis(start > 0), &before[start..]);
        let line = format!("{left}{}{}", &after[..end], ellipsis(end < after.len()));
        let width = after[..end.min(self.span.len())].chars().count().max(1);
        format!(
            "{}\n    {}\n    {}{}",
            self.message,
            line.replace(char::is_control, " "),
            " ".repeat(left.chars().count()),
            "^".repeat(width)
        )
    }
}
