//! Expressions in a deck's syntax. Equal ones are one, and those that are shared become definitions.

use std::borrow::Cow;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use serde_json::{Map, Value};
use smallvec::SmallVec;

use super::places::Indices;
use crate::trace::operator::Operator;

/// An expression that nests deeper is given a name.
const DEEPEST: usize = 40;

pub type Term = usize;

pub const ZERO: Term = 0;
const ONE: Term = 1;

/// A spelling, in which `$0` is the first operand, and the operands.
type Expression = (Cow<'static, str>, SmallVec<[Term; 3]>);

/// Each expression, with the loop indices that it depends on.
pub struct Terms(IndexMap<Expression, Indices, FxBuildHasher>);

impl Terms {
    pub fn new() -> Self {
        let mut terms = Self(IndexMap::default());
        assert_eq!([terms.literal(0.0), terms.literal(1.0)], [ZERO, ONE]);
        terms
    }

    pub fn add(
        &mut self,
        spelling: impl Into<Cow<'static, str>>,
        operands: &[Term],
        own: &[usize],
    ) -> Term {
        let inherited = operands.iter().flat_map(|&operand| &self.0[operand]);
        let mut indices: Indices = inherited.chain(own).copied().collect();
        indices.sort_unstable();
        indices.dedup();
        self.0.insert_full((spelling.into(), operands.into()), indices).0
    }

    pub fn literal(&mut self, value: f64) -> Term {
        self.add(spell(value), &[], &[])
    }

    pub fn call(&mut self, operator: Operator, operands: &[Term]) -> Term {
        match (operator, operands) {
            (Operator::MULTIPLY, &([ZERO, _] | [_, ZERO])) => ZERO,
            (Operator::MULTIPLY, &([ONE, other] | [other, ONE]))
            | (Operator::ADD, &([ZERO, other] | [other, ZERO])) => other,
            (Operator::WHERE, &[_, a, b]) if a == b => a,
            _ => self.add(operator.spelling(), operands, &[]),
        }
    }

    /// A sum, product or extreme of a term over some indices, given with their extents.
    pub fn over(&mut self, function: &str, term: Term, loops: &[(usize, usize)]) -> Term {
        if loops.is_empty() || term == ZERO {
            return term;
        }
        let total = self.add(format!("{function}($0{})", ranges(loops)), &[term], &[]);
        self.0[total].retain(|index| loops.iter().all(|it| it.0 != *index));
        total
    }

    /// The texts of these terms, the definitions that they use, and the indices of those.
    pub fn write(&self, roots: &[Term]) -> (Vec<String>, Map<String, Value>, Vec<usize>) {
        let mut uses = vec![0_usize; self.0.len()];
        roots.iter().for_each(|&root| uses[root] += 1);
        for (term, (_, operands)) in self.0.keys().enumerate().rev() {
            let is_used = usize::from(uses[term] > 0);
            operands.iter().for_each(|&operand| uses[operand] += is_used);
        }
        let (mut texts, mut depths) = (vec![String::new(); uses.len()], vec![0; uses.len()]);
        let (mut definitions, mut declared) = (Map::new(), Vec::new());
        for (term, ((spelling, operands), indices)) in
            self.0.iter().enumerate().filter(|it| uses[it.0] > 0)
        {
            let mut pieces = spelling.split('$');
            let mut text = pieces.next().unwrap_or_default().to_owned();
            for (piece, &operand) in pieces.zip(operands) {
                text.extend([&texts[operand], &piece[1..]]);
                depths[term] = depths[term].max(depths[operand] + 1);
            }
            if uses[term] > 1 && depths[term] > 0 || depths[term] > DEEPEST {
                let subscripts: Vec<_> = indices.iter().map(|index| format!("i{index}")).collect();
                let name = match subscripts.is_empty() {
                    true => format!("d{term}"),
                    false => format!("d{term}[{}]", subscripts.join(",")),
                };
                definitions.insert(name.clone(), std::mem::replace(&mut text, name).into());
                declared.extend_from_slice(indices);
                depths[term] = 0;
            }
            texts[term] = text;
        }
        (roots.iter().map(|&root| texts[root].clone()).collect(), definitions, declared)
    }
}

/// The `for` of an equation or a sum.
pub fn ranges(loops: &[(usize, usize)]) -> String {
    let ranges: Vec<_> =
        loops.iter().map(|(index, extent)| format!("i{index} in 0..{}", extent - 1)).collect();
    if loops.is_empty() { String::new() } else { format!(" for {}", ranges.join(", ")) }
}

fn spell(value: f64) -> String {
    match value {
        _ if value.is_nan() => "(0/0)".into(),
        _ if value.is_infinite() => format!("({}/0)", value.signum()),
        _ if value < 0.0 => format!("({value})"),
        _ => value.to_string(),
    }
}
