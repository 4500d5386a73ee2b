//! Expressions as sums of terms, each known up to its sign however it is spelt.
//!
//! Two terms are the same if they have the same value in whole numbers modulo a large prime, where
//! each input and each function's result is arbitrary. Terms that differ agree once in 10¹⁸ times.

use std::collections::{BTreeMap, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};

use crate::equations::graph::{Binary, Graph, Id, Node, Unary};

const PRIME: u64 = (1 << 61) - 1;

/// Two terms cancel if their sum is less than this share of either.
const ROUNDING: f64 = 1e-12;

/// Multiples of some things, none of them zero.
#[derive(Clone)]
pub(super) struct Sum<K>(pub BTreeMap<K, f64>);

impl<K: Ord + Copy> Sum<K> {
    pub fn of(terms: impl IntoIterator<Item = (K, f64)>) -> Self {
        let mut sum = Self(BTreeMap::new());
        sum.add(1.0, terms);
        sum
    }

    pub fn add(&mut self, factor: f64, terms: impl IntoIterator<Item = (K, f64)>) {
        for (key, value) in terms {
            let total = self.0.remove(&key).unwrap_or(0.0) + factor * value;
            if total.abs() > ROUNDING * (factor * value).abs() {
                self.0.insert(key, total);
            }
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = (K, f64)> {
        self.0.iter().map(|(&key, &value)| (key, value))
    }
}

#[derive(Default)]
pub(super) struct Atoms {
    /// By node, as far as they are known.
    values: Vec<u64>,
    /// The first node that was met with each value, or its opposite.
    firsts: HashMap<u64, Id>,
}

fn arbitrary(key: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    hasher.finish() % PRIME
}

fn opposite(a: u64) -> u64 {
    (PRIME - a) % PRIME
}

fn product(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

impl Atoms {
    /// A sum of multiples of nodes, as multiples of nodes that are not sums. A number is a multiple
    /// of 1.
    pub fn expand(&mut self, graph: &Graph, roots: impl IntoIterator<Item = (Id, f64)>) -> Sum<Id> {
        let (mut pending, mut atoms) = (Sum::of(roots), Vec::new());
        while let Some((id, factor)) = pending.0.pop_last() {
            let number = |id| graph.as_constant(id).filter(|it| it.is_normal());
            let parts = match (graph.node(id), number(id)) {
                (_, Some(number)) if id != Id::ONE => vec![(Id::ONE, number)],
                (Node::Unary(Unary::Negate, a), _) => vec![(a, -1.0)],
                (Node::Binary(Binary::Add, a, b), _) => vec![(a, 1.0), (b, 1.0)],
                (Node::Binary(Binary::Subtract, a, b), _) => vec![(a, 1.0), (b, -1.0)],
                (Node::Binary(Binary::Multiply | Binary::Chain, a, b), _) => {
                    Vec::from_iter(number(a).map(|it| (b, it)).or(number(b).map(|it| (a, it))))
                }
                (Node::Binary(Binary::Divide, a, b), _) => {
                    Vec::from_iter(number(b).map(|it| (a, it.recip())))
                }
                _ => Vec::new(),
            };
            if parts.is_empty() && id != Id::ZERO {
                let (first, sign) = self.first_like(graph, id);
                atoms.push((first, sign * factor));
            }
            pending.add(factor, parts);
        }
        Sum::of(atoms)
    }

    /// The first node that equals this one or its opposite, and which.
    fn first_like(&mut self, graph: &Graph, id: Id) -> (Id, f64) {
        for id in graph.ids_from(self.values.len()) {
            self.values.push(self.value_of(graph.node(id)));
        }
        let value = self.values[id.index()];
        let first = *self.firsts.entry(value.min(opposite(value))).or_insert(id);
        (first, if self.values[first.index()] == value { 1.0 } else { -1.0 })
    }

    fn value_of(&self, node: Node) -> u64 {
        let of = |id: Id| self.values[id.index()];
        let reciprocal = |a: u64| match a < opposite(a) {
            true => arbitrary(a),
            false => opposite(arbitrary(opposite(a))),
        };
        match node {
            Node::Constant(bits) if f64::from_bits(bits) < 0.0 => {
                opposite(arbitrary(Node::Constant((-f64::from_bits(bits)).to_bits())))
            }
            Node::Unary(Unary::Negate, a) => opposite(of(a)),
            Node::Binary(Binary::Add, a, b) => (of(a) + of(b)) % PRIME,
            Node::Binary(Binary::Subtract, a, b) => (of(a) + opposite(of(b))) % PRIME,
            Node::Binary(Binary::Multiply | Binary::Chain, a, b) => product(of(a), of(b)),
            Node::Binary(Binary::Divide, Id::ONE, b) => reciprocal(of(b)),
            Node::Binary(Binary::Divide, a, b) => product(of(a), reciprocal(of(b))),
            _ => arbitrary((node.map(|_| Id::ZERO), node.operands().map(of).collect::<Vec<_>>())),
        }
    }
}
