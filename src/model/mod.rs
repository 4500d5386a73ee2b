//! `ModelEvaluator`, closure adapters, and the derivatives that a model does not supply.

mod adapters;
mod array;
mod derivative_check;
mod description;
mod differences;
mod differentiator;
mod direct;
mod dual;
mod edges;
mod evaluator;
mod event;
mod formula;
mod function;
mod linearizer;
mod lookup;
mod mass;
#[cfg_attr(not(feature = "equations"), allow(dead_code))]
mod normal;
mod occasion;
mod outcome;
mod reduction;
mod response;
mod risks;
mod scalar;
mod scratch;
mod section;
mod sliding;
mod snapshot;
mod table_range;
#[cfg(test)]
mod tests;

pub use adapters::{Dae, Ode};
pub(crate) use array::Arrays;
#[cfg(feature = "equations")]
pub(crate) use array::{Array, Axis};
pub use derivative_check::{Disagreement, check_jacobian};
#[cfg(feature = "equations")]
pub(crate) use description::Follower;
pub(crate) use description::Quantities;
pub use description::{Description, Field, Form, Sign};
pub(crate) use differences::{Frame, Origin, Slope, Stencil};
pub(crate) use differentiator::{Differentiator, Subject};
pub(crate) use direct::DirectCall;
#[cfg(feature = "equations")]
pub(crate) use direct::Entry;
pub(crate) use dual::Dual;
pub(crate) use edges::{Edges, HOVER, LAST_APPROACH, Purpose};
pub(crate) use evaluator::Equations;
pub use evaluator::{ModelEvaluator, Preconditioner};
pub use event::{Action, Crossing, Event};
pub(crate) use event::{Reach, Switches};
pub use formula::{Exact, Formula, Variables};
#[cfg(feature = "equations")]
pub(crate) use function::forward_products;
pub use function::{Direction, Function, Gradient, ModelError, Point};
pub(crate) use linearizer::Linearizer;
pub(crate) use lookup::{Found, Spelling, stem};
pub(crate) use normal::{Normal, Scales};
#[cfg(feature = "equations")]
pub(crate) use occasion::Gate;
pub(crate) use occasion::{Condition, Moment, Occasion, Times, Timetable};
pub(crate) use outcome::agreed;
#[cfg(feature = "equations")]
pub(crate) use reduction::Differentiated;
pub(crate) use reduction::{Level, Reduction};
pub use response::Response;
#[cfg(feature = "equations")]
pub(crate) use risks::Diagonal;
pub(crate) use risks::{Enclosure, Interval, Risk, RiskyOperations, Spread, Subset};
pub use scalar::Scalar;
#[cfg(feature = "equations")]
pub(crate) use section::{Amount, Given};
#[cfg_attr(not(feature = "equations"), allow(unused_imports, reason = "for expressions"))]
pub(crate) use section::{DataFile, FileSection, Outside, Pieces, TableSection};
pub(crate) use section::{EquationsSection, EventSection, ResponseSection};
pub(crate) use sliding::{Member, Mixture, Surface, Surfaces};
#[cfg(feature = "equations")]
pub(crate) use sliding::{SlidingGuards, SlidingModel, blend_functions};
pub(crate) use snapshot::{Snapshot, assign};
pub(crate) use table_range::{TableRange, TableRanges};
