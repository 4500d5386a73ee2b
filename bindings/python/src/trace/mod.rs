//! Symbolic numbers and arrays, and the tape on which they record what is done to them.

mod classes;
mod functions;
mod indexing;
pub mod layout;
mod operand;
pub mod operator;
mod paths;
mod storage;
pub mod tape;

pub use classes::{Array, Scalar, Traced};
pub use functions::{Operation, constant, full, reduce, table, take};
pub use paths::Trace;

pyo3::create_exception!(
    tempora._native,
    Untraceable,
    pyo3::exceptions::PyBaseException,
    "The function does something that cannot be recorded."
);
