//! The operations that expressions are made of, and what each computes.

use super::special::{polygamma, sinc};

/// A node's place in its graph. Operands come before the nodes that use them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(pub(super) u32);

impl Id {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// An array of inputs. Compiled code receives the first [`Slot::COUNT`] in this order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Slot {
    Time,
    State,
    /// The state's derivative.
    Rate,
    Parameter,
    /// The branch that each switch is held on, or NaN where it is free.
    Branch,
    /// The data of one term of a sum.
    Datum,
    Weight,
    AlongTime,
    AlongState,
    AlongRate,
    AlongParameter,
    /// The variables of loops.
    Index,
    /// The arguments in the body of a deck's function.
    Argument,
    /// Stands for any [`Source::Temporary`] among a node's inputs.
    Temporary,
    /// The array that a loop writes, as it was before.
    Own,
}

/// An array whose element is picked by a computed place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Source {
    Slot(Slot),
    /// One that other loops fill, such as the sums of a matrix's rows.
    Temporary(u32),
    /// Numbers that are known on loading. A place outside it stands for the nearest end.
    List(u32),
}

impl Slot {
    pub const COUNT: usize = Self::AlongParameter as usize + 1;

    /// The slot that holds this one's part of a direction.
    pub fn direction(self) -> Option<Self> {
        match self {
            Self::Time => Some(Self::AlongTime),
            Self::State => Some(Self::AlongState),
            Self::Rate => Some(Self::AlongRate),
            Self::Parameter => Some(Self::AlongParameter),
            _ => None,
        }
    }
}

/// A set of slots.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Slots(u16);

impl Slots {
    pub fn of(slots: &[Slot]) -> Self {
        slots.iter().fold(Self(0), |set, &slot| set.with(slot, true))
    }

    pub fn with(self, slot: Slot, included: bool) -> Self {
        Self(self.0 | u16::from(included) << slot as u16)
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn contains(self, slot: Slot) -> bool {
        self.0 >> slot as u16 & 1 == 1
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub fn without(self, slot: Slot) -> Self {
        Self(self.0 & !(1 << slot as u16))
    }

    pub fn is_within(self, slots: &[Slot]) -> bool {
        self.0 & !Self::of(slots).0 == 0
    }

    /// One bit for each slot: below 16 for a set of time, state, rate and parameter.
    pub fn bits(self) -> usize {
        self.0.into()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Sqrt,
    Floor,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Log10,
    Log2,
    Log1p,
    Expm1,
    Cbrt,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
    Gamma,
    Lgamma,
}

/// A function that is known with all its derivatives, by their order.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Series {
    /// sin(x)/x.
    Sinc,
    /// The derivative of ln Γ.
    Digamma,
}

macro_rules! c_function {
    (|$($argument:ident),+| $body:expr) => {{
        extern "C" fn function($($argument: f64),+) -> f64 {
            $body
        }
        function
    }};
}

impl Unary {
    /// The operation, in a form that machine code can call too.
    pub fn function(self) -> extern "C" fn(f64) -> f64 {
        match self {
            Self::Negate => c_function!(|x| -x),
            Self::Sqrt => c_function!(|x| x.sqrt()),
            Self::Floor => c_function!(|x| x.floor()),
            Self::Sin => c_function!(|x| x.sin()),
            Self::Cos => c_function!(|x| x.cos()),
            Self::Tan => c_function!(|x| x.tan()),
            Self::Asin => c_function!(|x| x.asin()),
            Self::Acos => c_function!(|x| x.acos()),
            Self::Atan => c_function!(|x| x.atan()),
            Self::Sinh => c_function!(|x| x.sinh()),
            Self::Cosh => c_function!(|x| x.cosh()),
            Self::Tanh => c_function!(|x| x.tanh()),
            Self::Exp => c_function!(|x| x.exp()),
            Self::Log => c_function!(|x| x.ln()),
            Self::Log10 => c_function!(|x| x.log10()),
            Self::Log2 => c_function!(|x| x.log2()),
            Self::Log1p => c_function!(|x| x.ln_1p()),
            Self::Expm1 => c_function!(|x| x.exp_m1()),
            Self::Cbrt => c_function!(|x| x.cbrt()),
            Self::Asinh => c_function!(|x| libm::asinh(x)),
            Self::Acosh => c_function!(|x| libm::acosh(x)),
            Self::Atanh => c_function!(|x| libm::atanh(x)),
            Self::Erf => c_function!(|x| libm::erf(x)),
            Self::Erfc => c_function!(|x| libm::erfc(x)),
            Self::Gamma => c_function!(|x| libm::tgamma(x)),
            Self::Lgamma => c_function!(|x| libm::lgamma(x)),
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    /// A difference that is zero where only rounding tells its operands apart, so that a remainder
    /// keeps its sign.
    Excess,
    Multiply,
    /// A product that is zero when either factor is, even if the other is infinite or NaN. The
    /// chain rule uses it, so that what has no influence has no say.
    Chain,
    Divide,
    Power,
    Atan2,
    /// 1 or 0.
    Less,
    /// The first operand, which is a [`Slot::Branch`], or the second where that is NaN.
    Held,
    /// At the first operand, the derivative whose order is the second, a constant.
    Derivative(Series),
}

impl Binary {
    /// The operation, in a form that machine code can call too.
    pub fn function(self) -> extern "C" fn(f64, f64) -> f64 {
        match self {
            Self::Add => c_function!(|a, b| a + b),
            Self::Subtract => c_function!(|a, b| a - b),
            Self::Excess => c_function!(|a, b| excess(a, b)),
            Self::Multiply => c_function!(|a, b| a * b),
            Self::Chain => c_function!(|a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b }),
            Self::Divide => c_function!(|a, b| a / b),
            Self::Power => c_function!(|a, b| power(a, b)),
            // Adding zero drops the sign of a zero, which simplification does not preserve.
            Self::Atan2 => c_function!(|y, x| (y + 0.0).atan2(x + 0.0)),
            Self::Less => c_function!(|a, b| f64::from(a < b)),
            Self::Held => c_function!(|held, free| if held.is_nan() { free } else { held }),
            Self::Derivative(Series::Sinc) => c_function!(|x, order| sinc(order as u32, x)),
            Self::Derivative(Series::Digamma) => c_function!(|x, order| polygamma(order as u32, x)),
        }
    }
}

fn excess(a: f64, b: f64) -> f64 {
    if (a - b).abs() < 2.0 * f64::EPSILON * a.abs() { 0.0 } else { a - b }
}

/// An exponent that is a parameter is often a small whole number, for which products are quicker.
fn power(base: f64, exponent: f64) -> f64 {
    match exponent {
        1.0 => base,
        2.0 => base * base,
        3.0 => base * base * base,
        4.0 => (base * base) * (base * base),
        _ => base.powf(exponent),
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Ternary {
    /// The second operand if the first is 1, and the third if it is 0.
    Select,
    /// a·b + c with one rounding. Only code generation makes these.
    MultiplyAdd,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of a number.
    Constant(u64),
    Input(Slot, u32),
    Element(Source, Id),
    /// How many of a list's ascending knots are at most the operand.
    Piece(u32, Id),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Ternary(Ternary, Id, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl DoubleEndedIterator<Item = Id> {
        let (operands, count) = match self {
            Self::Constant(_) | Self::Input(..) => ([Id::ZERO; 3], 0),
            Self::Unary(_, a) | Self::Element(_, a) | Self::Piece(_, a) => ([a; 3], 1),
            Self::Binary(_, a, b) => ([a, b, b], 2),
            Self::Ternary(_, a, b, c) => ([a, b, c], 3),
        };
        operands.into_iter().take(count)
    }

    pub fn map(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Input(..) => self,
            Self::Element(source, place) => Self::Element(source, new(place)),
            Self::Piece(knots, a) => Self::Piece(knots, new(a)),
            Self::Unary(op, a) => Self::Unary(op, new(a)),
            Self::Binary(op, a, b) => Self::Binary(op, new(a), new(b)),
            Self::Ternary(op, a, b, c) => Self::Ternary(op, new(a), new(b), new(c)),
        }
    }

    pub fn is_leaf(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Input(..))
    }

    /// Whether the value moves only in jumps.
    pub fn is_discrete(self) -> bool {
        matches!(
            self,
            Self::Unary(Unary::Floor, _)
                | Self::Piece(..)
                | Self::Binary(Binary::Less | Binary::Held, ..)
        )
    }

    /// Whether some finite operands give NaN.
    pub fn has_domain(self) -> bool {
        use Unary::{Acos, Acosh, Asin, Atanh, Gamma, Log, Log1p, Log2, Log10, Sqrt};
        matches!(
            self,
            Self::Unary(Sqrt | Asin | Acos | Acosh | Atanh | Gamma, _)
                | Self::Unary(Log | Log10 | Log2 | Log1p, _)
                | Self::Binary(Binary::Power, ..)
        )
    }

    /// Whether the node reads an array that may change from call to call.
    pub fn is_reference(self) -> bool {
        match self {
            Self::Input(slot, _) => slot != Slot::Index,
            Self::Element(source, _) => !matches!(source, Source::List(_)),
            _ => false,
        }
    }

    /// The value, given the operands' values. What `inputs` lacks is NaN, lists included.
    pub(super) fn value(self, inputs: &[&[f64]], of: impl Fn(Id) -> f64) -> f64 {
        let input = |slot: Slot, index: usize| {
            let given = inputs.get(slot as usize).and_then(|array| array.get(index));
            given.copied().unwrap_or(f64::NAN)
        };
        match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Input(slot, index) => input(slot, index as usize),
            Self::Element(Source::Slot(slot), place) => input(slot, of(place) as usize),
            Self::Element(..) | Self::Piece(..) => f64::NAN,
            Self::Unary(op, a) => op.function()(of(a)),
            Self::Binary(op, a, b) => op.function()(of(a), of(b)),
            Self::Ternary(Ternary::Select, c, a, b) => of(if of(c) > 0.0 { a } else { b }),
            Self::Ternary(Ternary::MultiplyAdd, a, b, c) => of(a).mul_add(of(b), of(c)),
        }
    }
}
