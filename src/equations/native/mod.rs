//! From a graph to machine code: tune, schedule, lower to Cranelift, run.

mod batch;
mod elementary;
mod kernel;
mod lower;
mod schedule;
mod tune;

pub(super) use kernel::Kernel;
#[cfg(feature = "cli")]
pub(crate) use kernel::compiling_time;
pub(super) use schedule::{Output, Write};
pub(super) use tune::is_worth_specialising;
