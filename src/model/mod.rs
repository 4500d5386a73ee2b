//! `ModelEvaluator`, closure adapters, and the derivatives that a model does not supply.

mod description;
mod differences;
mod differentiator;
mod evaluator;
mod event;
mod function;
mod linearizer;
mod outcome;
mod quotient;
mod response;
mod scalar;
mod section;
mod snapshot;

pub use description::{Description, Field, Form, Sign};
pub(crate) use differences::Frame;
pub(crate) use differentiator::Differentiator;
pub(crate) use evaluator::Equations;
pub use evaluator::{ModelEvaluator, Preconditioner};
pub(crate) use event::Switches;
pub use event::{Action, Crossing, Event};
pub use function::{Direction, Function, Gradient, ModelError, Point};
pub(crate) use linearizer::{Linearizer, Source};
pub(crate) use outcome::agreed;
pub use response::Response;
pub(crate) use scalar::Dual;
pub use scalar::Scalar;
pub(crate) use section::{EquationsSection, EventSection, ResponseSection};
pub(crate) use snapshot::{Snapshot, assign};
