//! Groups of columns that one evaluation can probe together.

use super::sparsity::Sparsity;
use crate::parallel::Communicator;

/// Ranks this far apart probe at once. A prime, so that on a grid of ranks they are seldom
/// neighbours, whose changes would be mistaken for the rank's own.
const MOST_TURNS: usize = 5;

/// The columns that each pass over a matrix probes.
#[derive(Debug)]
pub(crate) struct Groups {
    /// The columns, sorted by group.
    columns: Vec<usize>,
    starts: Vec<usize>,
    /// The pass at which this rank's turn starts.
    first_pass: usize,
    passes: usize,
}

impl Groups {
    /// Columns `stride` apart, which share no row of a band that is `stride` wide.
    pub fn strided(n: usize, stride: usize, ranks: &Communicator) -> Self {
        Self::from_colors(&(0..n).map(|column| column % stride).collect::<Vec<_>>(), ranks)
    }

    /// Columns that share no row, found greedily (Curtis, Powell and Reid, 1974).
    pub fn of(sparsity: &Sparsity, ranks: &Communicator) -> Self {
        let n = sparsity.size();
        let (lower, upper) = sparsity.half_bandwidths();
        let width = lower + upper + 1;
        if (0..n).any(|column| sparsity.column(column).len() >= width.min(n)) {
            return Self::strided(n, width, ranks);
        }
        let by_rows = sparsity.transposed();
        let (mut colors, mut ruled_out_for) = (Vec::with_capacity(n), vec![usize::MAX; n]);
        for column in 0..n {
            for &row in &sparsity.rows()[sparsity.column(column)] {
                let sharers = by_rows.rows()[by_rows.column(row)].iter();
                sharers
                    .take_while(|&&j| j < column)
                    .for_each(|&j| ruled_out_for[colors[j]] = column);
            }
            colors.push(ruled_out_for.iter().take_while(|&&by| by == column).count());
        }
        Self::from_colors(&colors, ranks)
    }

    fn from_colors(colors: &[usize], ranks: &Communicator) -> Self {
        let mut columns: Vec<usize> = (0..colors.len()).collect();
        columns.sort_by_key(|&column| colors[column]);
        let mut starts = vec![0];
        for group in columns.chunk_by(|&a, &b| colors[a] == colors[b]) {
            starts.push(starts[starts.len() - 1] + group.len());
        }
        let count = ranks.max((starts.len() - 1) as f64) as usize;
        let turns = ranks.size().min(MOST_TURNS);
        Self { columns, starts, first_pass: ranks.rank() % turns * count, passes: turns * count }
    }

    /// The number of passes, which is the same on every rank.
    pub fn passes(&self) -> usize {
        self.passes
    }

    /// This rank's columns in a pass; none when it is not its turn.
    pub fn columns(&self, pass: usize) -> &[usize] {
        let ends = pass.checked_sub(self.first_pass).and_then(|k| self.starts.get(k..k + 2));
        ends.map_or(&[], |ends| &self.columns[ends[0]..ends[1]])
    }
}
