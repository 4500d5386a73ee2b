//! Holds comparisons, `floor` and tables on one branch, and builds the guards that say when to leave it.
//!
//! `if`, `abs`, `sign`, `min` and `max` are made of comparisons, so these three are the only kinds.

use std::collections::HashMap;
use std::sync::Arc;

use super::graph::{Binary, Graph, Id, Node, Slot, Slots, Source, Ternary, Unary};
use super::indexed::{Domain, extremes};
use crate::model::{
    Arrays, Description, Function, Point, Reach, SlidingGuards, Surfaces, Switches,
};
use crate::parallel::Communicator;

/// A switch that follows a held branch.
pub(super) struct Held {
    pub node: Id,
    /// The distance to each way out of the branch, or 1 while the switch is not in use.
    pub distances: Vec<Id>,
    /// As in [`Surfaces::levels`].
    pub level: Id,
    is_continuous: bool,
    text: Arc<str>,
}

impl Held {
    /// Whether the equations jump at a surface in the states.
    pub fn may_slide(&self, graph: &Graph) -> bool {
        !self.is_continuous && graph.inputs(self.level).contains(Slot::State)
    }
}

/// Consecutive guards: one side of a switch, for each element that it is repeated for.
struct Guards {
    first: usize,
    first_branch: usize,
    reach: Reach,
    is_continuous: bool,
    text: Arc<str>,
}

/// Numbers the branches and the guards of a model's switches.
#[derive(Default)]
pub(super) struct Numbering {
    pub branch_count: usize,
    pub guard_count: usize,
    guards: Vec<Guards>,
}

impl Numbering {
    /// Adds a switch for each point of a domain. Returns its first branch, and the first guard of each
    /// side.
    pub fn add(
        &mut self,
        graph: &mut Graph,
        held: &Held,
        domain: &Domain,
        states: &Arrays,
    ) -> (usize, Vec<usize>) {
        let (elements, reach) = (domain.points(), reach(graph, held.node, domain, states));
        let (first_branch, is_continuous) = (self.branch_count, held.is_continuous);
        let sides = (0..held.distances.len())
            .map(|side| self.guard_count + side * elements)
            .collect::<Vec<_>>();
        let guards = sides.iter().map(|&first| Guards {
            first,
            first_branch,
            reach,
            is_continuous,
            text: held.text.clone(),
        });
        self.guards.extend(guards);
        self.branch_count += elements;
        self.guard_count += elements * sides.len();
        (first_branch, sides)
    }

    fn guards_of(&self, branch: usize) -> Vec<usize> {
        let end = self.guards.partition_point(|guards| guards.first_branch <= branch);
        let sides = self.guards[..end].iter().rev();
        let own = sides.take_while(|it| it.first_branch == self.guards[end - 1].first_branch);
        own.map(|guards| guards.first + branch - guards.first_branch).collect()
    }

    fn of(&self, guard: usize) -> &Guards {
        &self.guards[self.guards.partition_point(|guards| guards.first <= guard) - 1]
    }
}

fn reach(graph: &mut Graph, switch: Id, domain: &Domain, states: &Arrays) -> Reach {
    if states.0.iter().all(|array| array.axes.is_empty()) {
        return Reach::Scalars;
    }
    let (mut arrays, mut most) = (Vec::new(), Reach::Scalars);
    for (id, source, place) in graph.references(&[switch]) {
        match source {
            Source::Slot(Slot::State) => {
                let array = states.at(extremes(graph, domain, place)[0] as usize);
                if !array.axes.is_empty() {
                    most = most.max(if arrays.contains(&array.start) {
                        Reach::Neighbours
                    } else {
                        Reach::Element
                    });
                    arrays.push(array.start);
                }
            }
            _ if graph.inputs(id).contains(Slot::State)
                && graph.inputs(id).contains(Slot::Index) =>
            {
                most = most.max(Reach::Element)
            }
            _ => {}
        }
    }
    most
}

struct TypedSwitches {
    numbering: Arc<Numbering>,
    distances: Arc<dyn Function>,
    selector: Arc<dyn Function>,
    ranks: Communicator,
}

/// Adds the switches to a description. Each rank's `selector` writes its part of the branches.
pub(super) fn describe(
    description: &mut Description,
    numbering: Numbering,
    [mut distances, selector]: [Arc<dyn Function>; 2],
    surfaces: Option<Surfaces>,
) {
    let (numbering, ranks) = (Arc::new(numbering), description.communicator.clone());
    description.surfaces = surfaces.map(Arc::new);
    if let Some(surfaces) = description.surfaces.clone() {
        let numbering = numbering.clone();
        let guards_of = move |branch| numbering.guards_of(branch);
        distances = Arc::new(SlidingGuards { inner: distances, surfaces, guards_of });
    }
    description.switches = Some(Arc::new(TypedSwitches { numbering, distances, selector, ranks }));
}

/// Rewrites `roots` so that switches follow held branches. `branch` returns the input that holds a
/// switch's branch, or `None` to leave it as it is.
pub(super) fn hold(
    graph: &mut Graph,
    roots: &mut [Id],
    mut branch: impl FnMut(&mut Graph, Id) -> Option<Id>,
) -> Vec<Held> {
    let mut free = find_switches(graph, roots);
    if free.is_empty() {
        return Vec::new();
    }
    let (jumps, mut inputs) = (find_jumps(graph, roots), HashMap::new());
    free.retain(|&id| branch(graph, id).map(|it| inputs.insert(id, it)).is_some());
    let mut held = HashMap::new();
    graph.rewrite(roots, |graph, id, node| {
        let natural = graph.intern(node);
        let Some(&given) = inputs.get(&id) else { return natural };
        let switch = graph.intern(Node::Binary(Binary::Held, given, natural));
        held.insert(id, (switch, natural));
        switch
    });
    let in_use = conditions_of_use(graph, roots, Slots::of(&[Slot::Branch]));
    let holding = |id: Id| {
        let (node, natural) = held[&id];
        let used = in_use[node.index()];
        let level = level(graph, node, natural);
        let sides = sides(graph, node, natural).into_iter();
        let distances = sides.map(|distance| graph.select(used, distance, Id::ONE)).collect();
        let text = graph.text(id).cloned().unwrap_or_else(|| "a switch on a derivative".into());
        Held { node, distances, level, is_continuous: !jumps[id.index()], text }
    };
    free.into_iter().map(holding).collect()
}

/// For each switch in an event's expression, a continuous value that changes sign with it.
pub(super) fn markers(graph: &mut Graph, when: Id) -> Vec<Id> {
    let switches = graph.cone(&[when]).into_iter();
    let mut moving: Vec<_> =
        switches.filter(|&id| graph.node(id).is_discrete() && !graph.is_fixed(id)).collect();
    let marker = |id| match graph.node(id) {
        Node::Binary(Binary::Less, a, b) => Some(graph.subtract(b, a)),
        Node::Unary(Unary::Floor, a) => {
            let part = graph.subtract(a, id);
            let rest = graph.subtract(Id::ONE, part);
            Some(arch(graph, id, [part, rest]))
        }
        Node::Piece(..) => {
            let [down, up] = sides(graph, id, id)[..] else { return None };
            Some(arch(graph, id, [down, up]))
        }
        _ => None,
    };
    let mut markers: Vec<_> = moving.iter().copied().filter_map(marker).collect();
    moving.retain(|&id| matches!(graph.node(id), Node::Piece(..)));
    markers.extend(moving.into_iter().map(|piece| staircase(graph, piece)));
    markers
}

/// A positive value that jumps at each knot, and from one piece to any other. A scan cannot stride
/// across a jump, so it meets the knots in turn, however uneven they are.
fn staircase(graph: &mut Graph, piece: Id) -> Id {
    let [golden, height] = [0.618_033_988_749_895, 600.0].map(|it| graph.constant(it));
    let turns = graph.multiply(golden, piece);
    let whole = graph.call(Unary::Floor, turns);
    let part = graph.subtract(turns, whole);
    let exponent = graph.multiply(height, part);
    graph.call(Unary::Exp, exponent)
}

/// An arch over each piece, from the distances to its ends. It alternates in sign, and is never quite
/// zero.
fn arch(graph: &mut Graph, piece: Id, [down, up]: [Id; 2]) -> Id {
    let (pi, least) = (graph.constant(std::f64::consts::PI), graph.constant(1e-300));
    let turns = graph.multiply(pi, piece);
    let (sign, arch) = (graph.call(Unary::Cos, turns), graph.multiply(down, up));
    let lifted = graph.add(arch, least);
    graph.multiply(sign, lifted)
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
            let moves = node.is_reference()
                && graph.inputs(id).meets(Slots::of(&[Slot::Time, Slot::State]))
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

/// Whether the node is a `min`, a `max` or an `abs`, however it was spelt, or part of a continuous table.
fn arms_meet(graph: &Graph, node: Node) -> bool {
    if let Node::Element(_, place) = node {
        return matches!(graph.node(place), Node::Piece(knots, _) if graph.list(knots).is_continuous);
    }
    let Node::Ternary(Ternary::Select, condition, x, y) = node else { return false };
    let Node::Binary(Binary::Less, a, b) = graph.node(condition) else { return false };
    let is_side = |arm| arm == a || arm == b;
    let against_zero = is_side(Id::ZERO);
    [x, y].into_iter().all(|arm| is_side(arm) || against_zero && is_side(graph.unsigned(arm).0))
}

/// For each node that depends on some of `slots`, the condition under which its value reaches a root.
/// One without indices counts as used if that would depend on them.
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
            let mut through_here = graph.and(used, chosen);
            let is_indexed = |id| graph.inputs(id).contains(Slot::Index);
            if is_indexed(through_here) && !is_indexed(operand) {
                through_here = Id::ONE;
            }
            in_use[operand.index()] = graph.or(in_use[operand.index()], through_here);
        }
    }
    in_use
}

fn level(graph: &mut Graph, switch: Id, natural: Id) -> Id {
    match graph.node(natural) {
        Node::Binary(Binary::Less, a, b) => graph.subtract(b, a),
        Node::Unary(Unary::Floor, a) => graph.subtract(a, switch),
        Node::Piece(knots, x) => {
            let before = graph.shifted(switch, -1.0);
            let knot = graph.element(Source::List(knots), before);
            graph.subtract(x, knot)
        }
        other => unreachable!("{other:?} is not a switch"),
    }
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
        Node::Piece(knots, x) => {
            let (count, before) = (graph.list(knots).values.len(), graph.shifted(switch, -1.0));
            let [low, high] = [before, switch].map(|knot| graph.element(Source::List(knots), knot));
            let (down, up, count) = (
                graph.subtract(x, low),
                strictly_below(graph, x, high),
                graph.constant(count as f64),
            );
            let (has_low, has_high) = (graph.less(Id::ZERO, switch), graph.less(switch, count));
            vec![graph.select(has_low, down, Id::ONE), graph.select(has_high, up, Id::ONE)]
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
        self.numbering.branch_count
    }

    fn guard_count(&self) -> usize {
        self.numbering.guard_count
    }

    fn guards(&self) -> &dyn Function {
        &*self.distances
    }

    fn select(&self, at: &Point, branches: &mut [f64]) {
        if self.selector.evaluate(&Point { branches: &[], ..*at }, branches).is_err() {
            // This holds nothing, and the equations report the point's fault themselves.
            branches.fill(f64::NAN);
        }
        self.ranks.sum_each(branches);
    }

    fn branch_of(&self, guard: usize) -> usize {
        let guards = self.numbering.of(guard);
        guards.first_branch + guard - guards.first
    }

    fn is_continuous(&self, guard: usize) -> bool {
        self.numbering.of(guard).is_continuous
    }

    fn reach(&self, guard: usize) -> Reach {
        self.numbering.of(guard).reach
    }

    fn text(&self, guard: usize) -> &str {
        &self.numbering.of(guard).text
    }
}
