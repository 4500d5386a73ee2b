//! A rectangle of a row's values, and the cells that stand for it in a picture.

use std::ops::Range;

/// Finer grids are pooled, to keep an SVG small.
pub(super) const MOST_CELLS: usize = 160;

/// The values along one side.
#[derive(Debug, Clone, Copy)]
pub(super) struct Span {
    pub len: usize,
    /// The distance in a row between neighbours.
    pub stride: usize,
    /// Whether the last value is drawn first.
    pub is_reversed: bool,
}

impl Span {
    pub const SINGLE: Self = Self { len: 1, stride: 0, is_reversed: false };

    pub fn cells(&self) -> usize {
        self.len.min(MOST_CELLS)
    }

    /// The values that a cell covers.
    pub fn block(&self, cell: usize) -> Range<usize> {
        let cell = if self.is_reversed { self.cells() - 1 - cell } else { cell };
        cell * self.len / self.cells()..(cell + 1) * self.len / self.cells()
    }
}

/// Where the rectangle lies in a row, and its values in the last one.
pub(super) struct Patch {
    start: usize,
    spans: [Span; 2],
    /// In the order of the row, which is the quickest to copy. Empty before the first row.
    pub values: Vec<f64>,
}

impl Patch {
    pub fn new(start: usize, spans: [Span; 2]) -> Self {
        Self { start, spans, values: Vec::new() }
    }

    fn is_x_fastest(&self) -> bool {
        self.spans[0].stride <= self.spans[1].stride
    }

    /// Its places in a row, in order.
    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        let (start, [x, y]) = (self.start, self.spans);
        let (fast, slow) = if self.is_x_fastest() { (x, y) } else { (y, x) };
        let line = move |j| (0..fast.len).map(move |i| start + slow.stride * j + fast.stride * i);
        (0..slow.len).flat_map(line)
    }

    pub fn read(&mut self, row: &[f64]) {
        self.values.clear();
        let values = self.columns().map(|column| row.get(column).copied().unwrap_or(f64::NAN));
        values.for_each(|value| self.values.push(value));
    }

    /// The cells, along x first. Each has the value in its block that is furthest from the mean of
    /// all, so that spikes stay.
    pub fn cells(&self) -> Vec<f64> {
        if self.values.is_empty() {
            return Vec::new();
        }
        let [x, y] = self.spans;
        let [across, up] = if self.is_x_fastest() { [1, x.len] } else { [y.len, 1] };
        let share = (self.values.len() as f64).recip();
        let mean: f64 = self.values.iter().filter(|it| it.is_finite()).map(|it| it * share).sum();
        let cell = |cell: usize| {
            let line = |j| x.block(cell % x.cells()).map(move |i| self.values[across * i + up * j]);
            let block = y.block(cell / x.cells()).flat_map(line);
            block.max_by(|a, b| (a - mean).abs().total_cmp(&(b - mean).abs())).unwrap_or(f64::NAN)
        };
        (0..x.cells() * y.cells()).map(cell).collect()
    }
}
