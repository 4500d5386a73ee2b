//! The native half of the Python package.
//!
//! `trace` records what a Python function computes, and `lower` writes that record as a deck's equations.
//! `model` keeps the compiled decks, and `callback` is the model for a function that is called instead.
//! `solve` runs either through tempora's public interface.

mod callback;
mod deck;
mod lower;
mod model;
mod solve;
mod trace;

use std::ffi::OsString;
use std::process::ExitCode;

use pyo3::prelude::*;

/// Runs the `tempora` program, and gives its exit status.
#[pyfunction]
fn run_program(py: Python, words: Vec<OsString>) -> u8 {
    let status = py.detach(|| tempora::cli::main_with(&words));
    (0..=u8::MAX).find(|&code| ExitCode::from(code) == status).unwrap_or(1)
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        callback::call_back,
        deck::Deck,
        model::{Model, compile},
        run_program,
        solve::{Run, inspect_times, interpolate, solve, step_through, sweep},
        trace::{
            Array, Operation, Scalar, Trace, Traced, Untraceable, constant, full, reduce, table,
            take,
        },
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
