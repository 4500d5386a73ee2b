//! The tables that a run should not leave unnoticed.

use std::sync::Arc;

use super::function::Function;

#[derive(Debug, Clone)]
pub(crate) struct TableRange {
    pub name: String,
    /// Its first and last knot.
    pub ends: [f64; 2],
    /// Whether leaving it ends the run.
    pub is_strict: bool,
}

#[derive(Clone)]
pub(crate) struct TableRanges {
    pub tables: Vec<TableRange>,
    /// For each table, how many of its readings lie outside it; under MPI, on this rank.
    pub counts: Arc<dyn Function>,
}
