//! The traits behind every choice in a deck, for adding a stepper, a control, an interpolator or a
//! solver. [`register!`](crate::register) makes one known.

pub use crate::archive::Archive;
pub use crate::control::{
    Attempt, IntegrationControl, IntegrationControlSettings, Limits, Pace, StepControl,
    StepControlSettings,
};
pub use crate::deck::ErrorWeights;
pub use crate::interpolation::{Interpolator, Node};
pub use crate::linear::{Factorization, LinearSolver, LinearSolverSettings, Singular};
pub use crate::nonlinear::{
    Convergence, NonlinearProblem, NonlinearSolver, NonlinearSolverSettings, Progress, StepFailure,
};
pub use crate::parameters::{Family, Selection};
pub use crate::stepper::{
    Advice, Context, Method, Outcome, Request, Step, Stepper, StepperSettings, Tableau,
    TableauKind, TableauSettings,
};
pub use crate::system::{Stage, System};
