//! Reductions and neighbour exchange: serial, threads, MPI.

#[cfg(any(feature = "mpi", test))]
mod affinity;
mod communicator;
mod grid;
mod halo;
mod pool;
#[cfg_attr(feature = "mpi", path = "ranks/mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "ranks/absent.rs")]
mod ranks;
#[cfg(feature = "cli")]
mod session;
pub(crate) mod threads;

pub use communicator::{Communicator, Traffic};
pub(crate) use grid::unravel;
pub use grid::{Grid, Side};
pub use halo::Halo;
pub(crate) use pool::{ParallelSettings, Pool};
#[cfg(feature = "cli")]
pub(crate) use session::Session;
