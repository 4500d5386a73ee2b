//! Time integration of ODEs and DAEs, with gradients, configured by parameter lists.

mod archive;
#[cfg(feature = "cli")]
pub mod cli;
mod control;
#[cfg(feature = "equations")]
mod equations;
mod integrator;
mod interpolation;
mod linear;
mod model;
mod nonlinear;
pub mod octave;
mod parallel;
mod parameters;
pub mod problems;
mod run;
mod sensitivity;
mod statistics;
mod stepper;
mod system;
pub mod tools;

pub use archive::Archive;
pub use control::*;
pub use integrator::*;
pub use interpolation::*;
pub use linear::*;
pub use model::*;
pub use nonlinear::*;
pub use parallel::*;
pub use parameters::*;
pub use run::*;
pub use sensitivity::Trajectory;
pub use statistics::Statistics;
pub use stepper::*;
pub use system::*;
