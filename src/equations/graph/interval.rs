//! Interval arithmetic: bounds on a node's value, from bounds on its operands.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::node::{Binary, Id, Node, Series, Source, Ternary, Unary};
use super::store::Graph;
use crate::model::Interval;

const ENTIRE: Interval = Interval { low: f64::NEG_INFINITY, high: f64::INFINITY };

fn point(value: f64) -> Interval {
    Interval { low: value, high: value }
}

/// Where Γ is least among positive numbers.
const GAMMA_TROUGH: f64 = 1.461_632_144_968_362_3;

impl Graph {
    /// Bounds on the value of an operation where it is defined. An input has none.
    #[inline]
    pub fn bounds(&self, node: Node, of: impl Fn(Id) -> Interval) -> Interval {
        match node {
            Node::Element(Source::List(list), place) if of(place).width() >= 0.0 => {
                self.list(list).bounds(of(place))
            }
            Node::Piece(knots, x) => image(of(x), |x| self.list(knots).piece(x)),
            _ => node.bounds(of),
        }
    }
}

impl Node {
    #[inline]
    fn bounds(self, of: impl Fn(Id) -> Interval) -> Interval {
        let bounds = match self {
            Self::Constant(bits) => point(f64::from_bits(bits)),
            Self::Input(..) | Self::Element(..) | Self::Piece(..) => ENTIRE,
            Self::Unary(op, a) => unary(op, of(a)),
            Self::Binary(Binary::Multiply | Binary::Chain, a, b) if a == b => {
                let sizes = of(a).sizes();
                product(sizes, sizes)
            }
            Self::Binary(Binary::Held, held, free) => {
                of(if of(held).low.is_nan() { free } else { held })
            }
            Self::Binary(op, a, b) => binary(op, of(a), of(b)),
            Self::Ternary(Ternary::Select, c, a, b) => match of(c) {
                Interval { low: 1.0.., .. } => of(a),
                Interval { high: ..=0.0, .. } => of(b),
                _ => of(a).hull(of(b)),
            },
            Self::Ternary(Ternary::MultiplyAdd, a, b, c) => {
                binary(Binary::Add, product(of(a), of(b)), of(c))
            }
        };
        if bounds.low <= bounds.high { bounds } else { ENTIRE }
    }
}

/// The image of a function that is monotonic on `a`.
fn image(a: Interval, f: impl Fn(f64) -> f64) -> Interval {
    if a.low == a.high { point(f(a.low)) } else { Interval::between(f(a.low), f(a.high)) }
}

fn within(a: Interval, low: f64, high: f64) -> Interval {
    Interval { low: a.low.clamp(low, high), high: a.high.clamp(low, high) }
}

/// Whether `a` holds `offset` plus some multiple of `period`.
fn holds_phase(a: Interval, offset: f64, period: f64) -> bool {
    a.low < a.high && ((a.low - offset) / period).ceil() <= ((a.high - offset) / period).floor()
}

fn unary(op: Unary, a: Interval) -> Interval {
    let f = |x| op.function()(x);
    match op {
        Unary::Sqrt | Unary::Log | Unary::Log10 | Unary::Log2 => {
            image(within(a, 0.0, f64::INFINITY), f)
        }
        Unary::Log1p => image(within(a, -1.0, f64::INFINITY), f),
        Unary::Acosh => image(within(a, 1.0, f64::INFINITY), f),
        Unary::Gamma | Unary::Lgamma if a.low <= 0.0 && a.low < a.high => ENTIRE,
        Unary::Gamma | Unary::Lgamma => {
            image(a, f).including(f(GAMMA_TROUGH.max(a.low).min(a.high)))
        }
        Unary::Asin | Unary::Acos | Unary::Atanh => image(within(a, -1.0, 1.0), f),
        Unary::Cosh => image(a.sizes(), f),
        Unary::Tan if holds_phase(a, FRAC_PI_2, PI) => ENTIRE,
        Unary::Sin | Unary::Cos => {
            let (crest, ends) = (if op == Unary::Sin { FRAC_PI_2 } else { 0.0 }, image(a, f));
            Interval {
                low: if holds_phase(a, crest + PI, TAU) { -1.0 } else { ends.low },
                high: if holds_phase(a, crest, TAU) { 1.0 } else { ends.high },
            }
        }
        _ => image(a, f),
    }
}

#[inline]
fn binary(op: Binary, a: Interval, b: Interval) -> Interval {
    let holds_zero = |it: Interval| it.low <= 0.0 && it.high >= 0.0;
    let corners = || {
        let at = |a| image(b, |b| op.function()(a, b));
        if a.low == a.high { at(a.low) } else { at(a.low).hull(at(a.high)) }
    };
    match op {
        Binary::Add => Interval { low: a.low + b.low, high: a.high + b.high },
        Binary::Subtract | Binary::Excess => Interval { low: a.low - b.high, high: a.high - b.low },
        Binary::Multiply | Binary::Chain => product(a, b),
        Binary::Divide if holds_zero(b) => product(a, ENTIRE),
        Binary::Power if holds_zero(a) && b.low < 0.0 => ENTIRE,
        Binary::Power if holds_zero(a) => corners().including(0.0),
        Binary::Atan2 if holds_zero(a) && a.low < a.high && b.low <= 0.0 => {
            Interval::between(-PI, PI)
        }
        // No derivative of sinc exceeds 1, nor its slope 1/2.
        Binary::Derivative(Series::Sinc) => {
            let (ends, slack) = (corners(), 0.25 * a.width());
            within(Interval { low: ends.low - slack, high: ends.high + slack }, -1.0, 1.0)
        }
        Binary::Derivative(Series::Digamma) if a.low <= 0.0 && a.low < a.high => ENTIRE,
        Binary::Divide
        | Binary::Power
        | Binary::Atan2
        | Binary::Less
        | Binary::Held
        | Binary::Derivative(Series::Digamma) => corners(),
    }
}

/// Zero times anything is zero: a term that is switched off has no effect.
#[inline]
fn product(a: Interval, b: Interval) -> Interval {
    let times = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
    Interval::between(times(a.low, b.low), times(a.low, b.high))
        .hull(Interval::between(times(a.high, b.low), times(a.high, b.high)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_hold_every_value_inside_them() {
        use Unary::*;
        let (a, b) = (Id::ZERO, Id::ONE);
        let functions = [
            Negate, Sqrt, Floor, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Exp, Log,
            Log10, Log2, Log1p, Expm1, Cbrt, Asinh, Acosh, Atanh, Erf, Erfc, Gamma, Lgamma,
        ];
        let operators = [
            Binary::Add,
            Binary::Subtract,
            Binary::Multiply,
            Binary::Divide,
            Binary::Atan2,
            Binary::Less,
        ];
        let mut nodes = functions.map(|op| Node::Unary(op, a)).to_vec();
        nodes.extend(operators.map(|op| Node::Binary(op, a, b)));
        nodes.push(Node::Binary(Binary::Multiply, a, a));
        let ends = [-7.0, -2.0, -0.5, 0.0, 0.25, 1.5, 4.0];
        let ranges: Vec<_> =
            ends.iter().flat_map(|&x| ends.map(|y| Interval::between(x, y))).collect();
        let inside = |it: Interval| (0..=8).map(move |k| it.low + it.width() * f64::from(k) / 8.0);
        for (node, &of_a) in nodes.iter().flat_map(|node| ranges.iter().map(move |it| (node, it))) {
            for &of_b in &ranges {
                let bounds = node.bounds(|id| if id == a { of_a } else { of_b });
                for (x, y) in inside(of_a).flat_map(|x| inside(of_b).map(move |y| (x, y))) {
                    let value = node.value(&[], |id| if id == a { x } else { y });
                    let holds = value.is_nan() || (bounds.low..=bounds.high).contains(&value);
                    assert!(holds, "{node:?} of {of_a:?}, {of_b:?} is {value}, not in {bounds:?}");
                }
            }
        }
    }
}
