//! Sparse Jacobians.
//!
//! Forward mode is quadratic on a long sum, and reverse mode by rows is quadratic on a long chain
//! that many rows share. So the graph is cut into regions, each of which reaches the roots through
//! its head alone. One reverse sweep differentiates every head by the heads just below it, and a
//! forward sweep over the heads joins those derivatives.

use super::node::{Id, Node, Slot};
use super::store::Graph;

/// The most entries that a Jacobian may have, with those of the subexpressions that rows share.
const ENTRY_LIMIT: usize = 2_000_000;

/// Each row's nonzero entries, by ascending column.
pub(crate) type Rows = Vec<Vec<(usize, Id)>>;

#[derive(Debug, thiserror::Error)]
#[error(
    "the Jacobian of these equations has more entries than the limit of {ENTRY_LIMIT}. If many \
     equations share a long sum, make that sum an algebraic state, with the equation `0 = s - (...)`"
)]
pub(crate) struct TooLarge;

/// For each head, the heads just below it and its derivatives by them, with repeats.
type Links = Vec<Vec<(Id, Id)>>;

impl Graph {
    /// The derivatives of `roots` by the inputs in `slot`.
    pub fn jacobian(&mut self, roots: &[Id], slot: Slot) -> Result<Rows, TooLarge> {
        let mut cone = self.cone(roots);
        cone.retain(|&id| self.inputs(id).contains(slot));
        let heads = self.heads(roots, &cone);
        let links = self.links(&cone, &heads, slot);
        if self.fewest_entries(roots, &links) > ENTRY_LIMIT {
            return Err(TooLarge);
        }
        let mut gradients: Rows = vec![Vec::new(); heads.len()];
        let mut budget = ENTRY_LIMIT;
        for &id in cone.iter().filter(|&&id| heads[id.index()] == Some(id)) {
            gradients[id.index()] = match self.node(id) {
                Node::Input(_, column) => vec![(column as usize, Id::ONE)],
                _ => self.join(&links[id.index()], &gradients, &mut budget)?,
            };
        }
        if roots.iter().map(|root| gradients[root.index()].len()).sum::<usize>() > ENTRY_LIMIT {
            return Err(TooLarge);
        }
        Ok(roots.iter().map(|root| gradients[root.index()].clone()).collect())
    }

    /// The head of each node's region. Roots, inputs and nodes that two regions use are heads.
    fn heads(&self, roots: &[Id], cone: &[Id]) -> Vec<Option<Id>> {
        let mut heads = vec![None; self.len()];
        roots.iter().for_each(|&root| heads[root.index()] = Some(root));
        for &id in cone.iter().rev() {
            let head = heads[id.index()];
            for operand in self.node(id).operands() {
                let shared = heads[operand.index()].is_some_and(|other| Some(other) != head);
                let is_head = shared || self.node(operand).is_leaf();
                heads[operand.index()] = if is_head { Some(operand) } else { head };
            }
        }
        heads
    }

    fn links(&mut self, cone: &[Id], heads: &[Option<Id>], slot: Slot) -> Links {
        let mut links: Links = vec![Vec::new(); heads.len()];
        let mut adjoints = vec![Id::ZERO; heads.len()];
        for &id in cone.iter().rev() {
            let head = heads[id.index()].unwrap_or(id);
            let adjoint = if head == id { Id::ONE } else { adjoints[id.index()] };
            for (which, operand) in self.node(id).operands().enumerate() {
                if !self.inputs(operand).contains(slot) {
                    continue;
                }
                let term = self.propagate(id, which, adjoint);
                if heads[operand.index()] == Some(operand) {
                    links[head.index()].push((operand, term));
                } else {
                    adjoints[operand.index()] = self.add(adjoints[operand.index()], term);
                }
            }
        }
        links.into_iter().map(|terms| self.collect_terms(terms)).collect()
    }

    /// A quick lower bound on the entries, barring cancellation, so that most refusals cost little.
    fn fewest_entries(&self, roots: &[Id], links: &Links) -> usize {
        let mut fewest = vec![0; links.len()];
        for (head, links) in links.iter().enumerate() {
            let inputs = links.iter().filter(|&&(below, _)| self.node(below).is_leaf()).count();
            fewest[head] = links.iter().fold(inputs, |most, link| most.max(fewest[link.0.index()]));
        }
        roots.iter().map(|root| fewest[root.index()]).sum()
    }

    /// A head's gradient from those of the heads below it.
    fn join(
        &mut self,
        links: &[(Id, Id)],
        gradients: &Rows,
        budget: &mut usize,
    ) -> Result<Vec<(usize, Id)>, TooLarge> {
        let mut terms = Vec::new();
        for &(below, factor) in links {
            let gradient = &gradients[below.index()];
            *budget = budget.checked_sub(gradient.len()).ok_or(TooLarge)?;
            terms.extend(gradient.iter().map(|&(column, by)| (column, self.chain(factor, by))));
        }
        Ok(self.collect_terms(terms))
    }

    /// Sorts terms by key, adds up those with one key, and drops zeros.
    fn collect_terms<K: Ord + Copy>(&mut self, mut terms: Vec<(K, Id)>) -> Vec<(K, Id)> {
        terms.sort_by_key(|&(key, _)| key);
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 = self.add(kept.1, next.1);
            }
            same
        });
        terms.retain(|&(_, term)| term != Id::ZERO);
        terms
    }
}
