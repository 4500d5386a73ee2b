//! The operations on numbers that typed equations have, by NumPy's names.

/// A row of [`TABLE`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Operator(u8);

/// Each name, and its spelling in a deck, where `$0` is the first operand.
const TABLE: &[(&str, &str)] = &[
    ("less", "($0 < $1)"),
    ("less_equal", "($0 <= $1)"),
    ("equal", "($0 == $1)"),
    ("not_equal", "($0 != $1)"),
    ("logical_and", "($0 and $1)"),
    ("logical_or", "($0 or $1)"),
    ("logical_not", "(not $0)"),
    ("add", "($0 + $1)"),
    ("subtract", "($0 - $1)"),
    ("multiply", "($0*$1)"),
    ("divide", "($0/$1)"),
    ("power", "($0^$1)"),
    ("remainder", "mod($0, $1)"),
    ("floor_divide", "floor($0/$1)"),
    ("negative", "(-$0)"),
    ("positive", "$0"),
    ("absolute", "abs($0)"),
    ("where", "if($0, $1, $2)"),
    ("minimum", "min($0, $1)"),
    ("maximum", "max($0, $1)"),
    ("sign", "sign($0)"),
    ("floor", "floor($0)"),
    ("ceil", "ceil($0)"),
    ("rint", "round($0)"),
    ("sqrt", "sqrt($0)"),
    ("cbrt", "cbrt($0)"),
    ("hypot", "hypot($0, $1)"),
    ("exp", "exp($0)"),
    ("expm1", "expm1($0)"),
    ("log", "log($0)"),
    ("log2", "log2($0)"),
    ("log10", "log10($0)"),
    ("log1p", "log1p($0)"),
    ("sin", "sin($0)"),
    ("cos", "cos($0)"),
    ("tan", "tan($0)"),
    ("arcsin", "asin($0)"),
    ("arccos", "acos($0)"),
    ("arctan", "atan($0)"),
    ("arctan2", "atan2($0, $1)"),
    ("sinc", "sinc(pi*$0)"),
    ("sinh", "sinh($0)"),
    ("cosh", "cosh($0)"),
    ("tanh", "tanh($0)"),
    ("arcsinh", "asinh($0)"),
    ("arccosh", "acosh($0)"),
    ("arctanh", "atanh($0)"),
    ("erf", "erf($0)"),
    ("erfc", "erfc($0)"),
    ("gamma", "gamma($0)"),
    ("gammaln", "lgamma($0)"),
];

impl Operator {
    pub const LESS: Self = Self(0);
    pub const LESS_EQUAL: Self = Self(1);
    pub const EQUAL: Self = Self(2);
    pub const NOT_EQUAL: Self = Self(3);
    pub const AND: Self = Self(4);
    pub const OR: Self = Self(5);
    pub const NOT: Self = Self(6);
    pub const ADD: Self = Self(7);
    pub const SUBTRACT: Self = Self(8);
    pub const MULTIPLY: Self = Self(9);
    pub const DIVIDE: Self = Self(10);
    pub const POWER: Self = Self(11);
    pub const REMAINDER: Self = Self(12);
    pub const FLOOR_DIVIDE: Self = Self(13);
    pub const NEGATIVE: Self = Self(14);
    pub const POSITIVE: Self = Self(15);
    pub const ABSOLUTE: Self = Self(16);
    pub const WHERE: Self = Self(17);
    pub const MINIMUM: Self = Self(18);
    pub const MAXIMUM: Self = Self(19);

    pub fn named(name: &str) -> Option<Self> {
        TABLE.iter().position(|row| row.0 == name).map(|row| Self(row as u8))
    }

    pub fn name(self) -> &'static str {
        TABLE[usize::from(self.0)].0
    }

    pub fn spelling(self) -> &'static str {
        TABLE[usize::from(self.0)].1
    }

    pub fn arity(self) -> usize {
        self.spelling().bytes().filter(|&byte| byte == b'$').count()
    }

    pub fn is_boolean(self) -> bool {
        self.0 <= Self::NOT.0
    }
}
