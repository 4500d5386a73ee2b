//! Rewrites that gain speed and move a result by an ulp or so, kept away from where an ulp matters.

use crate::equations::graph::{Binary, Graph, Id, Node, Ternary, Unary};

/// Marks the nodes whose values reach an operand of a node that passes `test`.
pub(super) fn feeding(graph: &Graph, cone: &[Id], test: impl Fn(Node) -> bool) -> Vec<bool> {
    let mut marked = vec![false; graph.len()];
    for &id in cone.iter().rev() {
        let node = graph.node(id);
        if marked[id.index()] || test(node) {
            node.operands().for_each(|operand| marked[operand.index()] = true);
        }
    }
    marked
}

/// Multiplies by the reciprocals of constants and parameters, which are ready before the state is,
/// and fuses multiplications with additions if `fuse` is set.
pub(crate) fn tune(graph: &mut Graph, roots: &mut [Id], fuse: bool) {
    let cone = graph.cone(roots);
    // `floor(t/T)` at t = T and `sqrt(a*a - b*b)` at a = b need the roundings that were written.
    let is_exacting = |node: Node| {
        node.is_discrete()
            || node.has_domain()
            || matches!(node, Node::Element(..) | Node::Binary(Binary::Excess, ..))
    };
    let mut as_written = feeding(graph, &cone, is_exacting);
    let mut uses = vec![0_u32; graph.len()];
    let operands = cone.iter().flat_map(|&id| graph.node(id).operands());
    operands.chain(roots.iter().copied()).for_each(|id| uses[id.index()] += 1);
    cone.iter().for_each(|&id| keep_cancellation(graph, id, &mut as_written));

    graph.rewrite(roots, |graph, id, node| {
        if as_written[id.index()] {
            return graph.intern(node);
        }
        let is_private = |operand: Id| {
            let (product, _) = graph.unsigned(operand);
            !as_written[product.index()] && uses[operand.index()] == 1 && uses[product.index()] == 1
        };
        let tuned = match (graph.node(id), node) {
            (_, Node::Binary(Binary::Divide, a, b)) => by_reciprocal(graph, a, b),
            (Node::Binary(_, a, b), _) if fuse => {
                fused(graph, node, [is_private(a), is_private(b)])
            }
            _ => None,
        };
        graph.intern(tuned.unwrap_or(node))
    });
}

/// Whether the arithmetic on parameters alone costs more than checking that they are unchanged.
pub(crate) fn is_worth_specialising(graph: &Graph, parameter_count: usize) -> bool {
    // In cycles, roughly.
    let cost = |id| match graph.node(id) {
        Node::Constant(_) | Node::Input(..) | Node::Unary(Unary::Negate, _) => 0,
        Node::Unary(Unary::Sqrt, _) | Node::Binary(Binary::Divide, ..) => 4,
        Node::Unary(..) | Node::Binary(Binary::Power | Binary::Atan2, ..) => 30,
        _ => 1,
    };
    let fixed = graph.ids_from(0).filter(|&id| graph.is_fixed(id));
    fixed.map(cost).sum::<usize>() > 16 + parameter_count / 2
}

/// Replaces what depends on parameters alone by its value. No result changes by a bit.
pub(super) fn specialise(graph: &mut Graph, roots: &mut [Id], parameters: &[f64]) {
    graph.rewrite(roots, |graph, id, node| {
        if !graph.is_fixed(id) {
            return graph.intern(node);
        }
        let known = |operand| graph.as_constant(operand).unwrap_or(f64::NAN);
        let value = graph.value(node, &[&[], &[], &[], parameters], known);
        graph.intern(Node::Constant(value.to_bits()))
    });
}

/// Keeps `1 - x/K` zero at x = K, and `k*x - k*y` zero at x = y: equilibria stay exact.
fn keep_cancellation(graph: &Graph, id: Id, as_written: &mut [bool]) {
    let Node::Binary(Binary::Subtract, a, b) = graph.node(id) else { return };
    for (one, other) in [(a, b), (b, a)] {
        as_written[one.index()] |= matches!(
            (graph.node(one), graph.node(other)),
            (Node::Binary(Binary::Divide, ..), Node::Constant(_))
                | (Node::Binary(Binary::Multiply, ..), Node::Binary(Binary::Multiply, ..))
        );
    }
}

fn by_reciprocal(graph: &mut Graph, a: Id, b: Id) -> Option<Node> {
    let invertible = graph.as_constant(b).is_none_or(|c| c.recip().is_normal());
    (graph.is_fixed(b) && !graph.is_fixed(a) && invertible)
        .then(|| Node::Binary(Binary::Multiply, a, graph.reciprocal(b)))
}

/// A sum or difference as one multiply-add, if an operand is a product that nothing else uses.
fn fused(graph: &mut Graph, node: Node, private: [bool; 2]) -> Option<Node> {
    let Node::Binary(op @ (Binary::Add | Binary::Subtract), a, b) = node else { return None };
    let terms = [(a, false), (b, op == Binary::Subtract)];
    [1, 0].into_iter().filter(|&side| private[side]).find_map(|side| {
        let ((term, subtracted), (rest, rest_subtracted)) = (terms[side], terms[1 - side]);
        let (product, negated) = graph.unsigned(term);
        let Node::Binary(Binary::Multiply, x, y) = graph.node(product) else { return None };
        let x = graph.negate_if(subtracted != negated, x);
        Some(Node::Ternary(Ternary::MultiplyAdd, x, y, graph.negate_if(rest_subtracted, rest)))
    })
}
