//! Time integration of ODEs and DAEs, with gradients, configured by parameter lists.
//!
//! An [`IntegratorBuilder`] reads a [`ParameterList`], and then solves a [`ModelEvaluator`] or
//! creates an [`Integrator`] for it.
//!
//! ```
//! use tempora::{IntegratorBuilder, Ode, ParameterList};
//!
//! let model = Ode::new([1.0], |_t, x, dx| dx[0] = -x[0]);
//! let deck = "
//! Integrator Settings: {Final Time: 2, Relative Tolerance: 1e-8}
//! Output: {Times: [1, 2]}";
//! let builder = IntegratorBuilder::new(&ParameterList::from_text(deck, "deck")?)?;
//! let solution = builder.solve(&model)?;
//! assert!((solution.x[1][0] - (-2_f64).exp()).abs() < 1e-7);
//! # Ok::<(), tempora::Error>(())
//! ```
//!
//! | For | See |
//! |---|---|
//! | Models from closures | [`Ode`], [`Dae`], [`Exact`] |
//! | Events, responses and gradients | [`Event`], [`Response`], [`Solution`], [`Recording`] |
//! | Your own start, observer or solver | [`Setup`] |
//! | Many runs; runs on many ranks | [`Sweep`]; [`Communicator`], [`Grid`] |
//! | Built-in and grid models | [`problems`] |
//! | New steppers, controls and solvers | [`components`] |
//! | Octave's calls | [`octave`] |
//! | The manual, convergence studies and comparisons | [`tools`] |

mod archive;
mod builder;
#[cfg(feature = "cli")]
pub mod cli;
#[cfg(test)]
#[path = "../tests/suite/close.rs"]
mod close;
pub mod components;
mod control;
#[cfg(feature = "nalgebra")]
mod conversions;
mod deck;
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
mod time;
pub mod tools;

pub use builder::{
    ColumnNames, IntegratorBuilder, Recording, Setup, Sweep, SweepMember, SweepTable,
};
pub use integrator::{
    Cause, Error, Failure, Integrator, MethodUse, Observer, Occurrence, Solution, Status,
    StepReport, Verification,
};
pub use linear::{Jacobian, Sparsity};
pub use model::{
    Action, Crossing, Dae, Description, Direction, Disagreement, Event, Exact, Field, Form,
    Formula, Function, Gradient, ModelError, ModelEvaluator, Ode, Point, Preconditioner, Response,
    Scalar, Sign, Variables, check_jacobian,
};
pub use parallel::{Communicator, Grid, Halo, Side, Traffic};
#[doc(hidden)]
pub use parameters::__private;
pub use parameters::{FromParameter, InputError, ParameterList, ParameterValue};
pub use run::{CheckedDerivative, GradientCheck, Row, Sink};
pub use sensitivity::Trajectory;
pub use statistics::Statistics;
pub use system::State;

/// Compiles and runs the Rust in the README and the guide.
#[cfg(all(doctest, feature = "equations"))]
mod guide {
    #[doc = include_str!("../README.md")]
    #[doc = include_str!("../docs/guide/events.md")]
    #[doc = include_str!("../docs/guide/from-ode15i.md")]
    #[doc = include_str!("../docs/guide/library.md")]
    #[doc = include_str!("../docs/guide/long-runs.md")]
    #[doc = include_str!("../docs/guide/sweeps.md")]
    #[cfg_attr(feature = "nalgebra", doc = include_str!("../docs/guide/nalgebra.md"))]
    #[cfg_attr(feature = "mpi", doc = include_str!("../docs/guide/parallel.md"))]
    struct Pages;
}
