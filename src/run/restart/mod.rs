//! Saving a run between steps, and resuming it to the same bits.

mod file;
mod identity;
mod keeper;
mod snapshot;

pub(super) use keeper::Keeper;
