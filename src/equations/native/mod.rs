//! From a graph to machine code: tune, schedule, make `instructions`, write them by `avx` or `lower` them
//! to Cranelift, run. Loops over arrays go through `access`, `body` and `lanes` to `avx` or `vector`, and `nest` runs them.

mod access;
mod avx;
mod batch;
mod body;
mod collective;
mod elementary;
mod footprint;
mod instructions;
mod kernel;
mod lanes;
mod lower;
mod nest;
mod schedule;
mod tune;
mod vector;

#[cfg(test)]
pub(super) use avx::IS_SHUNNED;
pub(super) use collective::{Collective, Parcel};
pub(super) use kernel::Kernel;
#[cfg(feature = "cli")]
pub(crate) use kernel::compiling_time;
pub(super) use nest::{Loop, Store, Target};
pub(super) use schedule::{Output, Write};
pub(super) use tune::{is_worth_specialising, tune};
