//! The built-in models, and the stencils and grids that they are made of.

mod catalogue;
mod derivatives;
#[cfg(feature = "mpi")]
mod distributed;
mod equations;
