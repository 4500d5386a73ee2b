//! A fill-reducing order of elimination, and the pattern of the factors that it gives.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::amd;

use super::factors::Placement;
use super::library::structure;
use crate::linear::memory::{OutOfMemory, filled, reserved};
use crate::linear::sparsity::Sparsity;

/// The approximate minimum degree order of A + Aᵀ.
pub(super) struct Ordering {
    /// The unknown that each step eliminates, and the step that eliminates each unknown.
    unknowns: Vec<usize>,
    steps: Vec<usize>,
    /// Upper bounds on the entries of L, and on the multiplications of a factorisation.
    pub fill: f64,
    pub multiplications: f64,
}

impl Ordering {
    /// `None` when memory runs out.
    pub fn new(sparsity: &Sparsity) -> Option<Self> {
        let n = sparsity.size();
        let (mut unknowns, mut steps) = (vec![0; n], vec![0; n]);
        let needs = amd::order_scratch::<usize>(n, sparsity.entry_count());
        let mut scratch = MemBuffer::try_new(needs).ok()?;
        let (matrix, stack) = (structure(sparsity), MemStack::new(&mut scratch));
        let work = amd::order(&mut unknowns, &mut steps, matrix, Default::default(), stack).ok()?;
        Some(Self { unknowns, steps, fill: work.n_div, multiplications: work.n_mult_subs_lu })
    }
}

/// Lists of numbers, end to end.
pub(super) struct Lists<T> {
    starts: Vec<usize>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `(list, item)` pairs into `count` lists, keeping their order.
    fn gather<I: Iterator<Item = (usize, T)>>(
        count: usize,
        pairs: impl Fn() -> I,
    ) -> Result<Self, OutOfMemory> {
        let mut starts = vec![0; count + 2];
        pairs().for_each(|(list, _)| starts[list + 2] += 1);
        (2..count + 2).for_each(|i| starts[i] += starts[i - 1]);
        let mut items = filled(T::default(), starts[count + 1])?;
        pairs().for_each(|(list, item)| {
            items[starts[list + 1]] = item;
            starts[list + 1] += 1;
        });
        Ok(Self { starts, items })
    }

    #[inline(always)]
    pub fn range(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    #[inline(always)]
    pub fn list(&self, list: usize) -> &[T] {
        &self.items[self.range(list)]
    }
}

/// The pattern of L, which is also that of Uᵀ, with rows and columns numbered by step.
pub(super) struct Elimination {
    pub unknowns: Vec<usize>,
    /// The rows below the diagonal in each column, ascending.
    pub columns: Lists<u32>,
    /// For each entry left of the diagonal in a row: its position in `columns`, and its column's end.
    pub rows: Lists<(u32, u32)>,
    /// An entry of L goes to lane 0 at its position, and one of U to lane 1 at its mirror image's.
    /// The diagonal follows them, in lane 0.
    pub placement: Placement,
}

impl Elimination {
    /// The ordering's fill must fit in 32 bits.
    pub fn new(sparsity: &Sparsity, ordering: Ordering) -> Result<Self, OutOfMemory> {
        let Ordering { unknowns, steps, fill, .. } = ordering;
        let n = steps.len();
        let neighbours = Lists::gather(n, || {
            let entries = sparsity.entries().map(|(i, j)| (steps[i], steps[j]));
            entries.map(|(i, j)| (i.max(j), i.min(j)))
        })?;
        let entries = filled_entries(n, &neighbours, fill as usize)?;
        let columns = Lists::gather(n, || entries.iter().map(|&(i, j)| (j as usize, i)))?;
        let rows = Lists::gather(n, || {
            let columns = &columns;
            (0..n).map(|j| columns.range(j)).flat_map(move |range| {
                let end = range.end as u32;
                range
                    .map(move |position| (columns.items[position] as usize, (position as u32, end)))
            })
        })?;
        let placement = Placement::new(sparsity, |row, column| {
            let (i, j) = (steps[row], steps[column]);
            if i == j {
                return (columns.items.len() + i, 0);
            }
            let offset = columns.list(i.min(j)).partition_point(|&row| (row as usize) < i.max(j));
            (columns.range(i.min(j)).start + offset, usize::from(i < j))
        });
        Ok(Self { unknowns, columns, rows, placement })
    }
}

/// The `(row, column)` entries of L, row by row. A row holds the paths up the elimination tree
/// from its entries in the matrix (Davis, Direct Methods for Sparse Linear Systems, section 4.1).
fn filled_entries(
    n: usize,
    neighbours: &Lists<usize>,
    capacity: usize,
) -> Result<Vec<(u32, u32)>, OutOfMemory> {
    let mut entries = reserved(capacity)?;
    let (mut parents, mut last_row) = (vec![usize::MAX; n], vec![usize::MAX; n]);
    for row in 0..n {
        last_row[row] = row;
        for &start in neighbours.list(row) {
            let mut column = start;
            while last_row[column] != row {
                last_row[column] = row;
                entries.push((row as u32, column as u32));
                parents[column] = parents[column].min(row);
                column = parents[column];
            }
        }
    }
    Ok(entries)
}
