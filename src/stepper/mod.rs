//! One file or folder per family of methods. A stepper attempts one step; tableaus are data.

mod automatic;
mod choice;
mod contract;
mod doubling;
mod explicit_pair;
mod kencarp;
mod multistep;
mod radau;
mod rivalry;
mod rosenbrock;
mod runge_kutta;
mod rythmos;
mod stand_in;
mod stiffness;
pub(crate) mod tableau;
mod taylor;

pub(crate) use automatic::AutomaticSettings;
pub use contract::{Advice, Context, Method, Outcome, Request, Step, Stepper, StepperSettings};
pub(crate) use doubling::Doubled;
pub use tableau::{Tableau, TableauKind, TableauSettings};
#[cfg(feature = "equations")]
pub(crate) use taylor::NAME as TAYLOR;
