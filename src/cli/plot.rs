//! `tempora run --plot`: what the picture is told of a problem.

use crate::integrator::Problem;
use crate::model::Array;
use crate::tools::plot::{Plotted, SolutionPlot};

/// `states` counts the reported ones, and `tolerances` has one for them all or for each.
pub(super) fn plot_of(
    problem: &Problem,
    title: &str,
    states: usize,
    tolerances: &[f64],
) -> SolutionPlot {
    let columns = &problem.columns;
    let name = &|column| problem.column_name(column);
    let states = Plotted { count: states, name, arrays: whole_arrays(problem, states) };
    let arrays = columns.quantities.iter().flat_map(|it| &it.arrays.0);
    let quantities = Plotted {
        count: columns.quantity_count(),
        name: &|place| columns.quantity_name(place),
        arrays: arrays.filter(|array| array.len() > 1).cloned().collect(),
    };
    let field = problem.description.field.as_ref().filter(|_| columns.chosen.is_none());
    SolutionPlot::new(title, [states, quantities], field, tolerances)
}

/// The arrays whose elements are all reported and in order, each starting at its first column.
fn whole_arrays(problem: &Problem, states: usize) -> Vec<Array> {
    let arrays = &problem.description.state_arrays;
    let Some(chosen) = &problem.columns.chosen else {
        return arrays.0.iter().filter(|array| array.len() > 1).cloned().collect();
    };
    let starting_at = |column: usize| {
        let indices = &chosen.indices[column..];
        let array = (indices[0] < arrays.len()).then(|| arrays.at(indices[0]))?;
        let is_whole = array.places().eq(indices.iter().take(array.len()).copied());
        (array.len() > 1 && is_whole).then(|| Array { start: column, ..array.clone() })
    };
    (0..states).filter_map(starting_at).collect()
}
