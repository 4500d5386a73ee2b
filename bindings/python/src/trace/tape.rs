//! The record of a trace: one node for each operation, on a number or on a whole flat array.
//!
//! Numbers are kept apart from the nodes. So two traces that differ only in their numbers have equal nodes,
//! and share machine code.

use std::cell::RefCell;
use std::hash::BuildHasher;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::layout::Layout;
use super::operator::Operator;

/// Larger arrays of numbers are not searched for zeros and ones.
const MOST_INSPECTED: usize = 10_000;

pub type Id = u32;

/// A node of one number stands for that number at every place of an array.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Node {
    Time,
    States,
    Rates,
    /// The bits of a number that is part of the code.
    Literal(u64),
    /// A place among the tape's numbers.
    Number(usize),
    /// Consecutive numbers, and the elements among them that are literals.
    Numbers {
        start: usize,
        literals: Box<[(usize, u64)]>,
    },
    Call(Operator, [Id; 3]),
    Lookup(Box<Table>, Id),
    Element(Id, usize),
    View(Id, Layout),
    Take(Id, Box<[usize]>),
    /// An array with a view of it replaced.
    Put {
        base: Id,
        value: Id,
        layout: Layout,
    },
    /// An array with some elements replaced, in order of place.
    Patch(Id, Box<[(usize, Id)]>),
    /// Each run of so many elements, combined into one.
    Reduce(Operator, Id, usize),
}

/// As under a deck's `Tables`, with the numbers as bits.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Table {
    pub points: [Box<[u64]>; 2],
    pub interpolation: String,
    pub outside: String,
}

#[derive(Default)]
pub struct Tape {
    pub nodes: IndexSet<Node, FxBuildHasher>,
    is_scalar: Vec<bool>,
    pub numbers: Vec<f64>,
    /// The nodes of numbers, by the bits of one or the hash of many.
    known: FxHashMap<(u64, usize), Id>,
    /// The conditions that Python has asked about on the present path, and the answers.
    pub decisions: Vec<(Id, bool)>,
    /// The answers to give first.
    pub script: Vec<bool>,
}

thread_local! {
    pub static TAPE: RefCell<Tape> = RefCell::default();
}

/// The numbers that simplify what they are part of.
fn is_literal(value: f64) -> bool {
    value == 0.0 || value.abs() == 1.0 || !value.is_finite()
}

impl Tape {
    /// With room for a small function.
    pub fn with_room() -> Self {
        Self {
            nodes: IndexSet::with_capacity_and_hasher(56, FxBuildHasher),
            is_scalar: Vec::with_capacity(56),
            numbers: Vec::with_capacity(14),
            known: FxHashMap::with_capacity_and_hasher(14, FxBuildHasher),
            ..Self::default()
        }
    }

    pub fn add(&mut self, node: Node) -> Id {
        let is_scalar = match &node {
            Node::Time | Node::Literal(_) | Node::Number(_) | Node::Element(..) => true,
            Node::Call(_, operands) => operands.iter().all(|&it| self.is_scalar(it)),
            Node::Lookup(_, at) => self.is_scalar(*at),
            Node::View(source, _) | Node::Take(source, _) if self.is_scalar(*source) => {
                return *source;
            }
            _ => false,
        };
        let (id, is_new) = self.nodes.insert_full(node);
        if is_new {
            self.is_scalar.push(is_scalar);
        }
        id as Id
    }

    pub fn is_scalar(&self, id: Id) -> bool {
        self.is_scalar[id as usize]
    }

    /// Operands that the operator lacks repeat the first.
    pub fn call(&mut self, operator: Operator, operands: &[Id]) -> Id {
        self.add(Node::Call(operator, [0, 1, 2].map(|k| *operands.get(k).unwrap_or(&operands[0]))))
    }

    pub fn element(&mut self, array: Id, place: usize) -> Id {
        if self.is_scalar(array) { array } else { self.add(Node::Element(array, place)) }
    }

    pub fn literal(&mut self, value: f64) -> Id {
        self.add(Node::Literal((value + 0.0).to_bits()))
    }

    pub fn number(&mut self, value: f64) -> Id {
        if is_literal(value) {
            return self.literal(value);
        }
        if let Some(&id) = self.known.get(&(value.to_bits(), 1)) {
            return id;
        }
        self.numbers.push(value);
        let id = self.add(Node::Number(self.numbers.len() - 1));
        self.known.insert((value.to_bits(), 1), id);
        id
    }

    pub fn array(&mut self, values: &[f64]) -> Id {
        let first = values.first().copied().unwrap_or_default();
        if values.iter().all(|&value| value == first) || values.len() == 1 {
            return self.number(first);
        }
        let mix = |hash: u64, value: &f64| FxBuildHasher.hash_one(hash ^ value.to_bits());
        let key = (values.iter().fold(0, mix), values.len());
        if let Some(&id) = self.known.get(&key)
            && let Node::Numbers { start, .. } = self.nodes[id as usize]
            && self.numbers[start..start + values.len()] == *values
        {
            return id;
        }
        let literals = (values.iter().enumerate())
            .filter(|&(_, &value)| is_literal(value) && values.len() <= MOST_INSPECTED)
            .map(|(place, value)| (place, (value + 0.0).to_bits()));
        let id = self.append(values, literals.collect());
        self.known.insert(key, id);
        id
    }

    /// Numbers that may be varied apart from all others.
    pub fn variables(&mut self, values: &[f64]) -> Id {
        self.append(values, Box::default())
    }

    fn append(&mut self, values: &[f64], literals: Box<[(usize, u64)]>) -> Id {
        let start = self.numbers.len();
        self.numbers.extend_from_slice(values);
        self.add(Node::Numbers { start, literals })
    }
}
