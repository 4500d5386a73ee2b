//! Finite differences. There is one routine for each kind of knowledge about the scales.
//!
//! | File | For | Its step |
//! |---|---|---|
//! | `stencil` | One derivative inside a step | The caller knows it |
//! | `columns` | A whole Jacobian, by groups of columns | From the tolerances |
//! | `directional` | A product with no scales given, to nearly full precision | Shrinks until two estimates agree |
//! | `noisy` | A whole run, which is costly and good only to its tolerance | Moves until the function is straight yet clear of its noise |
//!
//! The Krylov solvers' product is a forward difference too, fused with the shift to spare a pass over
//! long vectors.

mod columns;
mod directional;
mod noisy;
mod stencil;

pub(crate) use columns::Frame;
pub(super) use columns::{Differences, Target, Variable};
pub(super) use directional::{Precision, Quotient, generous_scale, largest};
pub(crate) use noisy::{Origin, Slope};
pub(crate) use stencil::Stencil;
