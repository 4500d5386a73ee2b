//! Holds comparisons and `floor` on one branch, and builds the guards that say when to leave it.
//!
//! `if`, `abs`, `sign`, `min` and `max` are made of comparisons, so these two are the only kinds.

use std::collections::HashMap;
use std::sync::Arc;

use super::function::Compiled;
use super::graph::{Binary, Graph, Id, Node, Slot, Slots, Ternary, Unary};
use crate::model::{Function, ModelError, Point, Switches};

/// How many characters of a switch a message quotes.
const QUOTED_LENGTH: usize = 80;

struct Guard {
    branch: usize,
    is_continuous: bool,
    text: String,
}

pub(super) struct TypedSwitches {
    branch_count: usize,
    guards: Vec<Guard>,
    pub distances: Arc<Compiled>,
    selector: Compiled,
}

/// Rewrites `roots` to follow held branches. Returns their switches, if they have any.
pub(super) fn hold(
    graph: &mut Graph,
    roots: &mut [Id],
    texts: &HashMap<Id, &str>,
) -> Result<Option<TypedSwitches>, ModelError> {
    let free = find_switches(graph, roots);
    if free.is_empty() {
        return Ok(None);
    }
    let jumps = find_jumps(graph, roots);
    let branches: HashMap<Id, usize> = free.iter().copied().zip(0..).collect();
    let mut held = vec![(Id::ZERO, Id::ZERO); free.len()];
    graph.rewrite(roots, |graph, id, node| {
        let natural = graph.intern(node);
        let Some(&branch) = branches.get(&id) else { return natural };
        let given = graph.input(Slot::Branch, branch);
        held[branch] = (graph.intern(Node::Binary(Binary::Held, given, natural)), natural);
        held[branch].0
    });

    let in_use = conditions_of_use(graph, roots, Slots::of(&[Slot::Branch]));
    let (mut guards, mut distances) = (Vec::new(), Vec::new());
    for (branch, (&(switch, natural), id)) in held.iter().zip(&free).enumerate() {
        for distance in sides(graph, switch, natural) {
            let text = quote(texts.get(id).copied().unwrap_or("a switch on a derivative"));
            guards.push(Guard { branch, is_continuous: !jumps[id.index()], text });
            distances.push(graph.select(in_use[switch.index()], distance, Id::ONE));
        }
    }
    let switches: Vec<Id> = held.iter().map(|&(switch, _)| switch).collect();
    Ok(Some(TypedSwitches {
        branch_count: free.len(),
        guards,
        distances: Arc::new(Compiled::new(graph, &distances)?.always_held()),
        selector: Compiled::new(graph, &switches)?,
    }))
}

/// For each switch in an event's expression, a continuous value that changes sign with it.
pub(super) fn markers(graph: &mut Graph, when: Id) -> Vec<Id> {
    let switches = graph.cone(&[when]).into_iter();
    let moving: Vec<_> =
        switches.filter(|&id| graph.node(id).is_discrete() && !graph.is_fixed(id)).collect();
    let marker = |id| match graph.node(id) {
        Node::Binary(Binary::Less, a, b) => Some(graph.subtract(b, a)),
        Node::Unary(Unary::Floor, a) => {
            // An arch over each unit, of alternating sign, that is never quite zero.
            let (pi, least) = (graph.constant(std::f64::consts::PI), graph.constant(1e-300));
            let (part, turns) = (graph.subtract(a, id), graph.multiply(pi, id));
            let (rest, sign) = (graph.subtract(Id::ONE, part), graph.call(Unary::Cos, turns));
            let arch = graph.multiply(part, rest);
            let lifted = graph.add(arch, least);
            Some(graph.multiply(sign, lifted))
        }
        _ => None,
    };
    moving.into_iter().filter_map(marker).collect()
}

fn quote(text: &str) -> String {
    let cut = text.char_indices().nth(QUOTED_LENGTH);
    cut.map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}

/// The discrete nodes whose operands drift with t or x. Each comes after those in its operands,
/// and after the condition of the `if` in which it is first met.
fn find_switches(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    let (mut drifts, mut seen) = (vec![false; graph.len()], vec![false; graph.len()]);
    let mut pending: Vec<_> = roots.iter().rev().map(|&root| (root, false)).collect();
    let mut switches = Vec::new();
    while let Some((id, operands_are_done)) = pending.pop() {
        let node = graph.node(id);
        if operands_are_done {
            let moves = matches!(node, Node::Input(Slot::Time | Slot::State, _))
                || node.operands().any(|operand| drifts[operand.index()]);
            drifts[id.index()] = moves && !node.is_discrete();
            if moves && node.is_discrete() && !graph.inputs(id).contains(Slot::Rate) {
                switches.push(id);
            }
        } else if !std::mem::replace(&mut seen[id.index()], true) {
            pending.push((id, true));
            pending.extend(node.operands().rev().map(|operand| (operand, false)));
        }
    }
    switches
}

/// Marks every node that is used other than to choose between arms that meet where it switches.
fn find_jumps(graph: &Graph, roots: &[Id]) -> Vec<bool> {
    let mut jumps = vec![false; graph.len()];
    roots.iter().for_each(|root| jumps[root.index()] = true);
    for id in graph.cone(roots) {
        let node = graph.node(id);
        for operand in node.operands().skip(arms_meet(graph, node).into()) {
            jumps[operand.index()] = true;
        }
    }
    jumps
}

/// Whether the node is a `min`, a `max` or an `abs`, however it was spelt.
fn arms_meet(graph: &Graph, node: Node) -> bool {
    let Node::Ternary(Ternary::Select, condition, x, y) = node else { return false };
    let Node::Binary(Binary::Less, a, b) = graph.node(condition) else { return false };
    let is_side = |arm| arm == a || arm == b;
    let against_zero = is_side(Id::ZERO);
    [x, y].into_iter().all(|arm| is_side(arm) || against_zero && is_side(graph.unsigned(arm).0))
}

/// For each node that depends on some of `slots`, the condition under which its value reaches a root.
pub(super) fn conditions_of_use(graph: &mut Graph, roots: &[Id], slots: Slots) -> Vec<Id> {
    let mut in_use = vec![Id::ZERO; graph.len()];
    roots.iter().for_each(|root| in_use[root.index()] = Id::ONE);
    for id in graph.cone(roots).into_iter().rev() {
        let (node, used) = (graph.node(id), in_use[id.index()]);
        for (which, operand) in node.operands().enumerate() {
            if !graph.inputs(operand).meets(slots) {
                continue;
            }
            let chosen = match (node, which) {
                (Node::Ternary(_, c, ..), _) if graph.inputs(c).contains(Slot::Rate) => Id::ONE,
                (Node::Ternary(Ternary::Select, condition, ..), 1) => condition,
                (Node::Ternary(Ternary::Select, condition, ..), 2) => graph.not(condition),
                _ => Id::ONE,
            };
            let through_here = graph.and(used, chosen);
            in_use[operand.index()] = graph.or(in_use[operand.index()], through_here);
        }
    }
    in_use
}

/// The distance to each way out of a switch's branch.
fn sides(graph: &mut Graph, switch: Id, natural: Id) -> Vec<Id> {
    match graph.node(natural) {
        Node::Binary(Binary::Less, a, b) => {
            let (while_true, while_false) = (strictly_below(graph, a, b), graph.subtract(a, b));
            vec![graph.select(switch, while_true, while_false)]
        }
        Node::Unary(Unary::Floor, a) => {
            let ceiling = graph.add(switch, Id::ONE);
            let (down, up) = (graph.subtract(a, switch), strictly_below(graph, a, ceiling));
            vec![down, up]
        }
        other => unreachable!("{other:?} is not a switch"),
    }
}

/// b − a, but just negative at a tie, where a < b no longer holds.
fn strictly_below(graph: &mut Graph, a: Id, b: Id) -> Id {
    let (holds, gap, least) = (graph.less(a, b), graph.subtract(b, a), graph.constant(1e-300));
    let short = graph.subtract(gap, least);
    graph.select(holds, gap, short)
}

impl Switches for TypedSwitches {
    fn branch_count(&self) -> usize {
        self.branch_count
    }

    fn guard_count(&self) -> usize {
        self.guards.len()
    }

    fn guards(&self) -> &dyn Function {
        &*self.distances
    }

    fn select(&self, at: &Point, branches: &mut [f64]) {
        if self.selector.evaluate(&Point { branches: &[], ..*at }, branches).is_err() {
            // This holds nothing, and the equations report the point's fault themselves.
            branches.fill(f64::NAN);
        }
    }

    fn branch_of(&self, guard: usize) -> usize {
        self.guards[guard].branch
    }

    fn is_continuous(&self, guard: usize) -> bool {
        self.guards[guard].is_continuous
    }

    fn text(&self, guard: usize) -> &str {
        &self.guards[guard].text
    }
}
