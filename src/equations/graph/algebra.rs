//! Builds nodes in simplified form.
//!
//! Nothing is reassociated: apart from powers, each rule gives the value that was written, for
//! finite operands and up to the sign of a zero. Negations move outwards, where sums absorb them.

use super::list::List;
use super::node::{Binary, Id, Node, Slot, Source, Ternary, Unary};
use super::store::Graph;

/// The largest exponent that is expanded into products.
const LARGEST_EXPANDED_POWER: f64 = 32.0;

impl Graph {
    /// Adds any node, simplified.
    pub fn build(&mut self, node: Node) -> Id {
        match node {
            Node::Element(source, place) => self.element(source, place),
            Node::Binary(Binary::Less, a, b) => self.less(a, b),
            Node::Unary(op, a) => self.call(op, a),
            Node::Binary(Binary::Add, a, b) => self.add(a, b),
            Node::Binary(Binary::Subtract, a, b) => self.subtract(a, b),
            // Whole numbers are exact, and a subscript must keep its plain form.
            Node::Binary(Binary::Excess, a, b) if self.is_whole(a) && self.is_whole(b) => {
                self.subtract(a, b)
            }
            Node::Binary(Binary::Multiply, a, b) => self.multiply(a, b),
            Node::Binary(Binary::Chain, a, b) => self.chain(a, b),
            Node::Binary(Binary::Divide, a, b) => self.divide(a, b),
            Node::Binary(Binary::Power, a, b) => self.power(a, b),
            Node::Ternary(Ternary::Select, condition, a, b) => self.select(condition, a, b),
            _ => self.fold(node),
        }
    }

    /// Adds a node, or its value if its operands are constants.
    fn fold(&mut self, node: Node) -> Id {
        if node.is_leaf() || node.operands().any(|id| self.as_constant(id).is_none()) {
            return self.intern(node);
        }
        self.constant(self.value(node, &[], |id| self.as_constant(id).unwrap_or(f64::NAN)))
    }

    pub fn constant(&mut self, value: f64) -> Id {
        if value == 0.0 { Id::ZERO } else { self.intern(Node::Constant(value.to_bits())) }
    }

    pub fn input(&mut self, slot: Slot, index: usize) -> Id {
        self.intern(Node::Input(slot, index as u32))
    }

    pub fn element(&mut self, source: Source, place: Id) -> Id {
        match (source, self.as_constant(place)) {
            (Source::Slot(slot), Some(place)) => self.input(slot, place as usize),
            (Source::List(_), _) => self.fold(Node::Element(source, place)),
            _ => self.intern(Node::Element(source, place)),
        }
    }

    /// The element at `place` of these values, or their one value if they all have the same.
    pub fn known(&mut self, values: Vec<f64>, place: Id) -> Id {
        if values.iter().all(|&value| value == values[0]) {
            return self.constant(values.first().copied().unwrap_or(0.0));
        }
        let list = self.add_list(List::new(values));
        self.element(Source::List(list), place)
    }

    /// `a` plus a number.
    pub fn shifted(&mut self, a: Id, by: f64) -> Id {
        let by = self.constant(by);
        self.add(a, by)
    }

    /// A node without its leading minus, and whether it had one.
    pub fn unsigned(&self, id: Id) -> (Id, bool) {
        match self.node(id) {
            Node::Unary(Unary::Negate, inner) => (inner, true),
            _ => (id, false),
        }
    }

    /// As [`unsigned`](Self::unsigned), and with one node for both a − b and b − a.
    fn oriented(&mut self, id: Id) -> (Id, bool) {
        let (id, negated) = self.unsigned(id);
        match self.node(id) {
            Node::Binary(Binary::Subtract, a, b) if a > b => {
                (self.intern(Node::Binary(Binary::Subtract, b, a)), !negated)
            }
            _ => (id, negated),
        }
    }

    pub fn negate(&mut self, a: Id) -> Id {
        match self.unsigned(a) {
            (inner, true) => inner,
            _ => self.fold(Node::Unary(Unary::Negate, a)),
        }
    }

    pub fn negate_if(&mut self, negated: bool, a: Id) -> Id {
        if negated { self.negate(a) } else { a }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        match (self.unsigned(a), self.unsigned(b)) {
            _ if a == Id::ZERO => b,
            _ if b == Id::ZERO => a,
            (_, (b, true)) => self.subtract(a, b),
            ((a, true), _) => self.subtract(b, a),
            _ => self.fold(Node::Binary(Binary::Add, a.min(b), a.max(b))),
        }
    }

    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        match self.unsigned(b) {
            _ if b == Id::ZERO => a,
            _ if a == Id::ZERO => self.negate(b),
            _ if a == b && !self.may_be_singular(a) => Id::ZERO,
            (b, true) => self.add(a, b),
            _ => self.fold(Node::Binary(Binary::Subtract, a, b)),
        }
    }

    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        self.product(Binary::Multiply, a, b)
    }

    /// A product in the chain rule; see [`Binary::Chain`].
    pub fn chain(&mut self, a: Id, b: Id) -> Id {
        let needs_care = |factor, other| {
            self.may_be_singular(factor) && self.as_constant(other).is_none_or(|c| c == 0.0)
        };
        let careful = needs_care(a, b) || needs_care(b, a);
        self.product(if careful { Binary::Chain } else { Binary::Multiply }, a, b)
    }

    fn product(&mut self, op: Binary, a: Id, b: Id) -> Id {
        let ((a, a_negated), (b, b_negated)) = (self.unsigned(a), self.unsigned(b));
        let (a, b) = (a.min(b), a.max(b));
        let magnitude = match (self.as_constant(a), self.as_constant(b)) {
            (Some(0.0), _) if op == Binary::Chain || !self.may_be_singular(b) => Id::ZERO,
            (Some(1.0), _) => b,
            (Some(-1.0), _) => self.negate(b),
            (_, Some(-1.0)) => self.negate(a),
            _ if a == b => {
                let (a, _) = self.oriented(a);
                self.fold(Node::Binary(op, a, a))
            }
            _ => self.fold(Node::Binary(op, a, b)),
        };
        self.negate_if(a_negated != b_negated, magnitude)
    }

    pub fn divide(&mut self, a: Id, b: Id) -> Id {
        let ((a, a_negated), (b, b_negated)) = (self.unsigned(a), self.unsigned(b));
        let magnitude = match self.as_constant(b) {
            Some(c) if is_power_of_two(c) => {
                let reciprocal = self.constant(c.recip());
                self.multiply(a, reciprocal)
            }
            _ => self
                .as_sign(a, b, 4)
                .unwrap_or_else(|| self.fold(Node::Binary(Binary::Divide, a, b))),
        };
        self.negate_if(a_negated != b_negated, magnitude)
    }

    /// v/|v| and |v|/v are ways to write a sign, which must be known to jump, and has a value at zero.
    /// The numerator may be a product, to this depth.
    fn as_sign(&mut self, numerator: Id, denominator: Id, depth: usize) -> Option<Id> {
        for (size, value) in [(denominator, numerator), (numerator, denominator)] {
            if let Node::Ternary(Ternary::Select, negative, opposite, v) = self.node(size)
                && self.unsigned(opposite) == (v, true)
                && self.node(negative) == Node::Binary(Binary::Less, v, Id::ZERO)
                && let (value, is_negated) = self.oriented(value)
                && value == v
            {
                let minus = self.constant(-1.0);
                let sign = self.select(negative, minus, Id::ONE);
                return Some(self.negate_if(is_negated, sign));
            }
        }
        let Node::Binary(Binary::Multiply, a, b) = self.node(numerator) else { return None };
        [(a, b), (b, a)].into_iter().find_map(|(factor, other)| {
            let sign = self.as_sign(factor, denominator, depth.checked_sub(1)?)?;
            Some(self.multiply(sign, other))
        })
    }

    pub fn reciprocal(&mut self, a: Id) -> Id {
        self.divide(Id::ONE, a)
    }

    pub fn power(&mut self, base: Id, exponent: Id) -> Id {
        let expands = |p: &f64| (2.0 * p).fract() == 0.0 && p.abs() <= LARGEST_EXPANDED_POWER;
        let (None, Some(p)) = (self.as_constant(base), self.as_constant(exponent).filter(expands))
        else {
            return self.fold(Node::Binary(Binary::Power, base, exponent));
        };
        let whole = p.abs() as u32;
        let mut result = Id::ONE;
        for bit in (0..u32::BITS - whole.leading_zeros()).rev() {
            result = self.multiply(result, result);
            if whole >> bit & 1 == 1 {
                result = self.multiply(result, base);
            }
        }
        if p.fract() != 0.0 {
            let root = self.call(Unary::Sqrt, base);
            result = self.multiply(result, root);
        }
        if p < 0.0 { self.reciprocal(result) } else { result }
    }

    /// Applies a function, using its symmetry so that f(a − b) and f(b − a) share one call.
    pub fn call(&mut self, op: Unary, a: Id) -> Id {
        use Unary::{Asin, Atan, Cos, Cosh, Negate, Sin, Sinh, Tan, Tanh};
        let odd = match op {
            Negate => return self.negate(a),
            Sin | Tan | Asin | Atan | Sinh | Tanh => true,
            Cos | Cosh => false,
            _ => return self.fold(Node::Unary(op, a)),
        };
        let (a, negated) = self.oriented(a);
        let value = self.fold(Node::Unary(op, a));
        self.negate_if(odd && negated, value)
    }

    pub fn less(&mut self, a: Id, b: Id) -> Id {
        if a == b { Id::ZERO } else { self.fold(Node::Binary(Binary::Less, a, b)) }
    }

    /// `condition` is 1 or 0.
    pub fn select(&mut self, condition: Id, a: Id, b: Id) -> Id {
        match self.node(condition) {
            _ if condition == Id::ONE || a == b => a,
            _ if condition == Id::ZERO => b,
            _ if (a, b) == (Id::ONE, Id::ZERO) => condition,
            Node::Ternary(Ternary::Select, opposite, Id::ZERO, Id::ONE) => {
                self.select(opposite, b, a)
            }
            _ => self.intern(Node::Ternary(Ternary::Select, condition, a, b)),
        }
    }

    pub fn not(&mut self, condition: Id) -> Id {
        self.select(condition, Id::ZERO, Id::ONE)
    }

    pub fn and(&mut self, a: Id, b: Id) -> Id {
        self.select(a, b, Id::ZERO)
    }

    pub fn or(&mut self, a: Id, b: Id) -> Id {
        if b == Id::ONE { b } else { self.select(a, Id::ONE, b) }
    }

    pub fn differs(&mut self, a: Id, b: Id) -> Id {
        let (below, above) = (self.less(a, b), self.less(b, a));
        self.or(below, above)
    }

    pub fn minimum(&mut self, a: Id, b: Id) -> Id {
        let is_less = self.less(b, a);
        self.select(is_less, b, a)
    }

    pub fn maximum(&mut self, a: Id, b: Id) -> Id {
        let is_greater = self.less(a, b);
        self.select(is_greater, b, a)
    }

    pub fn abs(&mut self, a: Id) -> Id {
        let (a, _) = self.oriented(a);
        let (negative, opposite) = (self.less(a, Id::ZERO), self.negate(a));
        self.select(negative, opposite, a)
    }

    pub fn sign(&mut self, a: Id) -> Id {
        let (a, negated) = self.oriented(a);
        let (positive, negative) = (self.less(Id::ZERO, a), self.less(a, Id::ZERO));
        let sign = self.subtract(positive, negative);
        self.negate_if(negated, sign)
    }
}

/// Whether multiplying by the reciprocal is the same as dividing.
fn is_power_of_two(value: f64) -> bool {
    value.is_normal() && value.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1
}
