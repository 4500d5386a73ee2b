//! Forward and reverse differentiation, from one table of partial derivatives.

use super::node::{Binary, Id, Node, Slot, Slots, Ternary, Unary};
use super::store::Graph;

impl Graph {
    /// The derivative of a node by its operand number `which`.
    pub(super) fn partial(&mut self, id: Id, which: usize) -> Id {
        match (self.node(id), which) {
            (Node::Constant(_) | Node::Input(..), _) => Id::ZERO,
            (Node::Unary(op, a), _) => self.slope(op, a, id),
            (Node::Binary(Binary::Less | Binary::Held, ..), _) => Id::ZERO,
            (Node::Binary(Binary::Add, ..), _) | (Node::Binary(Binary::Subtract, ..), 0) => Id::ONE,
            (Node::Binary(Binary::Subtract, ..), _) => self.constant(-1.0),
            (Node::Binary(Binary::Multiply | Binary::Chain, a, b), _) => [b, a][which],
            (Node::Binary(Binary::Divide, _, b), 0) => self.reciprocal(b),
            (Node::Binary(Binary::Divide, _, b), _) => {
                let (quotient, reciprocal) = (self.negate(id), self.reciprocal(b));
                self.chain(quotient, reciprocal)
            }
            (Node::Binary(Binary::Power, base, exponent), 0) => {
                let lower = self.subtract(exponent, Id::ONE);
                let power = self.power(base, lower);
                self.chain(exponent, power)
            }
            (Node::Binary(Binary::Power, base, _), _) => {
                let log = self.call(Unary::Log, base);
                self.chain(id, log)
            }
            (Node::Binary(Binary::Atan2, y, x), _) => {
                let numerator = if which == 0 { x } else { self.negate(y) };
                let radius_squared = self.sum_of_squares(x, y);
                self.divide(numerator, radius_squared)
            }
            (Node::Ternary(Ternary::Select, ..), 0) => Id::ZERO,
            (Node::Ternary(Ternary::Select, condition, ..), 1) => condition,
            (Node::Ternary(Ternary::Select, condition, ..), _) => self.not(condition),
            (Node::Ternary(Ternary::MultiplyAdd, a, b, _), _) => [b, a, Id::ONE][which],
        }
    }

    /// The derivative of `value`, which is `op(a)`.
    fn slope(&mut self, op: Unary, a: Id, value: Id) -> Id {
        match op {
            Unary::Negate => self.constant(-1.0),
            Unary::Floor => Id::ZERO,
            Unary::Sqrt => self.constant_over(0.5, value),
            Unary::Exp => value,
            Unary::Log => self.reciprocal(a),
            Unary::Log10 => self.constant_over(std::f64::consts::LOG10_E, a),
            Unary::Sin => self.call(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.call(Unary::Sin, a);
                self.negate(sine)
            }
            Unary::Tan => self.sum_of_squares(Id::ONE, value),
            Unary::Sinh => self.call(Unary::Cosh, a),
            Unary::Cosh => self.call(Unary::Sinh, a),
            Unary::Tanh => self.one_minus_square(value),
            Unary::Asin | Unary::Acos => {
                let square = self.one_minus_square(a);
                let root = self.call(Unary::Sqrt, square);
                self.constant_over(if op == Unary::Asin { 1.0 } else { -1.0 }, root)
            }
            Unary::Atan => {
                let sum = self.sum_of_squares(Id::ONE, a);
                self.reciprocal(sum)
            }
        }
    }

    fn constant_over(&mut self, numerator: f64, denominator: Id) -> Id {
        let numerator = self.constant(numerator);
        self.divide(numerator, denominator)
    }

    fn sum_of_squares(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (self.multiply(a, a), self.multiply(b, b));
        self.add(a, b)
    }

    /// In factors, which do not cancel near ±1.
    fn one_minus_square(&mut self, a: Id) -> Id {
        let (below, above) = (self.subtract(Id::ONE, a), self.add(Id::ONE, a));
        self.multiply(below, above)
    }

    /// `seed` times the derivative of a node by its operand number `which`.
    pub(super) fn propagate(&mut self, id: Id, which: usize, seed: Id) -> Id {
        if seed == Id::ZERO {
            return seed;
        }
        let partial = self.partial(id, which);
        self.chain(seed, partial)
    }

    /// The derivatives of `roots` along a direction whose parts outside `along` are zero.
    pub fn forward(&mut self, roots: &[Id], along: Slots) -> Vec<Id> {
        let mut tangents = vec![Id::ZERO; self.len()];
        for id in self.cone(roots) {
            let node = self.node(id);
            let mut tangent = match node {
                Node::Input(slot, index) if along.contains(slot) => {
                    slot.direction().map_or(Id::ZERO, |slot| self.input(slot, index as usize))
                }
                _ => Id::ZERO,
            };
            for (which, operand) in node.operands().enumerate() {
                let term = self.propagate(id, which, tangents[operand.index()]);
                tangent = self.add(tangent, term);
            }
            tangents[id.index()] = tangent;
        }
        roots.iter().map(|root| tangents[root.index()]).collect()
    }

    /// The gradient of the sum of `weights` times `roots`, for each input within `wanted`.
    pub fn reverse(
        &mut self,
        roots: &[Id],
        weights: &[Id],
        wanted: Slots,
    ) -> Vec<(Slot, usize, Id)> {
        let mut adjoints = vec![Id::ZERO; self.len()];
        for (root, &weight) in roots.iter().zip(weights) {
            adjoints[root.index()] = self.add(adjoints[root.index()], weight);
        }
        let mut gradient = Vec::new();
        for id in self.cone(roots).into_iter().rev() {
            let (node, adjoint) = (self.node(id), adjoints[id.index()]);
            match node {
                Node::Input(slot, index) if wanted.contains(slot) && adjoint != Id::ZERO => {
                    gradient.push((slot, index as usize, adjoint));
                }
                _ => {}
            }
            for (which, operand) in node.operands().enumerate() {
                if self.inputs(operand).meets(wanted) {
                    let term = self.propagate(id, which, adjoint);
                    adjoints[operand.index()] = self.add(adjoints[operand.index()], term);
                }
            }
        }
        gradient.reverse();
        gradient
    }
}
