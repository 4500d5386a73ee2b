//! Finds the pulses and poles in a model's expressions.

use std::sync::Arc;

use super::function::Compiled;
use super::graph::{Binary, Graph, Id, Node, Slot, Unary};
use super::switches::conditions_of_use;
use crate::model::{Forcing, ModelError, Poles};

/// With more sines than this, they are the forcing of a grid, and none is followed.
const MOST_SINES: usize = 16;

/// A function that is flat far from zero, and so can make a pulse or a ramp.
#[derive(Clone, Copy)]
struct Gate {
    value: Id,
    argument: Id,
    /// The arguments between which it moves.
    range: [f64; 2],
}

impl Gate {
    fn of(graph: &Graph, value: Id) -> Option<Self> {
        let (argument, range) = match graph.node(value) {
            Node::Unary(Unary::Exp, argument) => (argument, [-Forcing::SHUT, f64::MAX]),
            Node::Unary(Unary::Tanh | Unary::Cosh | Unary::Atan, argument) => {
                (argument, [-Forcing::OPEN, Forcing::OPEN])
            }
            _ => return None,
        };
        Some(Self { value, argument, range })
    }
}

/// Each denominator below `roots`, once.
fn denominators(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    let denominator = |id| match graph.node(id) {
        Node::Binary(Binary::Divide, _, denominator) => Some(denominator),
        _ => None,
    };
    let mut found: Vec<_> = graph.cone(roots).into_iter().filter_map(denominator).collect();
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
        denominators(graph, roots).into_iter().flat_map(with_states).unzip();
    if nodes.is_empty() {
        return Ok(None);
    }
    Ok(Some(Poles { denominators: Arc::new(Compiled::new(graph, &nodes)?), states }))
}

/// The forcing in `roots`, if they have any that a step could pass over unseen.
pub(super) fn find_forcing(graph: &mut Graph, roots: &[Id]) -> Result<Option<Forcing>, ModelError> {
    let moves = |id: &Id| graph.inputs(*id).contains(Slot::Time);
    if !roots.iter().any(moves) {
        return Ok(None);
    }
    let moving = graph.cone(roots).into_iter().filter(moves);
    let gates: Vec<_> = moving.filter_map(|id| Gate::of(graph, id)).collect();
    if gates.is_empty() {
        return Ok(None);
    }
    let in_use = conditions_of_use(graph, roots, Slot::Time);
    let is_of_time = |graph: &Graph, id| {
        let inputs = graph.inputs(id);
        inputs.contains(Slot::Time)
            && inputs.is_within(&[Slot::Time, Slot::Parameter, Slot::Branch])
    };
    let inside: Vec<_> = gates.iter().map(|gate| gate.argument).collect();
    let with_phase = |id| match graph.node(id) {
        Node::Unary(Unary::Sin | Unary::Cos, phase) if is_of_time(graph, id) => Some((id, phase)),
        _ => None,
    };
    let mut sines: Vec<_> = graph.cone(&inside).into_iter().filter_map(with_phase).collect();
    sines.truncate(if sines.len() > MOST_SINES { 0 } else { MOST_SINES });
    let mut outputs = Vec::new();
    for gate in &gates {
        if is_of_time(graph, gate.argument) {
            outputs.push(graph.select(in_use[gate.value.index()], gate.argument, Id::ZERO));
        }
    }
    let gate_count = outputs.len();
    for &(sine, phase) in &sines {
        outputs.extend([phase, swing(graph, &gates, &in_use, sine)]);
    }
    if outputs.is_empty() {
        return Ok(None);
    }
    let arguments = Arc::new(Compiled::new(graph, &outputs)?);
    Ok(Some(Forcing { arguments, gates: gate_count, sines: sines.len(), knows_swings: true }))
}

/// The most that a sine moves any gate in use, within that gate's range.
fn swing(graph: &mut Graph, gates: &[Gate], in_use: &[Id], sine: Id) -> Id {
    let variants = [-1.0, 0.0, 1.0].map(|value| {
        let mut arguments: Vec<_> = gates.iter().map(|gate| gate.argument).collect();
        graph.rewrite(&mut arguments, |graph, id, node| {
            if id == sine { graph.constant(value) } else { graph.intern(node) }
        });
        arguments
    });
    let mut most = Id::ZERO;
    for (k, gate) in gates.iter().enumerate().filter(|&(k, it)| variants[0][k] != it.argument) {
        let [floor, ceiling] = gate.range.map(|end| graph.constant(end));
        let [a, b, c] = variants.each_ref().map(|arguments| arguments[k]);
        let (low, high) = ordered(graph, a, b);
        let (low, high) = (ordered(graph, low, c).0, ordered(graph, high, c).1);
        let (low, high) = (ordered(graph, low, floor).1, ordered(graph, high, ceiling).0);
        let width = graph.subtract(high, low);
        let width = graph.select(in_use[gate.value.index()], width, Id::ZERO);
        most = ordered(graph, most, width).1;
    }
    most
}

/// The lesser and the greater.
fn ordered(graph: &mut Graph, a: Id, b: Id) -> (Id, Id) {
    let rises = graph.less(a, b);
    (graph.select(rises, a, b), graph.select(rises, b, a))
}
