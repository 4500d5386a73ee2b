//! Reductions and neighbour exchange: serial, threads, MPI.

mod communicator;
pub(crate) mod threads;

pub use communicator::Communicator;
