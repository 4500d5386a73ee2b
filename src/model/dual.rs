//! The [`Scalar`]s that carry first and second derivatives.

use std::cmp::Ordering;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_dual::{Dual64, DualNum, HyperDual64};

use super::scalar::{Scalar, sealed, with_functions};

/// A value and its derivative along one direction.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Dual(Dual64);

impl Dual {
    #[inline]
    pub fn new(value: f64, slope: f64) -> Self {
        Self(Dual64::new(value, slope))
    }

    #[inline]
    pub fn slope(self) -> f64 {
        self.0.eps
    }

    #[inline]
    fn is_constant(self) -> bool {
        self.0.eps == 0.0
    }

    /// Applies the function that has this value and these two derivatives here.
    #[inline]
    fn chain(self, value: f64, first: f64, _second: impl FnOnce() -> f64) -> Self {
        Self::new(value, first * self.0.eps)
    }
}

/// A value, its derivatives along two directions, and the mixed second derivative.
#[derive(Debug, Clone, Copy)]
pub(crate) struct HyperDual(HyperDual64);

impl HyperDual {
    #[inline]
    pub fn new(value: f64, slope: f64) -> Self {
        Self(HyperDual64::new(value, slope, 0.0, 0.0))
    }

    /// The same number as the variable that the second direction moves.
    #[inline]
    pub fn marked(mut self) -> Self {
        self.0.eps2 = 1.0;
        self
    }

    #[inline]
    pub fn mixed(self) -> f64 {
        self.0.eps1eps2
    }

    #[inline]
    fn is_constant(self) -> bool {
        self.0.eps1 == 0.0 && self.0.eps2 == 0.0 && self.0.eps1eps2 == 0.0
    }

    #[inline]
    fn chain(self, value: f64, first: f64, second: impl FnOnce() -> f64) -> Self {
        let HyperDual64 { eps1, eps2, eps1eps2, .. } = self.0;
        let bend = if eps1 * eps2 == 0.0 { 0.0 } else { second() * eps1 * eps2 };
        Self(HyperDual64::new(value, first * eps1, first * eps2, first * eps1eps2 + bend))
    }
}

// A constant stays constant even where the function's slope is infinite, as for `sqrt` at 0.
macro_rules! differentiated {
    ($($name:ident)*) => {$(
        #[inline]
        fn $name(self) -> Self {
            if self.is_constant() { self.0.re.$name().into() } else { Self(DualNum::$name(&self.0)) }
        }
    )*};
}

macro_rules! operators {
    ($number:ident: $($operator:ident $method:ident $assign:ident $assign_method:ident,)*) => {$(
        impl $operator for $number {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl $operator<f64> for $number {
            type Output = Self;

            #[inline]
            fn $method(self, other: f64) -> Self {
                Self(self.0.$method(other))
            }
        }

        impl<T> $assign<T> for $number
        where
            Self: $operator<T, Output = Self>,
        {
            #[inline]
            fn $assign_method(&mut self, other: T) {
                *self = (*self).$method(other);
            }
        }
    )*};
}

macro_rules! dual_scalar {
    ($number:ident) => {
        operators! { $number:
            Add add AddAssign add_assign, Sub sub SubAssign sub_assign,
            Mul mul MulAssign mul_assign, Div div DivAssign div_assign,
        }

        impl Neg for $number {
            type Output = Self;

            #[inline]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl From<f64> for $number {
            #[inline]
            fn from(value: f64) -> Self {
                Self(value.into())
            }
        }

        impl Default for $number {
            #[inline]
            fn default() -> Self {
                0.0.into()
            }
        }

        impl Sum for $number {
            fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
                terms.fold(Self::default(), Add::add)
            }
        }

        impl<S: Scalar> PartialEq<S> for $number {
            #[inline]
            fn eq(&self, other: &S) -> bool {
                self.0.re == other.value()
            }
        }

        impl<S: Scalar> PartialOrd<S> for $number {
            #[inline]
            fn partial_cmp(&self, other: &S) -> Option<Ordering> {
                self.0.re.partial_cmp(&other.value())
            }
        }

        impl sealed::Sealed for $number {}

        impl Scalar for $number {
            with_functions!(differentiated);

            #[inline]
            fn value(self) -> f64 {
                self.0.re
            }

            // As a quotient of sinh and cosh, it would overflow in a steep smoothed switch.
            #[inline]
            fn tanh(self) -> Self {
                let (value, slope) = (self.0.re.tanh(), self.0.re.cosh().powi(-2));
                self.chain(value, slope, || -2.0 * value * slope)
            }

            #[inline]
            fn powi(self, exponent: i32) -> Self {
                Self(DualNum::powi(&self.0, exponent))
            }

            #[inline]
            fn powf(self, exponent: f64) -> Self {
                let x = self.0.re;
                if self.is_constant() || exponent == 0.0 {
                    return x.powf(exponent).into();
                }
                let second = || match exponent * (exponent - 1.0) {
                    0.0 => 0.0,
                    factor => factor * x.powf(exponent - 2.0),
                };
                self.chain(x.powf(exponent), exponent * x.powf(exponent - 1.0), second)
            }

            #[inline]
            fn pow(self, exponent: Self) -> Self {
                if exponent.is_constant() || self.0.re == 0.0 {
                    return Scalar::powf(self, exponent.0.re);
                }
                Self(self.0.powd(exponent.0))
            }

            #[inline]
            fn atan2(self, x: Self) -> Self {
                let mut angle = if self.0.re.abs() > x.0.re.abs() {
                    -(x / self).atan()
                } else {
                    (self / x).atan()
                };
                angle.0.re = self.0.re.atan2(x.0.re);
                angle
            }
        }
    };
}

dual_scalar!(Dual);
dual_scalar!(HyperDual);
