//! The `tempora` program, for an application to offer with its own models and methods.

mod check;
mod compare;
mod console;
mod convergence;
mod csv;
mod deck;
mod example;
mod excerpt;
mod fault;
mod gradient_check;
mod manual;
mod outputs;
mod overrides;
mod paths;
mod plot;
mod program;
mod report;
mod review;
mod run;
mod signals;
mod study;
mod summary;
mod sweep;
mod sweep_report;
mod table;
mod target;
mod watch;

pub use program::{main, main_with};
