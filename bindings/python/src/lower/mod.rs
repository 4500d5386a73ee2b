//! Writes a tape as a deck's equations.
//!
//! An element of a result is followed back through the views and assignments to the states that it reads.
//! That is done for a whole box of elements at once, whose `places` are affine in some indices, and a box
//! is cut wherever its elements would part ways. So a stencil becomes a few equations with indices.

mod deck;
mod elements;
mod places;
mod terms;

pub use deck::{Outputs, Start, write_deck};
