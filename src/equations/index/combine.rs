//! Finds sums of equations in which the unknowns cancel.
//!
//! Kirchhoff's laws at the two ends of a resistor both hold the voltages there, and their sum holds
//! neither. Counting which states each equation uses misses such a constraint, so the sum takes the
//! place of one of them (Tan, Nedialkov & Pryce, J. Comput. Appl. Math. 320, 2017). Only sums with
//! numbers for coefficients are sought, which hold for all parameters.

use std::collections::HashMap;

use super::Linearised;
use super::atoms::{Atoms, Sum};
use super::offsets::Offsets;
use crate::equations::graph::{Graph, Id, Rows, Slot, Source, TooLarge};

/// The most terms that an elimination adds, beyond which it finds no more.
const MOST_WORK: usize = 2_000_000;

/// A row, and the multiples of others that cancel it.
pub(super) struct Dependence {
    pub row: usize,
    pub others: Vec<(usize, f64)>,
}

/// Each row that depends on others whose `rank` is no lower.
pub(super) fn dependences(
    graph: &Graph,
    rows: &Rows,
    rank: impl Fn(usize) -> usize,
) -> Vec<Dependence> {
    let mut atoms = Atoms::default();
    let expanded = |row: &Vec<(usize, Id)>| {
        let entries = row.iter().map(|&(column, id)| (column, atoms.expand(graph, [(id, 1.0)])));
        Sum::of(entries.flat_map(|(column, sum)| {
            sum.0.into_iter().map(move |(atom, factor)| ((column, atom), factor))
        }))
    };
    let rows: Vec<_> = rows.iter().map(expanded).collect();
    let mut order = without_lone_terms(&rows);
    order.sort_by_key(|&row| std::cmp::Reverse(rank(row)));
    // Each pivot's key, its reduced row, and the rows that this is a sum of.
    let mut pivots = Vec::new();
    let (mut numbers, mut found, mut work) = (HashMap::new(), Vec::new(), 0);
    for row in order {
        let (mut rest, mut parts) = (rows[row].clone(), Sum::of([(row, 1.0)]));
        while let Some(&number) = rest.0.keys().filter_map(|key| numbers.get(key)).min() {
            let (key, reduced, made_of): &(_, Sum<_>, Sum<_>) = &pivots[number];
            let factor = -rest.0[key] / reduced.0[key];
            rest.add(factor, reduced.terms());
            rest.0.remove(key);
            parts.add(factor, made_of.terms());
            work += rest.0.len() + reduced.0.len() + made_of.0.len();
            if work > MOST_WORK {
                return found;
            }
        }
        let largest = rest.terms().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        if let Some((key, _)) = largest {
            numbers.insert(key, pivots.len());
            pivots.push((key, rest, parts));
        } else {
            found
                .push(Dependence { row, others: parts.terms().filter(|it| it.0 != row).collect() });
        }
    }
    found
}

/// The rows that have terms, but for those that nothing can cancel: one with a term of its own.
fn without_lone_terms(rows: &[Sum<(usize, Id)>]) -> Vec<usize> {
    let mut users: HashMap<_, (usize, usize)> = HashMap::new();
    for (row, key) in
        rows.iter().enumerate().flat_map(|it| it.1.0.keys().map(move |key| (it.0, key)))
    {
        // With one user left, the sum of their numbers is its own.
        let (count, sum) = users.entry(key).or_default();
        (*count, *sum) = (*count + 1, *sum + row);
    }
    let mut pending: Vec<_> = users.values().filter(|it| it.0 == 1).map(|it| it.1).collect();
    let mut is_left: Vec<_> = rows.iter().map(|row| !row.0.is_empty()).collect();
    while let Some(row) = pending.pop() {
        for key in rows[row].0.keys().filter(|_| is_left[row]) {
            let (count, sum) = users.entry(key).or_default();
            (*count, *sum) = (*count - 1, *sum - row);
            pending.extend((*count == 1).then_some(*sum));
        }
        is_left[row] = false;
    }
    (0..rows.len()).filter(|&row| is_left[row]).collect()
}

/// The sum of the equations in a dependence, without the unknowns that cancel. `None` if it would need
/// second derivatives.
pub(super) fn combine(
    graph: &mut Graph,
    system: &Linearised,
    offsets: &Offsets,
    Dependence { row, others }: &Dependence,
) -> Result<Option<Id>, TooLarge> {
    let (mut terms, mut atoms) = (vec![(system.residuals[*row], 1.0)], Atoms::default());
    for &(other, factor) in others {
        let residual = system.residuals[other];
        terms.push(match offsets.equations[other] - offsets.equations[*row] {
            0 => (residual, factor),
            1 if system.by_rate[other].is_empty() => (rate_of(graph, residual), factor),
            _ => return Ok(None),
        });
    }
    let mut sum = [atoms.expand(graph, terms).terms().fold(Id::ZERO, |sum, (atom, factor)| {
        let factor = graph.constant(factor);
        let term = graph.multiply(factor, atom);
        graph.add(sum, term)
    })];
    // The sum does not depend on these, so any value serves for what is left of them.
    for (order, slot) in [Slot::State, Slot::Rate].into_iter().enumerate() {
        let entries = graph.jacobian(&sum, slot)?.concat();
        let is_cancelled = |&(state, entry): &(usize, Id)| {
            offsets.is_leading(*row, state, order)
                || atoms.expand(graph, [(entry, 1.0)]).0.is_empty()
        };
        let cancelled: Vec<_> = entries.into_iter().filter(is_cancelled).map(|it| it.0).collect();
        graph.substitute(&mut sum, slot, |it| {
            cancelled.contains(&(it as usize)).then_some(Id::ZERO)
        });
    }
    Ok(Some(sum[0]))
}

fn rate_of(graph: &mut Graph, residual: Id) -> Id {
    graph.forward_from(&[residual], |graph, source, place| match source {
        Source::Slot(Slot::Time) => Id::ONE,
        Source::Slot(Slot::State) => graph.element(Source::Slot(Slot::Rate), place),
        _ => Id::ZERO,
    })[0]
}
