//! Precedence climbing. The result is flat, so nothing after the parser recurses on it.

use super::advice::{Advisor, CUT_BY_COMMA};
use super::lexer::{Token, tokens};
use super::mistake::{Mistake, Span};
use super::term::{Operator, Parsed, Reference, Term};
use crate::equations::language::Builtin;

/// How deeply parentheses, calls, signs and powers may nest.
const DEPTH_LIMIT: usize = 500;

/// The most indices in one `for`.
const MOST_INDICES: usize = 8;

/// How tightly an operator binds, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Loosest,
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
}

impl Operator {
    fn binding(self) -> Binding {
        match self {
            Self::Or => Binding::Or,
            Self::And => Binding::And,
            Self::Add | Self::Subtract => Binding::Sum,
            Self::Multiply | Self::Divide => Binding::Product,
            Self::Power => Binding::Power,
            _ => Binding::Comparison,
        }
    }
}

impl<'t> Parsed<'t> {
    pub fn expression(text: &'t str) -> Result<Self, Mistake> {
        let mut parser = Parser::new(text)?;
        parser.expression(Binding::Loosest)?;
        parser.finish()
    }

    /// An expression that may end with `for`.
    pub fn repeated(text: &'t str) -> Result<Self, Mistake> {
        let mut parser = Parser::new(text)?;
        parser.expression(Binding::Loosest)?;
        parser.indices(0)?;
        parser.finish()
    }

    /// Reads `first..last`, which leaves two values.
    pub fn range(text: &'t str) -> Result<Self, Mistake> {
        let mut parser = Parser::new(text)?;
        parser.range()?;
        parser.finish()
    }

    /// Reads `left = right` as `left - right`.
    pub fn equation(text: &'t str) -> Result<Self, Mistake> {
        let mut parser = Parser::new(text)?;
        if parser.tokens.iter().all(|(token, _)| *token != Token::Equals) {
            if let Some((_, span)) = parser.tokens.iter().find(|it| it.0 == Token::Same) {
                return Err(Mistake::new(
                    span.clone(),
                    "an equation has a single `=` between its sides",
                ));
            }
            let message = format!(
                "this equation has no `=`. {CUT_BY_COMMA}. Decimals take a point, not a comma"
            );
            return Err(Mistake::new(0..text.len(), message));
        }
        parser.expression(Binding::Loosest)?;
        parser.expect(Token::Equals)?;
        parser.expression(Binding::Loosest)?;
        parser.emit(Term::Infix(Operator::Subtract), 0);
        parser.indices(0)?;
        parser.finish()
    }
}

struct Parser<'t> {
    text: &'t str,
    tokens: Vec<(Token, Span)>,
    next: usize,
    depth: usize,
    terms: Vec<(Term<'t>, Span)>,
}

impl<'t> Parser<'t> {
    fn new(text: &'t str) -> Result<Self, Mistake> {
        Ok(Self { text, tokens: tokens(text)?, next: 0, depth: 0, terms: Vec::new() })
    }

    fn finish(self) -> Result<Parsed<'t>, Mistake> {
        match self.peek() {
            Token::End => Ok(Parsed { text: self.text, terms: self.terms }),
            _ => Err(self.unexpected()),
        }
    }

    fn peek(&self) -> Token {
        self.tokens[self.next].0
    }

    fn span(&self) -> Span {
        self.tokens[self.next].1.clone()
    }

    fn spelling(&self, token: usize) -> &'t str {
        &self.text[self.tokens[token].1.clone()]
    }

    fn accept(&mut self, token: Token) -> bool {
        let found = self.peek() == token;
        self.next += usize::from(found);
        found
    }

    fn expect(&mut self, token: Token) -> Result<(), Mistake> {
        if self.accept(token) { Ok(()) } else { Err(self.unexpected()) }
    }

    /// Adds a term that spans from `start` to the last token read.
    fn emit(&mut self, term: Term<'t>, start: usize) {
        self.terms.push((term, start..self.tokens[self.next - 1].1.end));
    }

    /// Reads an operand, and every following operator that binds tighter than `floor`.
    fn expression(&mut self, floor: Binding) -> Result<(), Mistake> {
        if self.depth > DEPTH_LIMIT {
            let message = format!(
                "this expression is nested more deeply than the limit of {DEPTH_LIMIT} levels; \
                 name its parts in Definitions"
            );
            return Err(Mistake::new(self.span(), message));
        }
        self.depth += 1;
        let start = self.span().start;
        self.operand()?;
        let mut compared = false;
        while let Some(operator) = self.operator().filter(|next| next.binding() > floor) {
            let binding = operator.binding();
            if binding == Binding::Comparison && std::mem::replace(&mut compared, true) {
                let message = "comparisons do not chain; write `a < x and x < b`";
                return Err(Mistake::new(self.span(), message));
            }
            self.next += 1;
            self.expression(binding.min(Binding::Product))?;
            self.emit(Term::Infix(operator), start);
        }
        self.depth -= 1;
        Ok(())
    }

    fn operator(&self) -> Option<Operator> {
        Some(match self.peek() {
            Token::Plus => Operator::Add,
            Token::Minus => Operator::Subtract,
            Token::Star => Operator::Multiply,
            Token::Slash => Operator::Divide,
            Token::Caret => Operator::Power,
            Token::Less => Operator::Less,
            Token::LessOrEqual => Operator::LessOrEqual,
            Token::Greater => Operator::Greater,
            Token::GreaterOrEqual => Operator::GreaterOrEqual,
            Token::Same => Operator::Same,
            Token::Different => Operator::Different,
            Token::Name if self.spelling(self.next) == "and" => Operator::And,
            Token::Name if self.spelling(self.next) == "or" => Operator::Or,
            _ => return None,
        })
    }

    fn operand(&mut self) -> Result<(), Mistake> {
        let (token, span) = (self.peek(), self.span());
        let start = span.start;
        self.next += 1;
        match token {
            Token::Plus => return self.expression(Binding::Product),
            Token::Minus => return self.prefix(Term::Negate, Binding::Product, start),
            // Where no operand follows it, `not` is a name of the deck's.
            Token::Name
                if &self.text[span.clone()] == "not"
                    && matches!(self.peek(), Token::Name | Token::Number(_) | Token::Open) =>
            {
                return self.prefix(Term::Not, Binding::And, start);
            }
            Token::Name => self.named(span)?,
            Token::Number(value) => self.emit(Term::Number(value), start),
            Token::Open => {
                self.expression(Binding::Loosest)?;
                self.close(span)?;
            }
            _ => return Err(self.missing_operand(token, span)),
        }
        if let Token::Superscript(power) = self.peek() {
            self.next += 1;
            self.emit(Term::Number(power), start);
            self.emit(Term::Infix(Operator::Power), start);
        }
        Ok(())
    }

    fn prefix(&mut self, term: Term<'t>, floor: Binding, start: usize) -> Result<(), Mistake> {
        self.expression(floor)?;
        self.emit(term, start);
        Ok(())
    }

    /// Reads what follows a name: arguments, or subscripts and primes in either order.
    fn named(&mut self, span: Span) -> Result<(), Mistake> {
        let name = &self.text[span.clone()];
        let term = if self.peek() == Token::Open {
            self.call(name)?
        } else {
            let early = self.primes(2);
            let subscripts = self.subscripts()?;
            Term::Name(Reference { name, subscripts, primes: early + self.primes(2 - early) })
        };
        self.emit(term, span.start);
        Ok(())
    }

    fn primes(&mut self, most: usize) -> usize {
        if most == 2 && self.accept(Token::DoublePrime) {
            return 2;
        }
        (0..most).take_while(|_| self.accept(Token::Prime)).count()
    }

    fn subscripts(&mut self) -> Result<usize, Mistake> {
        let open = self.span();
        if !self.accept(Token::OpenBracket) {
            return Ok(0);
        }
        let count = self.list()?.len() + 1;
        if self.peek() == Token::End {
            return Err(Mistake::new(open, format!("this `[` is not closed. {CUT_BY_COMMA}")));
        }
        self.expect(Token::CloseBracket).map(|()| count)
    }

    /// Reads expressions, and returns the commas between them.
    fn list(&mut self) -> Result<Vec<usize>, Mistake> {
        let mut commas = Vec::new();
        self.expression(Binding::Loosest)?;
        while self.accept(Token::Comma) {
            commas.push(self.next - 1);
            self.expression(Binding::Loosest)?;
        }
        Ok(commas)
    }

    fn call(&mut self, name: &'t str) -> Result<Term<'t>, Mistake> {
        let (open, body) = (self.span(), self.terms.len());
        self.next += 1;
        if self.accept(Token::Close) {
            return Ok(Term::Call(name, 0));
        }
        let commas = self.list()?;
        let indices = if commas.is_empty() { self.indices(body)? } else { 0 };
        self.close(open)?;
        if matches!(Builtin::named(name), Some(Builtin::Min | Builtin::Max)) {
            self.advisor().check_separators(&commas)?;
        }
        Ok(if indices > 0 {
            Term::Reduce(name, indices)
        } else {
            Term::Call(name, commas.len() + 1)
        })
    }

    fn accept_word(&mut self, word: &str) -> bool {
        self.spelling(self.next) == word && self.accept(Token::Name)
    }

    /// Reads any `for i, j in 1..N`, and moves its terms ahead of those from `body` on. Returns the
    /// number of indices.
    fn indices(&mut self, body: usize) -> Result<usize, Mistake> {
        let (clauses, mut count) = (self.terms.len(), 0);
        while self.accept_word("for") || count > 0 && self.accept(Token::Comma) {
            let (index, span) = (self.spelling(self.next), self.span());
            count += 1;
            if !self.accept(Token::Name) {
                return Err(Mistake::new(
                    span,
                    "an index should follow, as in `for i` or `for i in 1..N`",
                ));
            } else if count > MOST_INDICES {
                return Err(Mistake::new(span, format!("the limit is {MOST_INDICES} indices")));
            }
            let has_range = self.accept_word("in");
            if has_range {
                self.range()?;
            }
            self.emit(Term::For { index, has_range }, span.start);
        }
        self.terms[body..].rotate_left(if count > 0 { clauses - body } else { 0 });
        Ok(count)
    }

    fn range(&mut self) -> Result<(), Mistake> {
        self.expression(Binding::Loosest)?;
        if !self.accept(Token::To) {
            return Err(Mistake::new(
                self.span(),
                "a range is written `first..last`, as in `1..N`",
            ));
        }
        self.expression(Binding::Loosest)
    }

    fn close(&mut self, open: Span) -> Result<(), Mistake> {
        match self.peek() {
            Token::End => {
                Err(Mistake::new(open, format!("this `(` is not closed. {CUT_BY_COMMA}")))
            }
            _ => self.expect(Token::Close),
        }
    }

    fn missing_operand(&self, found: Token, span: Span) -> Mistake {
        let message = match found {
            Token::End if self.tokens.len() == 1 => "an expression is needed here".into(),
            Token::End => "the expression ends where a number, a name or `(` should follow".into(),
            Token::OpenBracket => {
                "brackets hold the subscripts after a name; group with `(` and `)`".into()
            }
            _ => format!("expected a number, a name or `(` before `{}`", &self.text[span.clone()]),
        };
        Mistake::new(span, message)
    }

    fn advisor(&self) -> Advisor<'_> {
        Advisor { text: self.text, tokens: &self.tokens }
    }

    fn unexpected(&self) -> Mistake {
        self.advisor().unexpected(self.next)
    }
}
