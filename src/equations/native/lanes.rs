//! One piece of a loop's body as a straight list of operations on the lanes of a vector.

use std::collections::HashMap;

use super::access::{Access, Direct, Stream};
use super::body::{Body, Piece};
use super::schedule::Write;
use crate::equations::graph::{Binary, Graph, Id, Node, Ternary, Unary};

/// Takes the pointer of each stream at a tile's first point, and its numbers of rows and of columns.
pub(super) type TileEntry = unsafe extern "C" fn(*const *mut u8, usize, usize);

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Sqrt,
    Floor,
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The first times the second, plus the third.
    MultiplyAdd,
    And,
    Xor,
    /// These give a mask: all ones in the lanes where they hold.
    Less,
    Ordered,
    Differs,
    /// The second where the first, a mask, is set, and else the third.
    Blend,
}

/// An operand is the number of an earlier step.
#[derive(Debug, Clone)]
pub(super) enum Step {
    Load(Access),
    Number(f64),
    Apply(Operation, Vec<usize>),
    Store(usize, Access, Write),
}

impl Step {
    pub fn operands(&self) -> &[usize] {
        match self {
            Self::Apply(_, operands) => operands,
            Self::Store(value, ..) => std::slice::from_ref(value),
            Self::Load(_) | Self::Number(_) => &[],
        }
    }
}

/// The steps for each point of a tile.
pub(super) struct Tile<'a> {
    pub steps: Vec<Step>,
    pub streams: &'a [Stream],
    /// The axes that run along and across its rows, if the loop has so many.
    pub inner: Option<usize>,
    pub across: Option<usize>,
}

impl Tile<'_> {
    /// How far a place moves from one column to the next.
    pub fn stride(&self, direct: Direct) -> i64 {
        self.inner.map_or(0, |axis| self.streams[direct.stream].strides[axis])
    }

    /// How many bytes a stream moves from one row to the next.
    pub fn row_bytes(&self, stream: usize) -> i64 {
        let Stream { memory, strides, .. } = &self.streams[stream];
        self.across.map_or(0, |axis| strides[axis] * memory.element_bytes())
    }

    /// Whether a place is the same all along a row.
    pub fn is_invariant(&self, access: Access) -> bool {
        self.stride(access.indirect.unwrap_or(access.direct)) == 0
    }

    pub fn is_contiguous(&self, access: Access) -> bool {
        access.indirect.is_none() && self.stride(access.direct) == 1
    }
}

pub(super) fn steps_of(graph: &Graph, body: &Body, piece: &Piece) -> Vec<Step> {
    let (steps, values, numbers, masks) = Default::default();
    let mut list = Listing { graph, body, steps, values, numbers, masks };
    body.overwritten.iter().for_each(|&id| _ = list.value(id));
    for &(node, access, write) in &piece.stores {
        let value = list.value(node);
        list.push(Step::Store(value, access, write));
    }
    list.steps
}

struct Listing<'a> {
    graph: &'a Graph,
    body: &'a Body,
    steps: Vec<Step>,
    values: HashMap<Id, usize>,
    numbers: HashMap<u64, usize>,
    /// For a step that is 1 or 0, its mask.
    masks: HashMap<usize, usize>,
}

impl Listing<'_> {
    fn push(&mut self, step: Step) -> usize {
        self.steps.push(step);
        self.steps.len() - 1
    }

    fn apply(&mut self, operation: Operation, operands: &[usize]) -> usize {
        self.push(Step::Apply(operation, operands.to_vec()))
    }

    fn number(&mut self, value: f64) -> usize {
        let known = self.numbers.get(&value.to_bits()).copied();
        let step = known.unwrap_or_else(|| self.push(Step::Number(value)));
        *self.numbers.entry(value.to_bits()).or_insert(step)
    }

    /// Depth first, and loads last, which keeps few values alive at a time.
    fn value(&mut self, root: Id) -> usize {
        let (loads, mut pending) = (&self.body.loads, vec![root]);
        while let Some(&id) = pending.last() {
            let missing = self.graph.node(id).operands().filter(|it| !self.values.contains_key(it));
            let next = missing.max_by_key(|&operand| (!loads.contains_key(&operand), operand));
            let step = match (self.values.get(&id), loads.get(&id), next) {
                (Some(&step), ..) => step,
                (_, Some(&access), _) => self.push(Step::Load(access)),
                (.., None) => self.compute(self.graph.node(id)),
                (.., Some(operand)) => {
                    pending.push(operand);
                    continue;
                }
            };
            self.values.insert(id, step);
            pending.pop();
        }
        self.values[&root]
    }

    fn compute(&mut self, node: Node) -> usize {
        let operands: Vec<_> = node.operands().map(|id| self.values[&id]).collect();
        let operation = match (node, &operands[..]) {
            (Node::Unary(Unary::Sqrt, _), _) => Operation::Sqrt,
            (Node::Unary(Unary::Floor, _), _) => Operation::Floor,
            (Node::Binary(Binary::Add, ..), _) => Operation::Add,
            (Node::Binary(Binary::Subtract, ..), _) => Operation::Subtract,
            (Node::Binary(Binary::Multiply, ..), _) => Operation::Multiply,
            (Node::Binary(Binary::Divide, ..), _) => Operation::Divide,
            (Node::Ternary(Ternary::MultiplyAdd, ..), _) => Operation::MultiplyAdd,
            (Node::Unary(Unary::Negate, _), &[a]) => {
                let sign = self.number(-0.0);
                return self.apply(Operation::Xor, &[a, sign]);
            }
            (Node::Binary(Binary::Less, ..), _) => {
                let (mask, one) = (self.apply(Operation::Less, &operands), self.number(1.0));
                let truth = self.apply(Operation::And, &[mask, one]);
                self.masks.insert(truth, mask);
                return truth;
            }
            (Node::Binary(Binary::Held, ..), &[held, free]) => {
                let is_held = self.apply(Operation::Ordered, &[held, held]);
                return self.apply(Operation::Blend, &[is_held, held, free]);
            }
            (Node::Ternary(Ternary::Select, ..), &[condition, a, b]) => {
                let holds = self.masks.get(&condition).copied().unwrap_or_else(|| {
                    let zero = self.number(0.0);
                    self.apply(Operation::Less, &[zero, condition])
                });
                return self.apply(Operation::Blend, &[holds, a, b]);
            }
            (Node::Binary(Binary::Chain, left, right), &[a, b]) => {
                let mut product = self.apply(Operation::Multiply, &operands);
                for (factor, other) in [(a, right), (b, left)] {
                    if self.graph.may_be_singular(other) {
                        let zero = self.number(0.0);
                        let has_say = self.apply(Operation::Differs, &[factor, zero]);
                        product = self.apply(Operation::And, &[product, has_say]);
                    }
                }
                return product;
            }
            _ => unreachable!("{node:?} is loaded or called"),
        };
        self.apply(operation, &operands)
    }
}
