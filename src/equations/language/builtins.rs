//! What the operators and built-in functions mean.

use crate::equations::graph::{Binary, Graph, Id, Node, Series, Slot, Slots, Unary};
use crate::equations::syntax::Operator;
use crate::parameters::canonical;

/// The value of an expression.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Value {
    pub node: Id,
    /// Whether it is 1 or 0, for true or false.
    pub is_condition: bool,
}

impl Value {
    pub fn number(node: Id) -> Self {
        Self { node, is_condition: false }
    }

    fn condition(node: Id) -> Self {
        Self { node, is_condition: true }
    }

    /// 1 where the value is not zero.
    pub fn truth(self, graph: &mut Graph) -> Id {
        if self.is_condition {
            return self.node;
        }
        graph.differs(Id::ZERO, self.node)
    }

    pub fn not(self, graph: &mut Graph) -> Self {
        let truth = self.truth(graph);
        Self::condition(graph.not(truth))
    }
}

fn is_mask(graph: &Graph, id: Id) -> bool {
    let is_comparison = |&id: &Id| matches!(graph.node(id), Node::Binary(Binary::Less, ..));
    graph.inputs(id) == Slots::of(&[Slot::Index]) && graph.cone(&[id]).iter().any(is_comparison)
}

pub(super) fn infix(graph: &mut Graph, operator: Operator, left: Value, right: Value) -> Value {
    let (a, b) = (left.node, right.node);
    match operator {
        Operator::Add => Value::number(graph.add(a, b)),
        Operator::Subtract => Value::number(graph.subtract(a, b)),
        // A mask of indices switches a term off, even where that is undefined.
        Operator::Multiply if is_mask(graph, a) || is_mask(graph, b) => {
            Value::number(graph.chain(a, b))
        }
        Operator::Multiply => Value::number(graph.multiply(a, b)),
        Operator::Divide => Value::number(graph.divide(a, b)),
        Operator::Power => Value::number(graph.power(a, b)),
        Operator::Less => Value::condition(graph.less(a, b)),
        Operator::Greater => Value::condition(graph.less(b, a)),
        // So that `t < 1` and `t >= 1` are one switch, and cannot both hold.
        Operator::LessOrEqual => Value::condition(graph.less(b, a)).not(graph),
        Operator::GreaterOrEqual => Value::condition(graph.less(a, b)).not(graph),
        Operator::Different => Value::condition(graph.differs(a, b)),
        Operator::Same => Value::condition(graph.differs(a, b)).not(graph),
        Operator::And | Operator::Or => {
            let join = if operator == Operator::And { Graph::and } else { Graph::or };
            let (a, b) = (left.truth(graph), right.truth(graph));
            Value::condition(join(graph, a, b))
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Builtin {
    Elementary(Unary),
    Abs,
    Sign,
    Atan2,
    Min,
    Max,
    If,
    Mod,
    Ceil,
    Round,
    Hypot,
    Sinc,
    Clamp,
    Sum,
    Prod,
}

pub(super) const FUNCTIONS: [(&str, Builtin); 40] = [
    ("sin", Builtin::Elementary(Unary::Sin)),
    ("cos", Builtin::Elementary(Unary::Cos)),
    ("tan", Builtin::Elementary(Unary::Tan)),
    ("asin", Builtin::Elementary(Unary::Asin)),
    ("acos", Builtin::Elementary(Unary::Acos)),
    ("atan", Builtin::Elementary(Unary::Atan)),
    ("atan2", Builtin::Atan2),
    ("sinh", Builtin::Elementary(Unary::Sinh)),
    ("cosh", Builtin::Elementary(Unary::Cosh)),
    ("tanh", Builtin::Elementary(Unary::Tanh)),
    ("exp", Builtin::Elementary(Unary::Exp)),
    ("log", Builtin::Elementary(Unary::Log)),
    ("log10", Builtin::Elementary(Unary::Log10)),
    ("sqrt", Builtin::Elementary(Unary::Sqrt)),
    ("abs", Builtin::Abs),
    ("sign", Builtin::Sign),
    ("min", Builtin::Min),
    ("max", Builtin::Max),
    ("floor", Builtin::Elementary(Unary::Floor)),
    ("if", Builtin::If),
    ("ln", Builtin::Elementary(Unary::Log)),
    ("log2", Builtin::Elementary(Unary::Log2)),
    ("log1p", Builtin::Elementary(Unary::Log1p)),
    ("expm1", Builtin::Elementary(Unary::Expm1)),
    ("cbrt", Builtin::Elementary(Unary::Cbrt)),
    ("asinh", Builtin::Elementary(Unary::Asinh)),
    ("acosh", Builtin::Elementary(Unary::Acosh)),
    ("atanh", Builtin::Elementary(Unary::Atanh)),
    ("erf", Builtin::Elementary(Unary::Erf)),
    ("erfc", Builtin::Elementary(Unary::Erfc)),
    ("gamma", Builtin::Elementary(Unary::Gamma)),
    ("lgamma", Builtin::Elementary(Unary::Lgamma)),
    ("mod", Builtin::Mod),
    ("ceil", Builtin::Ceil),
    ("round", Builtin::Round),
    ("hypot", Builtin::Hypot),
    ("sinc", Builtin::Sinc),
    ("clamp", Builtin::Clamp),
    ("sum", Builtin::Sum),
    ("prod", Builtin::Prod),
];

impl Builtin {
    pub fn named(name: &str) -> Option<Self> {
        let name = canonical(name);
        FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
    }

    /// What the function takes, if that is not `count` arguments.
    pub fn wants_other_than(self, count: usize) -> Option<&'static str> {
        let (fits, wanted) = match self {
            Self::Elementary(_)
            | Self::Abs
            | Self::Sign
            | Self::Ceil
            | Self::Round
            | Self::Sinc => (count == 1, "one argument"),
            Self::Mod => (count == 2, "two arguments, as in `mod(a, b)`"),
            Self::Clamp => (count == 3, "three arguments, as in `clamp(x, low, high)`"),
            Self::Sum | Self::Prod => (false, "a term and its indices, as in `sum(x[i] for i)`"),
            Self::Atan2 => (count == 2, "two arguments, as in `atan2(y, x)`"),
            Self::Hypot => (count >= 2, "two or more arguments"),
            Self::Min | Self::Max => {
                (count >= 2, "two or more arguments, or a term and its indices")
            }
            Self::If => (count == 3, "three arguments, as in `if(condition, a, b)`"),
        };
        (!fits).then_some(wanted)
    }

    /// Whether it may run over indices.
    pub fn reduces(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Sum | Self::Prod)
    }

    /// One step of such a function.
    pub fn combine(self, graph: &mut Graph, all: Id, next: Id) -> Id {
        match self {
            Self::Min => graph.minimum(all, next),
            Self::Max => graph.maximum(all, next),
            Self::Prod => graph.multiply(all, next),
            _ => graph.add(all, next),
        }
    }

    pub fn apply(self, graph: &mut Graph, arguments: &[Value]) -> Value {
        let first = arguments[0].node;
        Value::number(match self {
            Self::Elementary(function) => graph.call(function, first),
            Self::Abs => graph.abs(first),
            Self::Sign => graph.sign(first),
            Self::Atan2 => graph.build(Node::Binary(Binary::Atan2, first, arguments[1].node)),
            Self::Min | Self::Max | Self::Sum | Self::Prod => {
                arguments[1..].iter().fold(first, |all, next| self.combine(graph, all, next.node))
            }
            Self::Mod => {
                let quotient = graph.divide(first, arguments[1].node);
                let turns = graph.call(Unary::Floor, quotient);
                let whole = graph.multiply(arguments[1].node, turns);
                graph.build(Node::Binary(Binary::Excess, first, whole))
            }
            Self::Ceil => {
                let opposite = graph.negate(first);
                let floor = graph.call(Unary::Floor, opposite);
                graph.negate(floor)
            }
            // Halves go away from zero.
            Self::Round => {
                let (is_negative, opposite) = (graph.less(first, Id::ZERO), graph.negate(first));
                let [up, down] = [first, opposite].map(|size| {
                    let raised = graph.shifted(size, 0.5);
                    graph.call(Unary::Floor, raised)
                });
                let down = graph.negate(down);
                graph.select(is_negative, down, up)
            }
            Self::Hypot => {
                let squares = arguments.iter().fold(Id::ZERO, |sum, side| {
                    let square = graph.multiply(side.node, side.node);
                    graph.add(sum, square)
                });
                graph.call(Unary::Sqrt, squares)
            }
            Self::Sinc => {
                graph.build(Node::Binary(Binary::Derivative(Series::Sinc), first, Id::ZERO))
            }
            Self::Clamp => {
                let raised = graph.maximum(first, arguments[1].node);
                graph.minimum(raised, arguments[2].node)
            }
            Self::If => {
                let condition = arguments[0].truth(graph);
                graph.select(condition, arguments[1].node, arguments[2].node)
            }
        })
    }
}

/// How to write what other languages spell with this name.
pub(super) fn translation(name: &str) -> Option<&'static str> {
    Some(match name {
        "pow" | "power" => "a power is written `x^y`",
        "e" => "Euler's number is `exp(1)`",
        "time" => "time is `t`",
        "fmod" | "rem" => "the remainder of a/b is `mod(a, b)`",
        "mean" => "a mean is written `sum(x[i] for i)/N`",
        "heaviside" | "step" => "a unit step is written `(x > 0)`",
        "dt" | "der" | "diff" => "the derivative of x is written `x'`",
        _ => return None,
    })
}
