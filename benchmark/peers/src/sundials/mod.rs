//! CVODES, IDA and ARKODE.
//!
//! Every callback here is sound on the same terms: SUNDIALS passes serial vectors of the problem's
//! length, with the outputs distinct from the inputs, and the user data that was registered.

mod arkode;
mod direct;
mod gradient;
mod krylov;
mod objects;

pub use direct::{Method, solver};
pub use gradient::{GradientMethod, robertson_gradient};
pub use krylov::{KrylovRun, MatrixFree, solve_by_gmres};

pub fn version() -> String {
    let text = String::from_utf8_lossy(sundials_sys::SUNDIALS_VERSION);
    text.trim_end_matches('\0').to_owned()
}
