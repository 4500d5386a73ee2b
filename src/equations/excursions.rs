//! Notices when a table is read outside its knots.

use super::backend::Factory;
use super::graph::{Graph, Id, Node, Slot, Slots};
use super::indexed::{Domain, Family};
use super::language::{Scope, Table};
use super::switches::conditions_of_use;
use crate::model::{ModelError, Outside, TableRange, TableRanges};

/// Each reading of a table below `root` that passes `is_watched`: the table, and the condition that
/// it is in use outside its knots.
fn readings(
    graph: &mut Graph,
    tables: &[Table],
    root: Id,
    is_watched: fn(Outside) -> bool,
) -> Vec<(usize, Id)> {
    let table_of = |id| {
        let Node::Piece(knots, x) = graph.node(id) else { return None };
        Some((
            tables.iter().position(|it| it.knots == Some(knots) && is_watched(it.outside))?,
            id,
            x,
        ))
    };
    let found: Vec<_> = graph.cone(&[root]).into_iter().filter_map(table_of).collect();
    if found.is_empty() {
        return Vec::new();
    }
    let any_input = Slots::of(&[
        Slot::Time,
        Slot::State,
        Slot::Rate,
        Slot::Parameter,
        Slot::Datum,
        Slot::Index,
    ]);
    let in_use = conditions_of_use(graph, &[root], any_input);
    let reading = |(table, piece, x): (usize, Id, Id)| {
        let [first, last] = tables[table].admitted().map(|end| graph.constant(end));
        let (below, above) = (graph.less(x, first), graph.less(last, x));
        let is_outside = graph.or(below, above);
        (table, graph.and(in_use[piece.index()], is_outside))
    };
    found.into_iter().map(reading).collect()
}

/// For each table that is to be watched, how many of its readings in these families lie outside it.
pub(super) fn watch(
    scope: &mut Scope,
    mut families: Vec<Family>,
) -> Result<Vec<(TableRange, Id)>, String> {
    let is_watched = |outside| matches!(outside, Outside::Hold | Outside::Error);
    let Scope { formulas, tables, .. } = scope;
    if !tables.iter().any(|table| is_watched(table.outside)) {
        return Ok(Vec::new());
    }
    let totals = formulas.totals_below(&families.iter().map(|it| it.value).collect::<Vec<_>>());
    families.extend(totals.iter().map(|total| formulas.totals[total].clone()));
    let mut counts = vec![Id::ZERO; tables.len()];
    for Family { domain, condition, value, .. } in families {
        for (table, is_outside) in readings(&mut formulas.graph, tables, value, is_watched) {
            let term = formulas.graph.and(condition, is_outside);
            let summed: Domain = domain.used_by(&formulas.graph, &[term]);
            let count = if summed.0.is_empty() { term } else { formulas.total(term, &summed)? };
            counts[table] = formulas.graph.add(counts[table], count);
        }
    }
    let range = |it: &Table| TableRange {
        name: it.name.clone(),
        ends: it.ends,
        is_strict: it.outside == Outside::Error,
    };
    Ok(tables.iter().map(range).zip(counts).filter(|it| it.1 != Id::ZERO).collect())
}

pub(super) fn table_ranges(
    watched: Vec<(TableRange, Id)>,
    factory: &mut dyn Factory,
) -> Result<Option<TableRanges>, ModelError> {
    let (tables, counts): (Vec<_>, Vec<_>) = watched.into_iter().unzip();
    (!tables.is_empty())
        .then(|| Ok(TableRanges { tables, counts: factory.several(&counts)? }))
        .transpose()
}

/// For a value that is needed only at some instants, and so is not watched: NaN where it reads a
/// table that allows no argument outside its knots.
pub(super) fn strict(scope: &mut Scope, value: Id) -> Id {
    let Scope { formulas, tables, .. } = scope;
    let graph = &mut formulas.graph;
    if tables.is_empty() {
        return value;
    }
    let readings = readings(graph, tables, value, |outside| outside == Outside::Error);
    readings.into_iter().fold(value, |value, (_, is_outside)| {
        let undefined = graph.constant(f64::NAN);
        graph.select(is_outside, undefined, value)
    })
}
