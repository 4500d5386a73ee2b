//! The coefficients of the tuned steppers, in the forms that their loops read.

mod dormand_prince;
mod forms;
mod kencarp4;
mod radau;
mod rodas5p;
mod ssp;
#[cfg(test)]
mod tests;
mod tsit5;
mod vern7;
mod vern9;

pub(crate) use dormand_prince::DORMAND_PRINCE;
pub(crate) use forms::Pair;
pub(crate) use kencarp4::KENCARP4;
pub(crate) use radau::radau_iia;
pub(crate) use rodas5p::RODAS5P;
pub(crate) use ssp::{ssprk54, ssprk104};
pub(crate) use tsit5::TSIT5;
pub(crate) use vern7::VERN7;
pub(crate) use vern9::VERN9;
