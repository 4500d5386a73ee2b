//! Orders of convergence, and comparisons of methods.
mod comparison;
mod orders;
mod program;
mod studies;
mod verdicts;
