//! Values between steps.

mod buffer;
mod interpolator;
mod polynomial;
mod spline;

pub(crate) use buffer::{BufferSettings, TrailingBuffer};
pub(crate) use interpolator::{Hermite, Linear};
pub use interpolator::{Interpolator, Node};
pub(crate) use polynomial::{lagrange_weights, powers_and_slope};
