//! Forward and reverse differentiation, from one table of partial derivatives.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E};

use super::node::{Binary, Id, Node, Series, Slots, Source, Ternary, Unary};
use super::special::HIGHEST_ORDER;
use super::store::{Graph, position};

impl Graph {
    /// The derivative of a node by its operand number `which`.
    pub(super) fn partial(&mut self, id: Id, which: usize) -> Id {
        match (self.node(id), which) {
            (Node::Constant(_) | Node::Input(..) | Node::Element(..) | Node::Piece(..), _) => {
                Id::ZERO
            }
            (Node::Binary(op @ Binary::Derivative(_), x, order), 0) => {
                if self.as_constant(order) >= Some(HIGHEST_ORDER) {
                    return self.constant(f64::NAN);
                }
                let next = self.add(order, Id::ONE);
                self.build(Node::Binary(op, x, next))
            }
            (Node::Binary(Binary::Derivative(_), ..), _) => Id::ZERO,
            (Node::Unary(op, a), _) => self.slope(op, a, id),
            (Node::Binary(Binary::Less | Binary::Held, ..), _) => Id::ZERO,
            (Node::Binary(Binary::Add, ..), _)
            | (Node::Binary(Binary::Subtract | Binary::Excess, ..), 0) => Id::ONE,
            (Node::Binary(Binary::Subtract | Binary::Excess, ..), _) => self.constant(-1.0),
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
                // A whole power of a state that rounding has made negative has a value, and so a slope.
                let size = if self.is_fixed(base) { base } else { self.abs(base) };
                let log = self.call(Unary::Log, size);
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
            Unary::Log2 => self.constant_over(LOG2_E, a),
            Unary::Log1p => {
                let sum = self.add(Id::ONE, a);
                self.reciprocal(sum)
            }
            Unary::Expm1 => self.call(Unary::Exp, a),
            Unary::Cbrt => {
                let square = self.multiply(value, value);
                self.constant_over(1.0 / 3.0, square)
            }
            Unary::Asinh | Unary::Acosh => {
                let of_value = if op == Unary::Asinh { Unary::Cosh } else { Unary::Sinh };
                let inverse_slope = self.call(of_value, value);
                self.reciprocal(inverse_slope)
            }
            Unary::Atanh => {
                let square = self.one_minus_square(a);
                self.reciprocal(square)
            }
            Unary::Erf | Unary::Erfc => {
                let (square, peak) = (self.multiply(a, a), self.constant(FRAC_2_SQRT_PI));
                let exponent = self.negate(square);
                let bell = self.call(Unary::Exp, exponent);
                let slope = self.multiply(peak, bell);
                self.negate_if(op == Unary::Erfc, slope)
            }
            Unary::Gamma | Unary::Lgamma => {
                let digamma =
                    self.build(Node::Binary(Binary::Derivative(Series::Digamma), a, Id::ZERO));
                if op == Unary::Gamma { self.multiply(value, digamma) } else { digamma }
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
        self.forward_from(roots, |graph, source, place| graph.direction(source, place, along))
    }

    /// The direction's entry for an element of an input.
    pub fn direction(&mut self, source: Source, place: Id, along: Slots) -> Id {
        let Source::Slot(slot) = source else { return Id::ZERO };
        let direction = slot.direction().filter(|_| along.contains(slot));
        direction.map_or(Id::ZERO, |slot| self.element(Source::Slot(slot), place))
    }

    /// The derivatives of `roots`, given that of each reference by its array and place.
    pub fn forward_from(
        &mut self,
        roots: &[Id],
        mut seed: impl FnMut(&mut Self, Source, Id) -> Id,
    ) -> Vec<Id> {
        let cone = self.cone(roots);
        let mut tangents = Vec::with_capacity(cone.len());
        for &id in &cone {
            let seeded = self.reference(id).map(|(source, place)| seed(self, source, place));
            let mut tangent = seeded.unwrap_or(Id::ZERO);
            for (which, operand) in self.node(id).operands().enumerate() {
                let term = self.propagate(id, which, tangents[position(&cone, operand)]);
                tangent = self.add(tangent, term);
            }
            tangents.push(tangent);
        }
        roots.iter().map(|&root| tangents[position(&cone, root)]).collect()
    }

    /// The gradient of the sum of `weights` times `roots`: each reference that depends on `wanted`,
    /// with the derivative by it.
    pub fn reverse(&mut self, roots: &[Id], weights: &[Id], wanted: Slots) -> Vec<(Id, Id)> {
        let cone = self.cone(roots);
        let mut adjoints = vec![Id::ZERO; cone.len()];
        for (&root, &weight) in roots.iter().zip(weights) {
            let root = position(&cone, root);
            adjoints[root] = self.add(adjoints[root], weight);
        }
        let mut gradient = Vec::new();
        for (k, &id) in cone.iter().enumerate().rev() {
            let (node, adjoint) = (self.node(id), adjoints[k]);
            if node.is_reference() && self.inputs(id).meets(wanted) && adjoint != Id::ZERO {
                gradient.push((id, adjoint));
            }
            for (which, operand) in node.operands().enumerate() {
                if self.inputs(operand).meets(wanted) {
                    let (term, operand) =
                        (self.propagate(id, which, adjoint), position(&cone, operand));
                    adjoints[operand] = self.add(adjoints[operand], term);
                }
            }
        }
        gradient.reverse();
        gradient
    }
}
