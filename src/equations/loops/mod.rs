//! Large arrays as loops, whose code does not grow with their elements.
//!
//! A `program` is a list of loops, and so is each of its derivatives; `arrange` readies one for
//! compiling. `backend` builds a deck's programs, with `structure` for the form of the system. `model`
//! adds the `jacobian` and a `preconditioner`, and `share`, `exchange` and `halo` split it all over ranks.

mod arrange;
mod backend;
mod blocks;
mod exchange;
mod halo;
mod jacobian;
mod model;
mod packed;
mod preconditioner;
mod program;
mod share;
mod structure;
mod switches;

pub(super) use backend::{Loops, unsplit};
pub(super) use program::Program;
