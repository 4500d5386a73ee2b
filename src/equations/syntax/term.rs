//! What an expression is read into.

use super::mistake::Span;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Same,
    Different,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

/// A name, as in `u[i,j]'`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Reference<'t> {
    pub name: &'t str,
    pub subscripts: usize,
    pub primes: usize,
}

/// One step of a stack machine.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Term<'t> {
    Number(f64),
    Name(Reference<'t>),
    Negate,
    Not,
    Infix(Operator),
    /// A function's name and its number of arguments.
    Call(&'t str, usize),
    /// Brings in an index for the terms that follow: over the range of its two operands, or else
    /// over its declared one. It leaves no value.
    For {
        index: &'t str,
        has_range: bool,
    },
    /// A function such as `sum`, over this many of the last indices, which it ends.
    Reduce(&'t str, usize),
}

impl Term<'_> {
    /// How many values the term takes from the stack.
    pub fn operand_count(self) -> usize {
        match self {
            Self::Number(_) => 0,
            Self::Name(reference) => reference.subscripts,
            Self::Negate | Self::Not | Self::Reduce(..) => 1,
            Self::Infix(_) => 2,
            Self::Call(_, count) => count,
            Self::For { has_range, .. } => 2 * usize::from(has_range),
        }
    }
}

/// An expression in postfix order. Each term has the span of the subexpression that it completes.
#[derive(Debug)]
pub(crate) struct Parsed<'t> {
    pub text: &'t str,
    pub terms: Vec<(Term<'t>, Span)>,
}

impl<'t> Parsed<'t> {
    /// The names that the expression uses, with repeats, but for the indices that it brings in.
    pub fn references(&self) -> impl Iterator<Item = Reference<'t>> {
        let mut bound = Vec::new();
        self.terms.iter().filter_map(move |(term, _)| {
            let plain = |name| Some(Reference { name, subscripts: 0, primes: 0 });
            match *term {
                Term::Name(reference) => Some(reference).filter(|it| !bound.contains(&it.name)),
                Term::Call(name, _) => plain(name),
                Term::For { index, has_range } => {
                    bound.push(index);
                    plain(index).filter(|_| !has_range)
                }
                Term::Reduce(_, count) => {
                    bound.truncate(bound.len() - count);
                    None
                }
                _ => None,
            }
        })
    }

    pub fn names(&self) -> impl Iterator<Item = &'t str> {
        self.references().map(|reference| reference.name)
    }
}
