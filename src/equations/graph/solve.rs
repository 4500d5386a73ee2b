//! Sparse Gaussian elimination on expressions, with pivots that are chosen once.

use std::collections::BTreeMap;

use super::node::Id;
use super::store::Graph;

/// The most entries that are worked on.
const MOST_WORK: usize = 200_000;

/// An entry that keeps only this share of its terms at the sample point has cancelled.
const CANCELLED: f64 = 1e-10;

/// An expression, and its value at the sample point.
type Entry = (Id, f64);

pub(crate) struct Factors {
    /// In order: each pivot's row and column, and what is left of that row.
    pivots: Vec<(usize, usize, BTreeMap<usize, Entry>)>,
    /// In order: a row loses this multiple of a pivot's row.
    eliminations: Vec<(usize, Id, usize)>,
}

impl Graph {
    /// Factors a square matrix, unless it is singular at the sample point or too dear. An entry that
    /// never changes makes the safest pivot. After those comes the largest, which in a positive
    /// definite remainder is on the diagonal.
    pub fn factor(&mut self, rows: &[Vec<(usize, Id)>], sample: &[&[f64]]) -> Option<Factors> {
        let nodes: Vec<_> = rows.iter().flatten().map(|it| it.1).collect();
        let mut values = self.evaluate(&nodes, sample).into_iter();
        let mut entry = |&(column, id): &(usize, Id)| (column, (id, values.next().unwrap_or(0.0)));
        let mut left: BTreeMap<usize, BTreeMap<_, _>> =
            rows.iter().map(|row| row.iter().map(&mut entry).collect()).enumerate().collect();
        let (mut pivots, mut eliminations, mut work) = (Vec::new(), Vec::new(), 0);
        while !left.is_empty() {
            let candidates = left.iter().flat_map(|(&row, entries)| {
                let usable = entries.iter().filter(|it| it.1.1.is_normal());
                usable.map(move |(&column, &entry)| (row, column, entry, entries.len()))
            });
            let merit = |&(_, _, (id, value), len): &(_, _, Entry, usize)| match self.is_fixed(id) {
                true => (1, -(len as f64), value.abs()),
                false => (0, f64::from(len == 1), value.abs()),
            };
            let better = |a, b| if merit(&b) > merit(&a) { b } else { a };
            let (row, column, pivot, _) = candidates.reduce(better)?;
            let entries = left.remove(&row)?;
            for (&other, target) in &mut left {
                let Some(below) = target.remove(&column) else { continue };
                let factor = (self.divide(below.0, pivot.0), below.1 / pivot.1);
                for (&place, &(id, value)) in entries.iter().filter(|it| *it.0 != column) {
                    let (old, term) =
                        (target.entry(place).or_insert((Id::ZERO, 0.0)), factor.1 * value);
                    let product = self.multiply(factor.0, id);
                    let is_left = (old.1 - term).abs() > CANCELLED * term.abs();
                    *old =
                        (self.subtract(old.0, product), if is_left { old.1 - term } else { 0.0 });
                }
                eliminations.push((other, factor.0, row));
                work += entries.len();
            }
            (work <= MOST_WORK).then_some(())?;
            pivots.push((row, column, entries));
        }
        Some(Factors { pivots, eliminations })
    }

    /// The unknowns by column, for a right side by row.
    pub fn solve(&mut self, factors: &Factors, mut right: Vec<Id>) -> Vec<Id> {
        for &(row, factor, pivot) in &factors.eliminations {
            let term = self.chain(factor, right[pivot]);
            right[row] = self.subtract(right[row], term);
        }
        let mut unknowns = vec![Id::ZERO; right.len()];
        for (row, column, entries) in factors.pivots.iter().rev() {
            let rest = entries.iter().fold(right[*row], |rest, (&other, entry)| {
                let term = self.chain(entry.0, unknowns[other]);
                self.subtract(rest, term)
            });
            unknowns[*column] =
                if rest == Id::ZERO { rest } else { self.divide(rest, entries[column].0) };
        }
        unknowns
    }
}
