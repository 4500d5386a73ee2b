//! The number type of equations that are written once and differentiated exactly.

use std::fmt::Debug;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

pub(super) mod sealed {
    pub trait Sealed {}
}

/// An `f64`, or a number that carries derivatives along with its value.
///
/// A constant stands on the right of an operator, `x * 2.0`, or is converted, `S::from(2.0) / x`.
/// Comparisons look at values alone.
pub trait Scalar:
    sealed::Sealed
    + Copy
    + Debug
    + Default
    + Send
    + Sync
    + 'static
    + From<f64>
    + PartialOrd
    + PartialOrd<f64>
    + Sum
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
    + AddAssign<f64>
    + SubAssign<f64>
    + MulAssign<f64>
    + DivAssign<f64>
{
    /// The value, without its derivatives.
    fn value(self) -> f64;

    /// The square root.
    #[must_use]
    fn sqrt(self) -> Self;

    /// The cube root.
    #[must_use]
    fn cbrt(self) -> Self;

    /// The exponential.
    #[must_use]
    fn exp(self) -> Self;

    /// The exponential less 1, accurate near 0.
    #[must_use]
    fn exp_m1(self) -> Self;

    /// The natural logarithm.
    #[must_use]
    fn ln(self) -> Self;

    /// The natural logarithm of 1 plus the number, accurate near 0.
    #[must_use]
    fn ln_1p(self) -> Self;

    /// The logarithm to base 10.
    #[must_use]
    fn log10(self) -> Self;

    /// The sine.
    #[must_use]
    fn sin(self) -> Self;

    /// The cosine.
    #[must_use]
    fn cos(self) -> Self;

    /// The tangent.
    #[must_use]
    fn tan(self) -> Self;

    /// The inverse sine.
    #[must_use]
    fn asin(self) -> Self;

    /// The inverse cosine.
    #[must_use]
    fn acos(self) -> Self;

    /// The inverse tangent.
    #[must_use]
    fn atan(self) -> Self;

    /// The hyperbolic sine.
    #[must_use]
    fn sinh(self) -> Self;

    /// The hyperbolic cosine.
    #[must_use]
    fn cosh(self) -> Self;

    /// The inverse hyperbolic sine.
    #[must_use]
    fn asinh(self) -> Self;

    /// The inverse hyperbolic cosine.
    #[must_use]
    fn acosh(self) -> Self;

    /// The inverse hyperbolic tangent.
    #[must_use]
    fn atanh(self) -> Self;

    /// The reciprocal.
    #[must_use]
    fn recip(self) -> Self;

    /// The hyperbolic tangent.
    #[must_use]
    fn tanh(self) -> Self;

    /// The number to an integer power.
    #[must_use]
    fn powi(self, exponent: i32) -> Self;

    /// The number to a constant power.
    #[must_use]
    fn powf(self, exponent: f64) -> Self;

    /// The number to a power that varies too.
    #[must_use]
    fn pow(self, exponent: Self) -> Self;

    /// The angle of the point (`x`, `self`).
    #[must_use]
    fn atan2(self, x: Self) -> Self;

    /// The absolute value.
    #[must_use]
    #[inline]
    fn abs(self) -> Self {
        if self.value() < 0.0 { -self } else { self }
    }

    /// The larger of two numbers.
    #[must_use]
    #[inline]
    fn max(self, other: Self) -> Self {
        if self.value() < other.value() { other } else { self }
    }

    /// The smaller of two numbers.
    #[must_use]
    #[inline]
    fn min(self, other: Self) -> Self {
        if self.value() > other.value() { other } else { self }
    }
}

/// Passes the names of the functions that dual numbers take from num-dual to another macro.
macro_rules! with_functions {
    ($then:ident) => {
        $then! { sqrt cbrt exp exp_m1 ln ln_1p log10 sin cos tan asin acos atan sinh cosh asinh acosh atanh recip }
    };
}
pub(super) use with_functions;

macro_rules! plain {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(self) -> Self {
            f64::$name(self)
        }
    )*};
}

impl sealed::Sealed for f64 {}

impl Scalar for f64 {
    with_functions!(plain);
    plain!(tanh);

    #[inline]
    fn value(self) -> f64 {
        self
    }

    #[inline]
    fn powi(self, exponent: i32) -> Self {
        f64::powi(self, exponent)
    }

    #[inline]
    fn powf(self, exponent: f64) -> Self {
        f64::powf(self, exponent)
    }

    #[inline]
    fn pow(self, exponent: Self) -> Self {
        f64::powf(self, exponent)
    }

    #[inline]
    fn atan2(self, x: Self) -> Self {
        f64::atan2(self, x)
    }
}
