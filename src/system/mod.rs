//! The equations as a stepper sees them: states, sensitivities and integrals as one vector.
//!
//! Steppers are written once against [`System`]. It hides whether the model is an ODE or a DAE,
//! how many sensitivities ride along, and how the vector is spread over ranks.

mod algebraic;
mod augmented;
mod consistent;
mod coupled;
mod evaluator;
mod jacobian_check;
mod layout;
mod linearization;
mod norms;
mod null_space;
mod projection;
mod relaxation;
mod renewal;
mod rosenbrock;
mod stage;
mod state;
mod steady;
mod transform;

pub(crate) use augmented::SIGN_MARGIN;
pub use augmented::System;
pub(crate) use consistent::Consistency;
pub(crate) use coupled::{CoupledStages, CoupledStep};
pub(crate) use evaluator::{Evaluator, Seed};
pub(crate) use jacobian_check::{JacobianCheck, Overstatement};
pub(crate) use linearization::Linearization;
pub(crate) use norms::{Norms, Tolerances, WeightRule};
pub(crate) use null_space::NullSpace;
pub(crate) use projection::{Move, Projection};
pub(crate) use relaxation::Unsettled;
pub(crate) use rosenbrock::CouplingWork;
pub(crate) use stage::Corrector;
pub use stage::Stage;
pub use state::State;
pub(crate) use steady::{Split, Steady, Totals};
pub(crate) use transform::StageTransform;
