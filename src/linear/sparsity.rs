//! Where a square matrix has entries, and a view for filling them.

use std::ops::Range;

/// The places where a square matrix may be nonzero, by compressed columns.
///
/// Rows ascend within each column, and the diagonal is always present.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sparsity {
    starts: Vec<usize>,
    rows: Vec<usize>,
}

impl Sparsity {
    /// The pattern of an `n` by `n` matrix with these `(row, column)` entries, in any order and
    /// with repeats. Entries outside the matrix are dropped, so a stencil needs no edge cases.
    pub fn from_entries(n: usize, entries: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let inside = entries.into_iter().filter(|&(row, column)| row < n && column < n);
        let mut places: Vec<_> = inside.map(|(row, column)| (column, row)).collect();
        places.extend((0..n).map(|i| (i, i)));
        places.sort_unstable();
        places.dedup();
        let mut starts = vec![0; n + 1];
        for (index, &(column, _)) in places.iter().enumerate() {
            starts[column + 1] = index + 1;
        }
        Self { starts, rows: places.iter().map(|&(_, row)| row).collect() }
    }

    /// A band with `lower` diagonals below the main one and `upper` above.
    pub fn band(n: usize, lower: usize, upper: usize) -> Self {
        let mut starts = Vec::with_capacity(n + 1);
        let mut rows = Vec::with_capacity(n * n.min(lower.min(n) + upper.min(n) + 1));
        starts.push(0);
        for column in 0..n {
            rows.extend(column.saturating_sub(upper)..n.min(column + lower.min(n) + 1));
            starts.push(rows.len());
        }
        Self { starts, rows }
    }

    /// Every entry, so that values are a column-major matrix.
    pub fn dense(n: usize) -> Self {
        Self::band(n, n, n)
    }

    /// The number of rows and of columns.
    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// The `(row, column)` of each entry, in the order of the values.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.size()).flat_map(|j| self.rows[self.column(j)].iter().map(move |&i| (i, j)))
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.rows.len()
    }

    /// The positions of a column's entries among the values.
    pub(crate) fn column(&self, column: usize) -> Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// Where each column's entries start, and where the last one's end.
    pub(crate) fn starts(&self) -> &[usize] {
        &self.starts
    }

    /// How far the entries reach below and above the diagonal.
    pub(crate) fn half_bandwidths(&self) -> (usize, usize) {
        self.starts.windows(2).enumerate().fold((0, 0), |(lower, upper), (j, ends)| {
            (lower.max(self.rows[ends[1] - 1] - j), upper.max(j - self.rows[ends[0]]))
        })
    }

    /// The entries for which `keep(row, column)` holds, as it must on the diagonal.
    pub(crate) fn filtered(&self, keep: impl Fn(usize, usize) -> bool) -> Self {
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for j in 0..self.size() {
            rows.extend(self.rows[self.column(j)].iter().filter(|&&i| keep(i, j)));
            starts.push(rows.len());
        }
        Self { starts, rows }
    }

    /// The block of these rows and columns, whose columns have no entries outside it.
    pub(crate) fn diagonal_block(&self, range: Range<usize>) -> Self {
        let (first, last) = (self.starts[range.start], self.starts[range.end]);
        Self {
            starts: self.starts[range.start..=range.end]
                .iter()
                .map(|start| start - first)
                .collect(),
            rows: self.rows[first..last].iter().map(|row| row - range.start).collect(),
        }
    }

    /// The row of each entry.
    pub(crate) fn rows(&self) -> &[usize] {
        &self.rows
    }

    pub(crate) fn position(&self, row: usize, column: usize) -> Option<usize> {
        let (&start, &end) = (self.starts.get(column)?, self.starts.get(column + 1)?);
        if end - start == self.size() {
            return (row < self.size()).then_some(start + row);
        }
        Some(start + self.rows[start..end].binary_search(&row).ok()?)
    }

    /// Adds the product of the transposed matrix of `values` with `v` to `out`. Nothing is added
    /// if `values` or `out` is empty.
    pub(crate) fn add_transposed_product(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        for (j, out) in out.iter_mut().enumerate().filter(|_| !values.is_empty()) {
            *out += self.column(j).map(|k| values[k] * v[self.rows[k]]).sum::<f64>();
        }
    }

    pub(crate) fn transposed(&self) -> Self {
        Self::from_entries(self.size(), self.entries().map(|(row, column)| (column, row)))
    }
}

/// A matrix of derivatives for a model to fill. It starts as zero.
#[derive(Debug)]
pub struct Jacobian<'a> {
    sparsity: &'a Sparsity,
    values: &'a mut [f64],
    stray: Option<(usize, usize)>,
}

impl<'a> Jacobian<'a> {
    /// `values` is zero, and is empty when the matrix is not wanted.
    pub(crate) fn new(sparsity: &'a Sparsity, values: &'a mut [f64]) -> Self {
        Self { sparsity, values, stray: None }
    }

    /// Adds to the derivative of equation `row` with respect to unknown `column`.
    ///
    /// A nonzero outside the model's declared [`Sparsity`] ends the run with an error that names it.
    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        match self.sparsity.position(row, column) {
            Some(position) if !self.values.is_empty() => self.values[position] += value,
            None if value != 0.0 => self.stray = Some((row, column)),
            _ => {}
        }
    }

    /// All entries, in the order of [`Sparsity::entries`]; column-major for a model that declares
    /// no sparsity. Empty when this matrix is not wanted.
    pub fn values_mut(&mut self) -> &mut [f64] {
        self.values
    }

    /// An entry that the model set outside its sparsity.
    pub(crate) fn stray_entry(&self) -> Option<(usize, usize)> {
        self.stray
    }
}
