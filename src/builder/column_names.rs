//! The names of what a run reports.

use crate::integrator::Problem;

/// The names of the numbers in each row, from
/// [`IntegratorBuilder::column_names`](super::IntegratorBuilder::column_names).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ColumnNames {
    /// Those of `x` in rows and events: the states of `Output / States`, or else all. Under MPI
    /// they are the ones on this rank.
    pub states: Vec<String>,
    /// Those of `quantities`, with one for each element of an array.
    pub quantities: Vec<String>,
}

impl ColumnNames {
    pub(crate) fn of(problem: &Problem) -> Self {
        let name = |place| problem.description.state_name(problem.columns.local_state(place));
        let states = (0..problem.reported_size()).map(name).collect();
        Self { states, quantities: problem.columns.quantity_names() }
    }
}
