//! Cuts a domain into patches on which the conditions on indices are settled.
//!
//! A condition on one index that changes in a few places, as at a boundary, splits the box there.
//! Any other that decides which elements are read sorts the points into lists.

use std::collections::HashMap;

use super::domain::{Domain, IndexRange, Patch};
use super::formulas::Formulas;
use super::sweep::Sweep;
use crate::equations::graph::{
    Binary, Graph, Id, List, Node, Slot, Slots, Source, Ternary, Unary, position,
};

/// The most parts into which one condition splits a range.
const MOST_PARTS: usize = 8;

/// The most patches of one expression, each of which gets machine code of its own.
const MOST_PATCHES: usize = 2000;

/// The most points in the lists of one expression.
const MOST_LISTED: usize = 20_000_000;

/// The patches on which the first root is not zero, largest first. Their variables are numbered
/// from 0, so that equal boxes have equal domains.
pub(crate) fn cut(
    formulas: &mut Formulas,
    domain: &Domain,
    roots: &[Id],
) -> Result<Vec<Patch>, String> {
    let mut pending = vec![Patch { domain: domain.clone(), roots: roots.to_vec() }];
    let mut patches = Vec::new();
    while let Some(mut patch) = pending.pop() {
        if patch.domain.points() == 0 {
            continue;
        }
        formulas.spend_on_copies(&patch.roots, usize::from(!patch.domain.0.is_empty()))?;
        let graph = &mut formulas.graph;
        simplify(graph, &mut patch);
        if patch.roots[0] == Id::ZERO {
            continue;
        } else if let Some(parts) = split(graph, &patch) {
            let part = |domain| Patch { domain, roots: patch.roots.clone() };
            pending.extend(parts.into_iter().rev().map(part));
        } else {
            match gates(graph, &patch.roots)[..] {
                [] => patches.push(renumbered(graph, patch)),
                ref gates => patches.extend(sort_points(formulas, &patch, gates)?),
            }
        }
        if patches.len() + pending.len() > MOST_PATCHES {
            return Err(too_many_cases());
        }
    }
    patches.sort_by_key(|patch| std::cmp::Reverse(patch.domain.points()));
    Ok(patches)
}

fn too_many_cases() -> String {
    format!(
        "the conditions on indices make more than the limit of {MOST_PATCHES} cases; put what varies \
         in an array of coefficients"
    )
}

/// Replaces each index and each condition on indices that has one value on the patch.
fn simplify(graph: &mut Graph, Patch { domain, roots }: &mut Patch) {
    if domain.0.is_empty() {
        return;
    }
    let cone = graph.cone(roots);
    let bounds = domain.bounds(graph, &cone);
    graph.rewrite(roots, |graph, id, node| {
        let bounds = bounds[position(&cone, id)];
        let may_settle = node.is_discrete() || matches!(node, Node::Input(Slot::Index, _));
        match graph.inputs(id).contains(Slot::Index) {
            true if may_settle && graph.is_known(id) && bounds.low == bounds.high => {
                graph.constant(bounds.low)
            }
            true => graph.build(node),
            false => id,
        }
    });
    domain.0.retain(|range| range.len > 1);
}

/// The parts of the domain on which some condition on one index is constant, if they are few.
fn split(graph: &Graph, Patch { domain, roots }: &Patch) -> Option<Vec<Domain>> {
    let is_open = |&id: &Id| graph.node(id).is_discrete() && graph.is_known(id);
    graph.cone(roots).into_iter().filter(is_open).find_map(|id| {
        let [range] = domain.used_by(graph, &[id]).0[..] else { return None };
        let (parts, axis) = (constant_parts(graph, range, id)?, domain.axis_of(range.variable)?);
        // Bounds may not show a part's value, though its halves have shown it.
        let is_shown =
            |&part: &IndexRange| Domain(vec![part]).sole_value(graph, &graph.cone(&[id])).is_some();
        parts.iter().all(is_shown).then(|| parts.iter().map(|&it| domain.with(axis, it)).collect())
    })
}

/// The longest runs on which a node is constant, by bisection.
fn constant_parts(graph: &Graph, range: IndexRange, node: Id) -> Option<Vec<IndexRange>> {
    const MOST_LOOKS: usize = 2000;
    let (cone, mut pending) = (graph.cone(&[node]), vec![range]);
    let mut parts: Vec<(IndexRange, f64)> = Vec::new();
    for _ in 0..MOST_LOOKS {
        let Some(part) = pending.pop() else {
            return (parts.len() > 1).then(|| parts.into_iter().map(|it| it.0).collect());
        };
        match (Domain(vec![part]).sole_value(graph, &cone), parts.last_mut()) {
            (Some(value), Some((last, same))) if value == *same => last.len += part.len,
            (Some(value), _) => parts.push((part, value)),
            (None, _) if part.len == 1 => return None,
            (None, _) => pending.extend(part.split(part.len / 2).into_iter().rev()),
        }
        if parts.len() > MOST_PARTS {
            return None;
        }
    }
    None
}

/// The comparisons of indices that decide whether a point is present, or whether it reads an element.
fn gates(graph: &Graph, roots: &[Id]) -> Vec<Id> {
    let cone = graph.cone(roots);
    let at = |id| position(&cone, id);
    // A mask is made of comparisons of indices, and so is zero in places.
    let (mut is_mask, mut reads) = (vec![false; cone.len()], vec![false; cone.len()]);
    for (k, &id) in cone.iter().enumerate() {
        let node = graph.node(id);
        reads[k] = node.is_reference() || node.operands().any(|it| reads[at(it)]);
        is_mask[k] = graph.is_known(id)
            && match node {
                Node::Constant(_) | Node::Binary(Binary::Less, ..) => true,
                Node::Binary(Binary::Multiply, a, b) => is_mask[at(a)] && is_mask[at(b)],
                Node::Binary(Binary::Add | Binary::Subtract, ..)
                | Node::Unary(Unary::Negate, _)
                | Node::Ternary(Ternary::Select, ..) => node.operands().all(|it| is_mask[at(it)]),
                _ => false,
            };
        // A parameter that all points read decides neither a subscript nor the sparsity.
        reads[k] &= graph.inputs(id).contains(Slot::Index);
    }
    let mut is_gate = vec![false; cone.len()];
    is_gate[at(roots[0])] = true;
    let mut gates = Vec::new();
    for (k, &id) in cone.iter().enumerate().rev() {
        let node = graph.node(id);
        match node {
            Node::Binary(Binary::Less, ..) if is_gate[k] && is_mask[k] => gates.push(id),
            _ if is_gate[k] && is_mask[k] => node.operands().for_each(|it| is_gate[at(it)] = true),
            Node::Ternary(Ternary::Select, ..) if is_gate[k] && k != at(roots[0]) => {
                node.operands().for_each(|it| is_gate[at(it)] = true)
            }
            Node::Ternary(Ternary::Select, condition, ..) if reads[k] || uses_states(graph, id) => {
                is_gate[at(condition)] = true
            }
            Node::Binary(Binary::Multiply | Binary::Chain, ..) if reads[k] => {
                node.operands().for_each(|it| is_gate[at(it)] = true);
            }
            _ => {}
        }
    }
    gates
}

fn uses_states(graph: &Graph, id: Id) -> bool {
    graph.inputs(id).meets(Slots::of(&[Slot::State, Slot::Rate]))
}

/// A patch for each form that the roots take, with a list of its points.
fn sort_points(formulas: &mut Formulas, patch: &Patch, gates: &[Id]) -> Result<Vec<Patch>, String> {
    let Patch { domain, roots } = patch;
    formulas.spend(gates, domain.points())?;
    // The graph grows as forms are met, so the gates are swept in a copy.
    let (copy, copied_gates) = formulas.graph.extract(gates);
    let graph = &mut formulas.graph;
    let mut forms: Vec<(Vec<Id>, Vec<usize>)> = Vec::new();
    let mut form_of: HashMap<Vec<bool>, usize> = HashMap::new();
    let (mut last, mut form, mut number, mut listed_count) = (Vec::new(), 0, 0, 0);
    Sweep::of_known(&copy).run(domain, &copied_gates, |strips| {
        if form_of.len() > MOST_PATCHES || listed_count > MOST_LISTED {
            return;
        }
        for lane in 0..strips[0].len() {
            let outcomes = strips.iter().map(|strip| strip[lane] > 0.0);
            if !outcomes.clone().eq(last.iter().copied()) {
                last = outcomes.collect();
                form = *form_of.entry(last.clone()).or_insert_with(|| {
                    let settled = settle(graph, roots, gates, &last);
                    forms.iter().position(|it| it.0 == settled).unwrap_or_else(|| {
                        forms.push((settled, Vec::new()));
                        forms.len() - 1
                    })
                });
            }
            if forms[form].0[0] != Id::ZERO {
                forms[form].1.push(number);
                listed_count += 1;
            }
            number += 1;
        }
    });
    if form_of.len() > MOST_PATCHES {
        return Err(too_many_cases());
    } else if listed_count > MOST_LISTED {
        return Err(format!(
            "a condition on several indices, or a range that depends on one, holds at more than the \
             limit of {MOST_LISTED:e} points"
        ));
    }
    let present = forms.into_iter().filter(|(_, numbers)| !numbers.is_empty());
    let patch = |(roots, numbers): (Vec<Id>, Vec<usize>)| {
        let whole = Patch { domain: domain.clone(), roots };
        if numbers.len() == domain.points() {
            renumbered(graph, whole)
        } else {
            listed(graph, whole, &numbers)
        }
    };
    Ok(present.map(patch).collect())
}

fn settle(graph: &mut Graph, roots: &[Id], gates: &[Id], outcomes: &[bool]) -> Vec<Id> {
    let mut roots = roots.to_vec();
    graph.rewrite(&mut roots, |graph, id, node| match gates.iter().position(|&gate| gate == id) {
        Some(gate) => graph.constant(outcomes[gate].into()),
        None if graph.inputs(id).contains(Slot::Index) => graph.build(node),
        None => id,
    });
    roots
}

/// The patch at these points alone, with one variable that counts them.
pub(crate) fn listed(
    graph: &mut Graph,
    Patch { domain, mut roots }: Patch,
    numbers: &[usize],
) -> Patch {
    let counter = IndexRange { variable: 0, first: 0, len: numbers.len() };
    let (place, mut stride) = (counter.node(graph), domain.points());
    let index = |range: &IndexRange| {
        stride /= range.len.max(1);
        let value = |number: &usize| (range.first + (number / stride % range.len) as i64) as f64;
        let values = numbers.iter().chain(numbers.is_empty().then_some(&0)).map(value).collect();
        let list = graph.add_list(List::new(values));
        graph.element(Source::List(list), place)
    };
    let indices: Vec<_> = domain.0.iter().map(index).collect();
    domain.substitute(graph, &mut roots, &indices);
    Patch { domain: Domain(vec![counter]), roots }
}

fn renumbered(graph: &mut Graph, Patch { domain, mut roots }: Patch) -> Patch {
    let ranges =
        domain.0.iter().zip(0..).map(|(&range, variable)| IndexRange { variable, ..range });
    let new = Domain(ranges.collect());
    let indices: Vec<_> = new.0.iter().map(|range| range.node(graph)).collect();
    domain.substitute(graph, &mut roots, &indices);
    Patch { domain: new, roots }
}
