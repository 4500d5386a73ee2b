//! Forward, adjoint and second derivatives, on the same steppers.
//!
//! Forward sensitivities ride in the integrator's own vector, so they need only a `plan`. An
//! adjoint is one more model, `adjoint_model`, which reads the forward run from a `window` that
//! the `recorder` fills and refills from `checkpoints`; `backward` integrates it.

mod adjoint_model;
mod backward;
mod checkpoints;
mod conclusion;
mod cotangents;
mod dormant;
mod pass;
mod plan;
mod recorder;
mod scales;

mod steady_start;
mod window;

pub(crate) use pass::{AdjointPass, Goal};
pub(crate) use plan::Plan;
pub(crate) use recorder::Recorder;
pub use window::Trajectory;
