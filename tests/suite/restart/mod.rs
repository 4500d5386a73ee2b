//! Saving runs and resuming them.

mod program;
mod refusals;
mod same_bits;
mod stored;
