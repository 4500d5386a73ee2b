//! `ModelEvaluator`, closure adapters, and the derivatives that a model does not supply.

mod description;
mod evaluator;
mod event;
mod function;
mod response;
mod scalar;
mod section;

pub use description::{Description, Field, Form, Sign};
pub(crate) use evaluator::Equations;
pub use evaluator::{ModelEvaluator, Preconditioner};
pub(crate) use event::Switches;
pub use event::{Action, Crossing, Event};
pub use function::{Direction, Function, Gradient, ModelError, Point};
pub use response::Response;
pub(crate) use scalar::Dual;
pub use scalar::Scalar;
pub(crate) use section::{EquationsSection, EventSection, ResponseSection};
