//! Readies a program's loops for compiling: which stores run together, and what is worked out ahead.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::program::{Program, change_values};
use crate::equations::graph::{Graph, Id, Node, Slot, Source, position};
use crate::equations::indexed::{Affine, Domain};
use crate::equations::native::{Collective, Loop, Store, Target, Write, tune};

/// The most stores in one loop. Register allocation is superlinear in the length of a body.
const MOST_STORES: usize = 64;

/// Joins loops over equal domains, which then share their loads and subexpressions. None of them may
/// read what another writes.
pub(super) fn fused(loops: Vec<Loop>) -> Vec<Loop> {
    let mut by_domain: IndexMap<Domain, Vec<Loop>> = IndexMap::new();
    for code in loops {
        let same = by_domain.entry(code.domain.clone()).or_default();
        match same.last_mut() {
            Some(last) if last.write == code.write && last.stores.len() < MOST_STORES => {
                last.stores.extend(code.stores)
            }
            _ => same.push(code),
        }
    }
    by_domain.into_values().flatten().collect()
}

pub(super) fn arrange(
    Program { mut graph, mut loops, split, .. }: Program,
    has_fma: bool,
) -> (Graph, Vec<Loop>) {
    change_values(&mut loops, |values| tune(&mut graph, values, has_fma));
    let (mut arranged, mut hoisted) = (Vec::new(), HashMap::new());
    let (mut written, mut unsummed) = (HashSet::new(), HashSet::new());
    for mut code in loops {
        // A step of its own, so that a rank whose part is empty still takes part.
        let mut first = Loop::new(Domain::default(), Write::Add, Vec::new());
        for temporary in code.temporaries_read(&graph) {
            if written.insert(temporary) {
                first.stores.push(Store {
                    target: Target::Temporary(temporary),
                    place: Id::ZERO,
                    value: Id::ZERO,
                });
            }
            if unsummed.remove(&temporary) && split.is_some() {
                first.before.push((temporary, Collective::Sum));
            }
        }
        arranged.push(first);
        for store in &code.stores {
            if let Target::Temporary(temporary) = store.target {
                written.insert(temporary);
                unsummed.insert(temporary);
            }
        }
        if code.domain.points() > 0 {
            hoist(&mut graph, &mut code, &mut hoisted, &mut arranged);
        }
        arranged.extend(passes(&graph, code));
    }
    if let Some(split) = split {
        arranged = split.localise(&mut graph, arranged);
    }
    (graph, arranged)
}

/// Moves what depends on only some of a loop's indices into smaller loops ahead of it.
fn hoist(
    graph: &mut Graph,
    code: &mut Loop,
    hoisted: &mut HashMap<(Id, Domain), Id>,
    ahead: &mut Vec<Loop>,
) {
    let (mut values, domain) = (code.values(), &code.domain);
    let cone = graph.cone(&values);
    // For each node, a bit for each axis that it depends on.
    let mut axes: Vec<u64> = Vec::with_capacity(cone.len());
    for &id in &cone {
        axes.push(match graph.node(id) {
            Node::Input(Slot::Index, variable) => {
                domain.axis_of(variable).map_or(0, |axis| 1 << axis)
            }
            node => node.operands().fold(0, |all, operand| all | axes[position(&cone, operand)]),
        });
    }
    let part = |bits: u64| {
        Domain(
            domain.0.iter().zip(0..).filter(|it| bits >> it.1 & 1 == 1).map(|it| *it.0).collect(),
        )
    };
    let mut is_needed = vec![false; cone.len()];
    values.iter().for_each(|&value| is_needed[position(&cone, value)] = true);
    let (mut moved, mut loops): (HashMap<Id, Id>, IndexMap<Domain, Vec<Store>>) =
        Default::default();
    for (k, &id) in cone.iter().enumerate().rev() {
        let node = graph.node(id);
        if !is_needed[k] || graph.is_known(id) || node.is_reference() {
            continue;
        }
        let key = (id, part(axes[k]));
        if let Some(&element) = hoisted.get(&key) {
            moved.insert(id, element);
        } else if key.1.points() * 4 <= domain.points() {
            let (temporary, place) =
                (graph.add_temporary(key.1.points(), &[id]), key.1.place(graph, 0));
            loops.entry(key.1.clone()).or_default().push(Store {
                target: Target::Temporary(temporary),
                place,
                value: id,
            });
            moved.insert(id, graph.element(Source::Temporary(temporary), place));
            hoisted.insert(key, moved[&id]);
        } else {
            node.operands().for_each(|operand| is_needed[position(&cone, operand)] = true);
        }
    }
    for (domain, stores) in loops {
        let mut smaller = Loop::new(domain, Write::Replace, stores);
        // Its own values must not be taken for already worked out.
        hoist(graph, &mut smaller, &mut HashMap::new(), ahead);
        ahead.push(smaller);
    }
    graph.rewrite(&mut values, |graph, id, node| {
        moved.get(&id).copied().unwrap_or_else(|| graph.intern(node))
    });
    code.stores.iter_mut().zip(values).for_each(|(store, value)| store.value = value);
}

/// Additions to overlapping places, as in a transposed stencil, get a pass each. Together they would
/// wait for one another's stores, and could not be shared among threads.
fn passes(graph: &Graph, code: Loop) -> Vec<Loop> {
    if code.write == Write::Replace || code.domain.0.is_empty() || code.domain.points() == 0 {
        return vec![code];
    }
    let (mut regular, mut others) = (Vec::<Vec<(Store, [i64; 2])>>::new(), Vec::new());
    for &store in &code.stores {
        let place =
            Affine::of(graph, &code.domain, store.place).filter(|it| it.separates(&code.domain, 0));
        let Some([low, high]) = place.map(|place| place.extremes(&code.domain)) else {
            others.push(store);
            continue;
        };
        let is_apart = |&(other, [from, to]): &(Store, [i64; 2])| {
            other.target != store.target || to < low || high < from
        };
        match regular.iter_mut().find(|pass| pass.iter().all(is_apart)) {
            Some(pass) => pass.push((store, [low, high])),
            None => regular.push(vec![(store, [low, high])]),
        }
    }
    let regular = regular.into_iter().map(|pass| pass.into_iter().map(|it| it.0).collect());
    regular.chain([others]).map(|stores| code.with(Write::Add, stores)).collect()
}
