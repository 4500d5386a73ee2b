//! Filippov's motion along the surfaces of switches.
//!
//! A point's branches say which surfaces it slides on (`mode`). The `mixture` of their sides that keeps
//! it there is solved for at every point, and `blend` applies that to the model's functions.

#[cfg(feature = "equations")]
mod blend;
#[cfg(feature = "equations")]
mod guards;
mod mixture;
mod mode;

use std::sync::Arc;

#[cfg(feature = "equations")]
pub(crate) use self::blend::{SlidingModel, blend_functions};
#[cfg(feature = "equations")]
pub(crate) use self::guards::SlidingGuards;
pub(crate) use self::mixture::Mixture;
pub(crate) use self::mode::{Member, Surface};
use super::function::{Function, Point};

/// What a model's switches say of their surfaces. Each function has a value for every branch.
#[cfg_attr(not(feature = "equations"), allow(dead_code, reason = "typed equations make it"))]
pub(crate) struct Surfaces {
    pub branch_count: usize,
    /// Each is zero where its switch rises to the held branch, and positive above.
    pub levels: Arc<dyn Function>,
    /// The levels once the algebraic states have followed the held branches, and then their rates.
    pub motions: Arc<dyn Function>,
}

impl Surfaces {
    #[inline]
    pub fn is_sliding(&self, at: &Point) -> bool {
        at.branches.len() > self.branch_count
    }
}
