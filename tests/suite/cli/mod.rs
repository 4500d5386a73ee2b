//! The `tempora` program, run as users run it.

mod commands;
mod files;
pub mod program;
#[cfg(feature = "mpi")]
mod ranks;
