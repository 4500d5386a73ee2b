//! The equations that tie the velocities of second-order states to their positions.

use super::backend::Backend;
use super::graph::{Graph, Id, Slot, Source};
use super::indexed::{Domain, IndexRange, Patch, each_place};
use super::language::{Declared, Scope};
use super::structure::Equation;
use crate::model::Array;

/// Adds d(x)/dt = x' for each second-order state.
///
/// An element of an array may have no second derivative, as at the fixed end of a string. If an
/// equation gives its position, that equation's derivative gives its velocity, and the index stays 1.
pub(super) fn link_velocities(
    scope: &mut Scope,
    backend: &mut dyn Backend,
    declared: &Declared,
    equations: &mut Vec<Equation>,
) -> Result<(), String> {
    let positions: Vec<&Array> =
        declared.positions.iter().map(|&array| &declared.states.0[array]).collect();
    if positions.is_empty() {
        return Ok(());
    }
    let graph = scope.graph();
    let mut terms: Vec<_> =
        equations.iter().map(|it| (it.patch.domain.clone(), it.residual())).collect();
    terms.extend(backend.terms_below(graph, &terms.iter().map(|it| it.1).collect::<Vec<_>>()));
    let mut has_rate = vec![false; declared.states.len()];
    for (domain, term) in &terms {
        for place in places_read(graph, *term, Slot::Rate) {
            each_place(graph, domain, place, |state| has_rate[state] = true);
        }
    }
    let (mut is_placed, mut derived) = (vec![false; has_rate.len()], Vec::new());
    for equation in &*equations {
        let domain = &equation.patch.domain;
        let Some((rate, read)) = differentiated(graph, domain, equation.residual(), &positions)
        else {
            continue;
        };
        let mut is_needed = false;
        for (place, len) in read {
            each_place(graph, domain, place, |state| {
                is_placed[state] = !has_rate[state + len];
                is_needed |= is_placed[state];
            });
        }
        derived.extend(
            is_needed
                .then(|| implied(Patch { domain: domain.clone(), roots: vec![Id::ONE, rate] })),
        );
    }
    if derived.iter().map(|it| it.patch.domain.points()).sum::<usize>()
        == is_placed.iter().filter(|&&it| it).count()
    {
        equations.extend(derived);
    } else {
        is_placed.fill(false);
    }
    for array in positions {
        let domain = scope.fresh_domain(&array.axes);
        let graph = scope.graph();
        let [own, position, velocity] =
            [0, array.start, array.places().end].map(|start| domain.place(graph, start));
        let placed =
            graph.known(is_placed[array.places()].iter().map(|&it| f64::from(it)).collect(), own);
        let is_linked = graph.less(placed, Id::ONE);
        let (rate, velocity) = (
            graph.element(Source::Slot(Slot::Rate), position),
            graph.element(Source::Slot(Slot::State), velocity),
        );
        let roots = [is_linked, graph.subtract(rate, velocity)];
        equations
            .extend(backend.settle(&mut scope.formulas, &domain, &roots)?.into_iter().map(implied));
    }
    Ok(())
}

pub(super) fn implied(patch: Patch) -> Equation {
    Equation { number: None, indices: Domain::default(), patch }
}

fn places_read(graph: &mut Graph, root: Id, slot: Slot) -> Vec<Id> {
    graph
        .references(&[root])
        .into_iter()
        .filter(|it| it.1 == Source::Slot(slot))
        .map(|it| it.2)
        .collect()
}

/// The derivative along the solution of a residual whose states are all positions, and the place of
/// each of those with the length of its array.
fn differentiated(
    graph: &mut Graph,
    domain: &Domain,
    residual: Id,
    positions: &[&Array],
) -> Option<(Id, Vec<(Id, usize)>)> {
    if !graph.inputs(residual).is_within(&[Slot::Time, Slot::State, Slot::Parameter, Slot::Index]) {
        return None;
    }
    let first = Domain(domain.0.iter().map(|&range| IndexRange { len: 1, ..range }).collect());
    let places = places_read(graph, residual, Slot::State);
    let with_len = |place| {
        let mut array = None;
        each_place(graph, &first, place, |state| {
            array = positions.iter().find(|it| it.places().contains(&state))
        });
        Some((place, array?.len()))
    };
    let read: Vec<_> = places.into_iter().map(with_len).collect::<Option<_>>()?;
    let rate = graph.forward_from(&[residual], |graph, source, place| match source {
        Source::Slot(Slot::Time) => Id::ONE,
        Source::Slot(Slot::State) => {
            let len = read.iter().find(|it| it.0 == place).map_or(0, |it| it.1);
            let velocity = graph.shifted(place, len as f64);
            graph.element(source, velocity)
        }
        _ => Id::ZERO,
    });
    Some((rate[0], read))
}
