//! One piece of a schedule as instructions on single numbers, which `avx` or Cranelift then writes.

use rustc_hash::FxHashMap;

use super::footprint::{Array, Footprint};
use super::schedule::{Output, Piece, Schedule, Step, Write};
use crate::equations::graph::{Binary, Id, List, Node, Source, Ternary, Unary};

/// With more outputs than this, those that wait to be stored in pairs would crowd the registers.
const MOST_PAIRED: usize = 16;

/// The number of the instruction that gives it.
pub(super) type Value = usize;

/// Comparisons give masks, which only `Choose` and `Keep` read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operation {
    Time,
    /// An element that does not change before it is last used, and so may be read at each use.
    Load(Array, usize),
    Store(Array, usize),
    /// To this element and the next.
    StorePair(Array, usize),
    Add,
    Subtract,
    Multiply,
    Divide,
    /// a·b + c, and whether the product and the addend are negated.
    MultiplyAdd([bool; 2]),
    /// Of the first operand. The second is −0.
    Negate,
    Sqrt,
    Floor,
    Less,
    Differs,
    Ordered,
    /// The second operand where the first holds, and else the third.
    Choose,
    /// The second operand where the first holds, and else zero.
    Keep,
    /// The address of a C function of the operands, and that of a list to pass before them.
    Call(usize, Option<usize>),
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Instruction {
    pub operation: Operation,
    operands: [Value; 3],
    count: usize,
}

impl Instruction {
    pub fn operands(&self) -> &[Value] {
        &self.operands[..self.count]
    }
}

struct Translation<'a> {
    schedule: &'a Schedule,
    footprint: &'a mut Footprint,
    instructions: Vec<Instruction>,
    values: FxHashMap<Id, Value>,
    /// The outputs that may be stored in pairs, with the value of each that waits for its neighbour.
    unwritten: FxHashMap<(usize, usize), Option<Value>>,
}

/// Some of the instructions may be unused.
pub(super) fn instructions(
    schedule: &Schedule,
    piece: &Piece,
    write: Write,
    footprint: &mut Footprint,
) -> Vec<Instruction> {
    let places = piece.steps.iter().filter_map(|step| match step {
        Step::Emit(output) => Some(((output.array, output.index), None)),
        _ => None,
    });
    let is_paired = write == Write::Replace && places.clone().count() <= MOST_PAIRED;
    let (unwritten, room) = (places.filter(|_| is_paired).collect(), 2 * piece.steps.len());
    let (instructions, values) =
        (Vec::with_capacity(room), FxHashMap::with_capacity_and_hasher(room, Default::default()));
    let mut this = Translation { schedule, footprint, instructions, values, unwritten };
    for &step in &piece.steps {
        match step {
            Step::Compute(id) => {
                let value = this.compute(schedule.graph.node(id));
                this.values.insert(id, value);
                schedule.saved[id.index()]
                    .into_iter()
                    .for_each(|index| this.store(value, Array::Scratch, index));
            }
            Step::Stage(id, index) => {
                let value = this.value(id);
                this.store(value, Array::Scratch, index);
            }
            Step::Emit(output) => this.emit(output, write),
        }
    }
    this.instructions
}

impl Translation<'_> {
    fn push(&mut self, operation: Operation, given: &[Value]) -> Value {
        let mut operands = [0; 3];
        operands[..given.len()].copy_from_slice(given);
        self.instructions.push(Instruction { operation, operands, count: given.len() });
        self.instructions.len() - 1
    }

    fn load(&mut self, (array, index): (Array, usize)) -> Value {
        self.footprint.touch(array, index);
        self.push(Operation::Load(array, index), &[])
    }

    fn store(&mut self, value: Value, array: Array, index: usize) {
        self.footprint.touch(array, index);
        self.push(Operation::Store(array, index), &[value]);
    }

    fn value(&mut self, id: Id) -> Value {
        if let Some(&value) = self.values.get(&id) {
            return value;
        }
        let value = match self.footprint.place_of(self.schedule, id) {
            Some(place) => self.load(place),
            None => self.push(Operation::Time, &[]),
        };
        self.values.insert(id, value);
        value
    }

    fn emit(&mut self, Output { array, index, node }: Output, write: Write) {
        let mut value = self.value(node);
        if write == Write::Add {
            let old = self.load((Array::Output(array), index));
            value = self.push(Operation::Add, &[value, old]);
        }
        let is_pairable = self.unwritten.remove(&(array, index)).is_some();
        match self.unwritten.get(&(array, index ^ 1)).copied().filter(|_| is_pairable) {
            None => self.store(value, Array::Output(array), index),
            Some(None) => _ = self.unwritten.insert((array, index), Some(value)),
            // The caller reads its results two at a time, and would stall on two separate stores.
            Some(Some(other)) => {
                self.unwritten.remove(&(array, index ^ 1));
                self.footprint.touch(Array::Output(array), index | 1);
                let pair = if index % 2 == 0 { [value, other] } else { [other, value] };
                self.push(Operation::StorePair(Array::Output(array), index & !1), &pair);
            }
        }
    }

    fn apply(&mut self, operation: Operation, operands: &[Id]) -> Value {
        let mut values = [0; 3];
        values.iter_mut().zip(operands).for_each(|(value, &id)| *value = self.value(id));
        self.push(operation, &values[..operands.len()])
    }

    fn choose(&mut self, mask: Value, arms: [Id; 2]) -> Value {
        let first = self.value(arms[0]);
        if arms[1] == Id::ZERO {
            return self.push(Operation::Keep, &[mask, first]);
        }
        let second = self.value(arms[1]);
        self.push(Operation::Choose, &[mask, first, second])
    }

    /// A value without the negation that this piece has put on it, and whether there was one.
    fn unsigned(&mut self, id: Id) -> (Value, bool) {
        let value = self.value(id);
        match self.instructions[value] {
            Instruction { operation: Operation::Negate, operands, .. } => (operands[0], true),
            _ => (value, false),
        }
    }

    fn compute(&mut self, node: Node) -> Value {
        match node {
            Node::Constant(_) | Node::Input(..) => unreachable!("leaves are loaded where used"),
            Node::Element(Source::List(list), place) => self.consult(List::element, list, place),
            Node::Element(..) => unreachable!("arrays are unrolled, or else compiled to loops"),
            Node::Piece(knots, x) => self.consult(List::piece, knots, x),
            Node::Unary(Unary::Negate, a) => {
                let sign = self.footprint.constant((-0.0_f64).to_bits());
                let operands = [self.value(a), self.load(sign)];
                self.push(Operation::Negate, &operands)
            }
            Node::Unary(Unary::Sqrt, a) => self.apply(Operation::Sqrt, &[a]),
            Node::Unary(Unary::Floor, a) => self.apply(Operation::Floor, &[a]),
            Node::Unary(op, a) => self.apply(Operation::Call(op.function() as usize, None), &[a]),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::Ternary(Ternary::MultiplyAdd, a, b, c) => {
                let [a, b, c] = [a, b, c].map(|id| self.unsigned(id));
                self.push(Operation::MultiplyAdd([a.1 != b.1, c.1]), &[a.0, b.0, c.0])
            }
            Node::Ternary(Ternary::Select, condition, a, b) => {
                let truth = self.value(condition);
                let mask = match (self.schedule.graph.node(condition), self.instructions[truth]) {
                    (
                        Node::Binary(Binary::Less, ..),
                        Instruction { operation: Operation::Keep, operands, .. },
                    ) => operands[0],
                    _ => self.apply(Operation::Less, &[Id::ZERO, condition]),
                };
                self.choose(mask, [a, b])
            }
        }
    }

    fn binary(&mut self, op: Binary, a: Id, b: Id) -> Value {
        match op {
            Binary::Add => self.apply(Operation::Add, &[a, b]),
            Binary::Subtract => self.apply(Operation::Subtract, &[a, b]),
            Binary::Multiply => self.apply(Operation::Multiply, &[a, b]),
            Binary::Divide => self.apply(Operation::Divide, &[a, b]),
            Binary::Excess | Binary::Power | Binary::Atan2 | Binary::Derivative(_) => {
                self.apply(Operation::Call(op.function() as usize, None), &[a, b])
            }
            Binary::Held => {
                let is_held = self.apply(Operation::Ordered, &[a, a]);
                self.choose(is_held, [a, b])
            }
            Binary::Less => {
                let holds = self.apply(Operation::Less, &[a, b]);
                self.choose(holds, [Id::ONE, Id::ZERO])
            }
            Binary::Chain => {
                let mut product = self.apply(Operation::Multiply, &[a, b]);
                for (factor, other) in [(a, b), (b, a)] {
                    if self.schedule.graph.may_be_singular(other) {
                        let counts = self.apply(Operation::Differs, &[factor, Id::ZERO]);
                        product = self.push(Operation::Keep, &[counts, product]);
                    }
                }
                product
            }
        }
    }

    fn consult(&mut self, method: extern "C" fn(&List, f64) -> f64, list: u32, a: Id) -> Value {
        let list = self.footprint.address_of(self.schedule.graph.list(list));
        self.apply(Operation::Call(method as usize, Some(list)), &[a])
    }
}
