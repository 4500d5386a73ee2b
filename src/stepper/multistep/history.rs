//! Modified divided differences of past steps (Brenan, Campbell & Petzold, 5.2.1).

use crate::archive::Archive;
use crate::linear::size::Size;
use crate::linear::vector::update;
use crate::parallel::threads;

/// One more than the most rows that any order needs.
pub(super) const DEPTH: usize = 15;

/// Row j holds ψ₁ ⋯ ψⱼ times the divided difference over the last j + 1 points, where ψⱼ is the
/// time back to the j-th last. With equal steps these are backward differences.
pub(super) struct History {
    pub rows: Vec<f64>,
    /// ψⱼ; the first is 0.
    pub reach: [f64; DEPTH],
}

/// How the history carries over to the end of a step of length h.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Extension {
    /// h over ψⱼ as it will be after the step; the first is unused.
    pub share: [f64; DEPTH],
    /// The factor that makes row j its term in the prediction.
    pub stretch: [f64; DEPTH],
}

impl History {
    pub fn new(rows: usize, len: usize) -> Self {
        Self { rows: vec![0.0; rows * len], reach: [0.0; DEPTH] }
    }

    /// Starts from a value, as if earlier points lay h apart on a line with this slope.
    pub fn start(&mut self, value: &[f64], slope: Option<&[f64]>, h: f64) {
        let len = value.len();
        self.rows[..len].copy_from_slice(value);
        for (i, difference) in self.rows[len..2 * len].iter_mut().enumerate() {
            *difference = slope.map_or(0.0, |slope| h * slope[i]);
        }
        self.reach = std::array::from_fn(|j| j as f64 * h);
    }

    /// Fills `extension` for rows up to `top`.
    #[inline]
    pub fn extend(&self, h: f64, top: usize, extension: &mut Extension) {
        extension.stretch[0] = 1.0;
        for j in 1..=top {
            let reach = self.reach[j - 1] + h;
            extension.share[j] = h / reach;
            extension.stretch[j] = extension.stretch[j - 1] * (reach / self.reach[j]);
        }
        extension.share[top + 1] = h / (self.reach[top] + h);
    }

    /// Takes in a new point. `predicted` is the sum of the stretched rows below `top`, so what it
    /// misses is the new row `top`. With `looks_higher`, the row above is formed too.
    #[inline(always)]
    pub fn push(
        &mut self,
        size: impl Size,
        (value, predicted): (&[f64], &[f64]),
        (top, looks_higher): (usize, bool),
        extension: &Extension,
        h: f64,
    ) {
        let len = size.len();
        let rows = &mut self.rows[..(top + 1 + usize::from(looks_higher)) * len];
        let stretch = &extension.stretch[..=top];
        if len > threads::CHUNK {
            push_in_pieces(rows, [value, predicted], stretch);
        } else {
            let (lower, higher) = rows.split_at_mut((top + 1) * len);
            renew_top(size, [&mut lower[top * len..], higher], [value, predicted], stretch[top]);
            for j in (0..top).rev() {
                let (row, above) = lower[j * len..].split_at_mut(len);
                renew(size, row, above, stretch[j]);
            }
        }
        let old = self.reach;
        self.reach[1..].iter_mut().zip(old).for_each(|(reach, old)| *reach = old + h);
    }

    pub fn persist(&mut self, archive: &mut Archive) {
        archive.numbers(&mut self.rows);
        archive.numbers(&mut self.reach);
    }
}

/// Forms the top row, and the one above it unless that is empty.
#[inline(always)]
fn renew_top(size: impl Size, [top, higher]: [&mut [f64]; 2], new: [&[f64]; 2], stretch: f64) {
    if higher.is_empty() {
        update(size, [top], new, |_, [value, predicted]| [value - predicted]);
    } else {
        update(size, [top, higher], new, |[old, _], [value, predicted]| {
            [value - predicted, value - predicted - stretch * old]
        });
    }
}

#[inline(always)]
fn renew(size: impl Size, row: &mut [f64], above: &[f64], stretch: f64) {
    update(size, [row], [above], |[old], [above]| [stretch * old + above]);
}

/// Takes each piece of a long state through all the rows while it is in cache.
#[inline(never)]
fn push_in_pieces(rows: &mut [f64], new: [&[f64]; 2], stretch: &[f64]) {
    let (len, top) = (new[0].len(), stretch.len() - 1);
    let mut rows = rows.chunks_exact_mut(len);
    let rows: [_; DEPTH] = std::array::from_fn(|_| rows.next().unwrap_or_default());
    threads::fill(rows, |range, mut rows| {
        let (size, higher) = (range.len(), std::mem::take(&mut rows[top + 1]));
        let mut above = std::mem::take(&mut rows[top]);
        renew_top(size, [&mut *above, higher], new.map(|new| &new[range.clone()]), stretch[top]);
        for (row, &stretch) in rows.into_iter().zip(&stretch[..top]).rev() {
            renew(size, row, above, stretch);
            above = row;
        }
    });
}
