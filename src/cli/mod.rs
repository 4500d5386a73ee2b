//! The command line.

mod check;
mod console;
mod deck;
mod fault;
mod json;
mod program;
mod run;
mod summary;
mod table;

pub use program::main;
