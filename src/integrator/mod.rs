//! The one driver: the step loop and its safeguards, events, stops, observers and diagnoses.

mod assembly;
mod clock;
mod diagnosis;
mod driver;
mod error;
mod events;
mod first_step;
mod last_step;
mod limits;
mod model_checks;
mod observer;
mod problem;
mod queries;
mod responses;
mod safeguards;
mod solution;
mod steady_start;
mod step_loop;
mod step_size;
mod tolerances;
mod trouble;
mod verbose;
mod warnings;

pub(crate) use assembly::{Assembly, Extras, agreed};
pub(crate) use diagnosis::Diagnosis;
pub use driver::Integrator;
pub(crate) use error::rounded;
pub use error::{Cause, Error, Failure};
pub(crate) use events::{Jump, Trigger};
pub use observer::{Observer, StepReport};
pub(crate) use problem::{Input, Problem, Refinement};
pub use solution::{MethodUse, Occurrence, Solution, Status, Verification};
pub(crate) use steady_start::upset_balance;
pub(crate) use step_size::Reading;
pub(crate) use verbose::Log;
