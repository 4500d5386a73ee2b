//! Factorisations of `shift·E + A`, real and complex.

mod blocks;
mod custom;
mod factors;
mod fixed_pattern;
mod incomplete;
mod inverse;
mod library;
mod narrow_band;
mod ordering;
mod pack;
mod pivoted_band;
mod scheme;
#[cfg(test)]
mod tests;
mod wide_band;

pub(crate) use blocks::BlockDiagonal;
pub use custom::Factorization;
pub(crate) use custom::Factory;
pub use factors::Singular;
pub(crate) use factors::{FactorError, Pencil};
pub(crate) use scheme::{Decomposition, Scheme};
