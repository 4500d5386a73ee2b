//! The builder, and the one driver: outputs, events, stops, limits, observers and diagnoses.

mod assembly;
mod builder;
mod choices;
mod clock;
mod closures;
mod constraints;
mod diagnosis;
mod domain;
mod driver;
mod error;
mod events;
mod first_step;
mod last_step;
mod limits;
mod lookout;
mod marcher;
mod observer;
mod planning;
mod poles;
mod problem;
mod queries;
mod responses;
mod setbacks;
pub(crate) mod settings;
mod solution;
mod start;
mod verbose;

pub(crate) use assembly::{Assembly, Extras, agreed};
pub use builder::{IntegratorBuilder, Setup};
pub use driver::Integrator;
#[cfg_attr(not(feature = "cli"), allow(unused_imports, reason = "for the program's reports"))]
pub(crate) use error::rounded;
pub use error::{Cause, Error, Failure};
pub(crate) use events::{Jump, Trigger};
pub(crate) use marcher::Reading;
pub use observer::{Observer, StepReport};
pub(crate) use problem::{Input, Problem};
pub use settings::ErrorWeights;
pub use solution::{MethodUse, Occurrence, Solution, Status};
