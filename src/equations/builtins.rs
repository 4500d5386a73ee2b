//! What the operators and built-in functions mean.

use super::graph::{Binary, Graph, Id, Node, Unary};
use super::syntax::Operator;
use crate::parameters::canonical;

/// The value of an expression.
#[derive(Debug, Clone, Copy)]
pub(super) struct Value {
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
    fn truth(self, graph: &mut Graph) -> Id {
        if self.is_condition {
            return self.node;
        }
        let (above, below) = (graph.less(Id::ZERO, self.node), graph.less(self.node, Id::ZERO));
        graph.or(above, below)
    }

    pub fn not(self, graph: &mut Graph) -> Self {
        let truth = self.truth(graph);
        Self::condition(graph.not(truth))
    }
}

pub(super) fn infix(graph: &mut Graph, operator: Operator, left: Value, right: Value) -> Value {
    let (a, b) = (left.node, right.node);
    match operator {
        Operator::Add => Value::number(graph.add(a, b)),
        Operator::Subtract => Value::number(graph.subtract(a, b)),
        Operator::Multiply => Value::number(graph.multiply(a, b)),
        Operator::Divide => Value::number(graph.divide(a, b)),
        Operator::Power => Value::number(graph.power(a, b)),
        Operator::Less => Value::condition(graph.less(a, b)),
        Operator::Greater => Value::condition(graph.less(b, a)),
        // So that `t < 1` and `t >= 1` are one switch, and cannot both hold.
        Operator::LessOrEqual => Value::condition(graph.less(b, a)).not(graph),
        Operator::GreaterOrEqual => Value::condition(graph.less(a, b)).not(graph),
        Operator::And | Operator::Or => {
            let join = if operator == Operator::And { Graph::and } else { Graph::or };
            let (a, b) = (left.truth(graph), right.truth(graph));
            Value::condition(join(graph, a, b))
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Builtin {
    Elementary(Unary),
    Abs,
    Sign,
    Atan2,
    Min,
    Max,
    If,
}

pub(super) const FUNCTIONS: [(&str, Builtin); 20] = [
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
];

impl Builtin {
    pub fn named(name: &str) -> Option<Self> {
        let name = canonical(name);
        FUNCTIONS.iter().find(|(known, _)| *known == name).map(|&(_, function)| function)
    }

    /// What the function takes, if that is not `count` arguments.
    pub fn wants_other_than(self, count: usize) -> Option<&'static str> {
        let (fits, wanted) = match self {
            Self::Elementary(_) | Self::Abs | Self::Sign => (count == 1, "one argument"),
            Self::Atan2 => (count == 2, "two arguments, as in `atan2(y, x)`"),
            Self::Min | Self::Max => (count >= 2, "two or more arguments"),
            Self::If => (count == 3, "three arguments, as in `if(condition, a, b)`"),
        };
        (!fits).then_some(wanted)
    }

    pub fn apply(self, graph: &mut Graph, arguments: &[Value]) -> Value {
        let first = arguments[0].node;
        Value::number(match self {
            Self::Elementary(function) => graph.call(function, first),
            Self::Abs => graph.abs(first),
            Self::Sign => graph.sign(first),
            Self::Atan2 => graph.build(Node::Binary(Binary::Atan2, first, arguments[1].node)),
            Self::Min | Self::Max => arguments[1..].iter().fold(first, |best, next| {
                let is_better = match self {
                    Self::Min => graph.less(next.node, best),
                    _ => graph.less(best, next.node),
                };
                graph.select(is_better, next.node, best)
            }),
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
        "ln" => "the natural logarithm is `log`",
        "pow" | "power" => "a power is written `x^y`",
        "e" => "Euler's number is `exp(1)`",
        "time" => "time is `t`",
        "ceil" => "write `-floor(-x)`",
        "round" => "write `floor(x + 0.5)`",
        "mod" | "fmod" => "the remainder of a/b is `a - b*floor(a/b)`",
        "heaviside" | "step" => "a unit step is written `(x > 0)`",
        "dt" | "der" | "diff" => "the derivative of x is written `x'`",
        _ => return None,
    })
}
