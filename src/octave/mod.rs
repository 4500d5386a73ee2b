//! Octave's `ode15i`, `ode15s` and `decic`, on tempora's BDF integrator.
//!
//! ```
//! use tempora::octave::{Options, ode15i};
//! use tempora::{Action, Crossing};
//!
//! let level = 0.5;
//! let options = Options::new()
//!     .rel_tol(1e-8)
//!     .abs_tol([1e-10])
//!     .event(Crossing::Falling, Action::Stop, |_t, y, _yp| y[0] - level);
//! let decay = |_t: f64, y: &[f64], yp: &[f64], out: &mut [f64]| out[0] = yp[0] + y[0];
//! let run = ode15i(decay, &[0.0, 1.0], &[1.0], &[-1.0], options)?;
//! assert!((run.te[0] - 2_f64.ln()).abs() < 1e-6);
//! assert_eq!(run.t.last(), run.te.last());
//! # Ok::<(), tempora::Error>(())
//! ```

mod decic;
mod options;
mod solvers;
mod trajectory;

pub use decic::{Start, decic};
pub use options::{Options, Output};
pub use solvers::{ode15i, ode15s};
pub use trajectory::Trajectory;
