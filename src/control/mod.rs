//! The size of the next step.

mod bdf;
mod error_based;
mod integration;
mod limits;
mod power;
mod rythmos;
mod step_control;

pub(crate) use bdf::BdfControl;
pub(crate) use error_based::Natural;
pub use integration::{IntegrationControl, IntegrationControlSettings, Pace};
pub use limits::Limits;
pub(crate) use limits::Orders;
pub(crate) use power::root;
pub use step_control::{Attempt, StepControl, StepControlSettings};
