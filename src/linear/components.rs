//! The irreducible diagonal blocks of a matrix: the strongly connected components of its graph,
//! by Tarjan's method.

use super::sparsity::Sparsity;

const UNSEEN: usize = 0;
const DONE: usize = usize::MAX;

/// It keeps its memory from one search to the next.
#[derive(Default)]
pub(crate) struct Components {
    /// The components end to end, and where each one ends.
    members: Vec<usize>,
    ends: Vec<usize>,
    /// For each node, the earliest place on `open` that it reaches, counted from 1.
    reach: Vec<usize>,
    open: Vec<usize>,
    /// The path of the search: each node, its place on `open`, and its next entry.
    path: Vec<(usize, usize, usize)>,
}

impl Components {
    /// Finds the components that `nodes` lead to, along the entries for which
    /// `is_edge(position, row, column)` holds.
    pub fn find(
        &mut self,
        pattern: &Sparsity,
        nodes: impl Iterator<Item = usize>,
        is_edge: impl Fn(usize, usize, usize) -> bool,
    ) {
        self.members.clear();
        self.ends.clear();
        self.reach.clear();
        self.reach.resize(pattern.size(), UNSEEN);
        for root in nodes {
            if self.reach[root] == UNSEEN {
                self.enter(pattern, root);
            }
            while let Some((node, place, next)) = self.path.pop() {
                if next == pattern.column(node).end {
                    self.leave(node, place);
                    continue;
                }
                self.path.push((node, place, next + 1));
                let row = pattern.rows()[next];
                match self.reach[row] {
                    _ if !is_edge(next, row, node) => {}
                    UNSEEN => self.enter(pattern, row),
                    reach => self.reach[node] = self.reach[node].min(reach),
                }
            }
        }
    }

    fn enter(&mut self, pattern: &Sparsity, node: usize) {
        self.open.push(node);
        self.reach[node] = self.open.len();
        self.path.push((node, self.open.len(), pattern.column(node).start));
    }

    fn leave(&mut self, node: usize, place: usize) {
        if self.reach[node] == place {
            self.open[place - 1..].iter().for_each(|&member| self.reach[member] = DONE);
            self.members.extend(self.open.drain(place - 1..));
            self.ends.push(self.members.len());
        } else if let Some(&(parent, ..)) = self.path.last() {
            self.reach[parent] = self.reach[parent].min(self.reach[node]);
        }
    }

    /// Each component comes before those that its equations depend on.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[usize]> {
        let start = |k: usize| k.checked_sub(1).map_or(0, |before| self.ends[before]);
        (0..self.ends.len()).map(move |k| &self.members[start(k)..self.ends[k]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_loops_and_a_source_come_apart_in_order() {
        // 4 feeds the loop of 0 and 2, which feeds that of 1, 3 and 5.
        let entries = [(0, 4), (0, 2), (2, 0), (1, 2), (3, 1), (5, 3), (1, 5)];
        let mut components = Components::default();
        components.find(&Sparsity::from_entries(6, entries), 0..6, |_, _, _| true);
        let mut found: Vec<_> = components.iter().map(Vec::from).collect();
        found.iter_mut().for_each(|members| members.sort_unstable());
        assert_eq!(found, [vec![1, 3, 5], vec![0, 2], vec![4]]);
    }
}
