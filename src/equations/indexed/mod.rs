//! Expressions that repeat over indices, and the two ways to settle their conditions: point by
//! point, or in patches that keep their loops.

mod affine;
mod cut;
mod domain;
mod formulas;
mod scatter;
mod search;
mod sweep;
mod unroll;

pub(super) use affine::{Affine, each_place, extremes};
pub(super) use cut::{cut, listed};
pub(super) use domain::{Domain, IndexRange, Patch};
pub(super) use formulas::{Family, Formulas, MOST_POINTS};
pub(super) use search::find_point;
pub(super) use sweep::tabulate;
pub(super) use unroll::Unroller;
