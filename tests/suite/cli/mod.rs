//! The `tempora` program, run as users run it.

mod commands;
mod data_files;
mod files;
mod launchers;
#[cfg(target_os = "linux")]
mod memory;
mod mistakes;
mod pasted;
pub mod program;
#[cfg(feature = "mpi")]
mod ranks;
#[cfg(unix)]
mod signals;
mod states;
mod warnings;
