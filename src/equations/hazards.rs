//! Finds the pulses and poles in a model's expressions.

use std::sync::Arc;

use super::function::Compiled;
use super::graph::{Binary, Graph, Id, Node, Slot, Unary};
use crate::model::{Forcing, ModelError, Poles};

/// The operand of a function that is flat far from zero, and so can make a pulse or a ramp.
fn gated(node: Node) -> Option<Id> {
    match node {
        Node::Unary(Unary::Exp | Unary::Tanh | Unary::Cosh | Unary::Atan, operand) => Some(operand),
        _ => None,
    }
}

fn phase(node: Node) -> Option<Id> {
    match node {
        Node::Unary(Unary::Sin | Unary::Cos, operand) => Some(operand),
        _ => None,
    }
}

fn denominator(node: Node) -> Option<Id> {
    if let Node::Binary(Binary::Divide, _, denominator) = node { Some(denominator) } else { None }
}

/// Each operand of one kind below `roots`, once.
fn operands(graph: &Graph, roots: &[Id], of: fn(Node) -> Option<Id>) -> Vec<Id> {
    let mut found: Vec<_> =
        graph.cone(roots).into_iter().filter_map(|id| of(graph.node(id))).collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// The poles in `roots` that a falling state can reach, if there are any.
pub(super) fn find_poles(graph: &Graph, roots: &[Id]) -> Result<Option<Poles>, ModelError> {
    let as_state = |id| match graph.node(id) {
        Node::Input(Slot::State, state) => Some(state as usize),
        _ => None,
    };
    let with_states = |id| {
        let terms = match graph.node(id) {
            Node::Binary(Binary::Add, a, b) => [as_state(a), as_state(b)],
            _ => [as_state(id), None],
        };
        terms.into_iter().flatten().map(move |state| (id, state))
    };
    let (nodes, states): (Vec<_>, Vec<_>) =
        operands(graph, roots, denominator).into_iter().flat_map(with_states).unzip();
    if nodes.is_empty() {
        return Ok(None);
    }
    Ok(Some(Poles { denominators: Arc::new(Compiled::new(graph, &nodes)?), states }))
}

/// The forcing in `roots`, if they have any that a step could pass over unseen.
pub(super) fn find_forcing(graph: &Graph, roots: &[Id]) -> Result<Option<Forcing>, ModelError> {
    if !graph.inputs_of_all(roots).contains(Slot::Time) {
        return Ok(None);
    }
    let is_of_time = |id: &Id| {
        let inputs = graph.inputs(*id);
        inputs.contains(Slot::Time)
            && inputs.is_within(&[Slot::Time, Slot::Parameter, Slot::Branch])
    };
    let gates = operands(graph, roots, gated);
    let phases = operands(graph, &gates, phase).into_iter().filter(is_of_time);
    let mut arguments: Vec<_> = gates.iter().copied().filter(is_of_time).collect();
    let gate_count = arguments.len();
    arguments.extend(phases);
    if arguments.is_empty() {
        return Ok(None);
    }
    let (count, arguments) = (arguments.len(), Arc::new(Compiled::new(graph, &arguments)?));
    Ok(Some(Forcing { arguments, count, gate_count }))
}
