//! What the user most likely meant by tokens that do not parse, or that parse by accident.

use super::lexer::Token;
use super::mistake::{Mistake, Span};
use crate::equations::language::Builtin;

pub const CUT_BY_COMMA: &str = "Inside `[...]` or `{...}` a comma ends the item, which cuts an \
    expression in two: put it in quotes, or on a line of its own";

/// An expression's text and tokens.
#[derive(Clone, Copy)]
pub struct Advisor<'a> {
    pub text: &'a str,
    pub tokens: &'a [(Token, Span)],
}

impl Advisor<'_> {
    fn spelling(&self, token: usize) -> &str {
        &self.text[self.tokens[token].1.clone()]
    }

    fn is_function(&self, token: usize) -> bool {
        Builtin::named(self.spelling(token)).is_some()
    }

    /// Explains a token that cannot follow the complete operand before it.
    pub fn unexpected(&self, at: usize) -> Mistake {
        let (before, here) = (self.spelling(at - 1), self.spelling(at));
        let after = self.tokens.get(at + 1).map(|(token, _)| *token);
        let message = match (self.tokens[at - 1].0, self.tokens[at].0, after) {
            (Token::Number(_), Token::Comma, Some(Token::Number(_))) => self.decimal_comma(at),
            (_, Token::Comma, _) => "a comma belongs only between a function's arguments".into(),
            (Token::Prime | Token::DoublePrime, Token::Prime | Token::DoublePrime, _) => {
                "a third derivative needs a state of its own: write `x' = v` and `v'' = ...`".into()
            }
            (_, Token::Prime | Token::DoublePrime, _) => "a prime can follow only the name of a state".into(),
            (Token::CloseBracket, Token::OpenBracket, _) => {
                "all subscripts go in one pair of brackets, as in `u[i,j]`".into()
            }
            (_, Token::CloseBracket, _) => format!("this `]` has no `[`. {CUT_BY_COMMA}"),
            (_, Token::To, _) => "a range belongs under `Indices`, or after `for i in`".into(),
            (_, Token::Name, _) if here == "for" => {
                "`for` belongs at the end of an equation, or of `sum(...)`, `prod`, `min` or `max`".into()
            }
            (_, Token::Name, _) if here == "if" => {
                "a choice is written `if(condition, a, b)`, as in `sum(if(j != i, x[j], 0) for j)`".into()
            }
            (_, Token::Close, _) => format!("this `)` has no `(`. {CUT_BY_COMMA}"),
            (_, Token::Equals, _) => "`=` belongs only between the two sides of an equation; a condition has `==`, and a range `for i in 1..N`".into(),
            (_, Token::Name | Token::Number(_) | Token::Open, _) => self.side_by_side(at),
            _ => format!("`{here}` cannot follow `{before}`"),
        };
        Mistake::new(self.tokens[at].1.clone(), message)
    }

    fn side_by_side(&self, at: usize) -> String {
        let (before, here) = (self.spelling(at - 1), self.spelling(at));
        if let Some(function) = self.raised_function(at) {
            return format!(
                "a power follows the argument, as in `{function}(x)^2`; an inverse has a name of \
                 its own, such as `asin`"
            );
        }
        match (self.tokens[at - 1].0, self.tokens[at].0) {
            (Token::Number(_), Token::Number(_)) => format!(
                "a number has no spaces in it; write `{before}{here}`, or an operator between the two"
            ),
            (Token::Name, _) if self.is_function(at - 1) => {
                format!("a function's argument goes in parentheses; write `{before}({here})`")
            }
            (Token::Prime, Token::Open) => {
                let state = self.spelling(at - 2);
                format!(
                    "a derivative takes no argument: write `{state}'` without `(t)`, and initial \
                     values under `States`; for multiplication write `{state}'*(...)`"
                )
            }
            (previous, _) => {
                let is_suffix = matches!(previous, Token::Prime | Token::Superscript(_));
                let stem = if is_suffix { self.spelling(at - 2) } else { "" };
                format!(
                    "an operator is missing between `{stem}{before}` and `{here}`; for \
                     multiplication write `{stem}{before}*{here}`"
                )
            }
        }
    }

    /// The function of a `sin²` or `sin^2` that ends just before this token.
    fn raised_function(&self, at: usize) -> Option<&str> {
        let name = match &self.tokens[..at] {
            [.., (Token::Name, _), (Token::Superscript(_), _)] => at - 2,
            [.., (Token::Name, _), (Token::Caret, _), (Token::Number(_), _)] => at - 3,
            [.., (Token::Name, _), (Token::Caret, _), (Token::Minus, _), _] => at - 4,
            _ => return None,
        };
        self.is_function(name).then(|| self.spelling(name))
    }

    fn decimal_comma(&self, comma: usize) -> String {
        let (whole, decimals) = (self.spelling(comma - 1), self.spelling(comma + 1));
        format!("`{whole},{decimals}` has a decimal comma; write `{whole}.{decimals}`")
    }

    /// Refuses `min(y, 0,5)` and `min(y,0,05)`, given the commas of a call that takes any number of
    /// arguments. Where all commas are spaced alike, as in `max(0,1)`, each is a separator.
    pub fn check_separators(&self, commas: &[usize]) -> Result<(), Mistake> {
        let touches_next =
            |token: usize| self.tokens[token].1.end == self.tokens[token + 1].1.start;
        let is_any_spaced = commas.iter().any(|&comma| !touches_next(comma));
        let is_decimal = |&comma: &usize| {
            let (whole, decimals) = (self.spelling(comma - 1), self.spelling(comma + 1));
            let has_leading_zero = matches!(decimals.as_bytes(), [b'0', b'0'..=b'9', ..]);
            touches_next(comma - 1)
                && touches_next(comma)
                && whole.bytes().all(|byte| byte.is_ascii_digit())
                && decimals.starts_with(|c: char| c.is_ascii_digit())
                && !decimals.contains('.')
                && (is_any_spaced || has_leading_zero)
        };
        commas.iter().copied().find(is_decimal).map_or(Ok(()), |comma| {
            let advice = self.decimal_comma(comma) + ", or a space after the comma for two values";
            Err(Mistake::new(self.tokens[comma].1.clone(), advice))
        })
    }
}
