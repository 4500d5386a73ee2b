//! From a graph to machine code: tune, schedule, lower to Cranelift, run.

mod batch;
mod kernel;
mod lower;
mod schedule;
mod tune;

pub(super) use kernel::Kernel;
pub(super) use schedule::{Output, Write};
