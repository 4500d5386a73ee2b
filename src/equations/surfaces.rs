//! How the levels of a model's switches move, for equations that are written out.

use std::sync::Arc;

use super::deferred::Deferred;
use super::function::Compiled;
use super::graph::{Graph, Id, Slot, Source};
use super::structure::substitute_rates;
use crate::linear::vector::irregular;
use crate::model::{Description, Form, ModelError, Surfaces};

/// `rows` are the held equations. Nothing is compiled until a solution slides.
pub(super) fn surfaces(graph: &Graph, levels: &[Id], rows: &[Id], model: &Description) -> Surfaces {
    let (graph, nodes) = graph.extract(&[levels, rows].concat());
    let (count, form) = (levels.len(), model.form);
    let (graph, nodes) = (Arc::new(graph), Arc::<[Id]>::from(nodes));
    let algebraic = model.algebraic.clone().unwrap_or_default();
    // Off the start, so that no entry is zero by chance.
    let moved = |(i, x): (usize, &f64)| x + 0.01 * irregular(i) * if *x == 0.0 { 1.0 } else { *x };
    let sample: Vec<_> = model.initial_state.iter().enumerate().map(moved).collect();
    let (parameters, parts) = (model.parameters.clone(), (graph.clone(), nodes.clone()));
    let motions = Deferred::new(move || {
        let (mut graph, (levels, rows)) = (Graph::clone(&parts.0), parts.1.split_at(count));
        let (changes, rates) = match form {
            Form::Explicit => (vec![Id::ZERO; rows.len()], rows.to_vec()),
            _ => {
                let (rates, free) = (vec![0.0; sample.len()], vec![f64::NAN; count]);
                let inputs = [&[0.5][..], &sample, &rates, &parameters, &free];
                solved(&mut graph, rows, form, &algebraic, &inputs)?
            }
        };
        let offsets = along(&mut graph, levels, Id::ZERO, &changes);
        let offsets = levels.iter().zip(offsets).map(|(&level, offset)| graph.add(level, offset));
        let motions = [offsets.collect(), along(&mut graph, levels, Id::ONE, &rates)].concat();
        Compiled::new(&graph, &motions)
    });
    let levels = Deferred::new(move || Compiled::new(&graph, &nodes[..count]));
    Surfaces { branch_count: count, levels: Arc::new(levels), motions: Arc::new(motions) }
}

fn along(graph: &mut Graph, roots: &[Id], time: Id, states: &[Id]) -> Vec<Id> {
    graph.forward_from(roots, |graph, source, place| match source {
        Source::Slot(Slot::Time) => time,
        Source::Slot(Slot::State) => states[graph.as_place(place)],
        _ => Id::ZERO,
    })
}

/// What one step of Newton's method does to each algebraic state of a DAE, and the rate that each state
/// then has. The blend of those steps is zero on a solution, so one step is as good as many.
fn solved(
    graph: &mut Graph,
    rows: &[Id],
    form: Form,
    algebraic: &[bool],
    sample: &[&[f64]],
) -> Result<(Vec<Id>, Vec<Id>), ModelError> {
    let mut by = |slot| graph.jacobian(rows, slot).map_err(|it| ModelError::Fatal(it.to_string()));
    let (by_state, mut matrix) = (by(Slot::State)?, by(Slot::Rate)?);
    for (row, entries) in matrix.iter_mut().zip(by_state) {
        row.extend(entries.into_iter().filter(|it| algebraic[it.0]));
    }
    let factors = graph.factor(&matrix, sample).ok_or(ModelError::OutOfDomain)?;
    let mut rates: Vec<_> = (0..rows.len()).map(|state| graph.input(Slot::Rate, state)).collect();
    let mut residuals = rows.to_vec();
    // A constant mass matrix must stay so.
    if form == Form::MassMatrix {
        rates.fill(Id::ZERO);
        substitute_rates(graph, &mut residuals, |_| Id::ZERO);
    }
    let (excesses, mut changes) = (graph.solve(&factors, residuals.clone()), Vec::new());
    for ((rate, excess), &is_algebraic) in rates.iter_mut().zip(excesses).zip(algebraic) {
        changes.push(if is_algebraic { graph.negate(excess) } else { Id::ZERO });
        *rate = if is_algebraic { Id::ZERO } else { graph.subtract(*rate, excess) };
    }
    let drifts = along(graph, &residuals, Id::ONE, &rates);
    for ((rate, excess), _) in
        rates.iter_mut().zip(graph.solve(&factors, drifts)).zip(algebraic).filter(|it| *it.1)
    {
        *rate = graph.negate(excess);
    }
    Ok((changes, rates))
}
