//! A whole run as a deck describes it: outputs, responses and their derivatives.

mod adjoint;
mod forward;
mod gradient_check;
mod job;
mod perturbed;
mod recorded;
mod reporter;
mod restart;
mod rows;
mod schedule;
mod second_try;
mod single;
mod solve;
mod staged;
mod verify;

pub(crate) use gradient_check::check_gradient;
pub use gradient_check::{CheckedDerivative, GradientCheck};
pub(crate) use job::{Attachments, Job};
pub(crate) use recorded::RecordedRun;
pub(crate) use rows::{MOST_NUMBERS, fits};
pub use rows::{Row, Sink};
pub(crate) use schedule::Schedule;
pub(crate) use solve::solve;
#[cfg(feature = "cli")]
pub(crate) use staged::StagedFile;
