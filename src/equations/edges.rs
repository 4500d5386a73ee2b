//! Finds the arguments that roots, fractional powers and logarithms need to be positive.

use std::sync::Arc;

use indexmap::IndexMap;

use super::function::Compiled;
use super::graph::{Binary, Graph, Id, Node, Slot, Slots, Unary};
use super::switches::conditions_of_use;
use crate::model::{Edges, ModelError};

/// Those below `rows` that depend on states, if there are any.
pub(super) fn find_edges(graph: &Graph, rows: &[Id]) -> Result<Option<Arc<Edges>>, ModelError> {
    let moves =
        |id: Id| graph.inputs(id).contains(Slot::State) && !graph.inputs(id).contains(Slot::Rate);
    if !graph.cone(rows).into_iter().any(|id| argument_of(graph, id).is_some_and(moves)) {
        return Ok(None);
    }
    let (mut graph, rows) = graph.extract(rows);
    let users: Vec<_> =
        graph.ids_from(0).filter_map(|id| Some((id, argument_of(&graph, id)?))).collect();
    let in_use = conditions_of_use(&mut graph, &rows, Slots::of(&[Slot::State]));
    let mut found: IndexMap<Id, (Id, bool)> = IndexMap::new();
    for (user, argument) in users {
        let (mut used, inputs) = (in_use[user.index()], graph.inputs(argument));
        if let Node::Binary(_, _, exponent) = graph.node(user) {
            let whole = graph.call(Unary::Floor, exponent);
            let is_fractional = graph.less(whole, exponent);
            used = graph.and(is_fractional, used);
        }
        if inputs.contains(Slot::State) && !inputs.contains(Slot::Rate) && used != Id::ZERO {
            let (any_used, is_open) = found.entry(argument).or_insert((Id::ZERO, false));
            *any_used = graph.or(*any_used, used);
            *is_open |= matches!(graph.node(user), Node::Unary(op, _) if op != Unary::Sqrt);
        }
    }
    let unused = graph.constant(f64::INFINITY);
    let arguments: Vec<_> =
        found.iter().map(|(&it, &(used, _))| graph.select(used, it, unused)).collect();
    let edges = Edges {
        arguments: Arc::new(Compiled::new(&graph, &arguments)?.always_held()),
        is_open: found.values().map(|it| it.1).collect(),
    };
    Ok((!found.is_empty()).then(|| Arc::new(edges)))
}

fn argument_of(graph: &Graph, id: Id) -> Option<Id> {
    match graph.node(id) {
        Node::Unary(Unary::Sqrt | Unary::Log | Unary::Log10 | Unary::Log2, argument)
        | Node::Binary(Binary::Power, argument, _) => Some(argument),
        _ => None,
    }
    .filter(|&argument| !is_sum_of_squares(graph, argument))
}

/// A distance has no edge.
fn is_sum_of_squares(graph: &Graph, root: Id) -> bool {
    const MOST_TERMS: usize = 100;
    let mut pending = vec![root];
    for _ in 0..MOST_TERMS {
        let Some(id) = pending.pop() else { return true };
        match graph.node(id) {
            Node::Binary(Binary::Add, a, b) => pending.extend([a, b]),
            Node::Binary(Binary::Multiply, a, b) if a == b => {}
            Node::Unary(Unary::Exp | Unary::Cosh, _) => {}
            _ if graph.as_constant(id).is_some_and(|value| value >= 0.0) => {}
            _ => return false,
        }
    }
    false
}
