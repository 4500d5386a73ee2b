//! Saving a run between steps, and resuming it to the same bits.

mod container;
mod files;
mod format_1;
mod identity;
mod sections;
mod snapshot;

pub(super) use files::RestartFiles;
