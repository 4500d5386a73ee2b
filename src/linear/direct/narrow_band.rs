//! Narrow bands, eliminated from both ends at once without pivoting.
//!
//! Each row of a band solve waits for the one before, so its speed is set by latency. A twisted
//! factorisation halves the wait: lane 0 of every pair works down from the first row, lane 1 works
//! up from the last, and they meet in a `K` by `K` block in the middle.

use num_complex::Complex64;

use super::factors::{FactorError, Factors, Pencil, Placement, Singular, is_modest_growth};
use super::inverse::{Pivoting, Square};
use super::pack::{Number, Pack, planes};
use crate::linear::sparsity::Sparsity;

/// The largest half-bandwidth served here.
pub(super) const WIDEST: usize = 4;

/// The factorisation of a pattern with more rows than `half_width`.
pub(super) fn new<const P: usize>(sparsity: &Sparsity, half_width: usize) -> Box<dyn Factors> {
    match half_width {
        0 | 1 => Box::new(Twisted::<1, P>::new(sparsity)),
        2 => Box::new(Twisted::<2, P>::new(sparsity)),
        3 => Box::new(Twisted::<3, P>::new(sparsity)),
        _ => Box::new(Twisted::<WIDEST, P>::new(sparsity)),
    }
}

struct Twisted<const K: usize, const P: usize> {
    /// The rows that each lane eliminates. Where the two would differ, lane 1 starts with a row
    /// of the identity.
    half: usize,
    is_padded: bool,
    placement: Placement,
    /// For each of `half + K` rows: `K` multipliers, the pivot's reciprocal, and `K` entries of U
    /// over the pivot.
    rows: Vec<Pack<2, P>>,
    middle: Square<K, P>,
    work: Vec<Pack<2, P>>,
}

/// What later rows need of an eliminated one.
#[derive(Clone, Copy)]
struct PivotRow<const K: usize, const P: usize> {
    reciprocal: Pack<2, P>,
    upper: [Pack<2, P>; K],
}

/// Puts `newest` first and drops the last.
#[inline(always)]
fn push<T: Copy, const K: usize>(recent: &mut [T; K], newest: T) {
    *recent = std::array::from_fn(|i| if i == 0 { newest } else { recent[i - 1] });
}

impl<const K: usize, const P: usize> Twisted<K, P> {
    const ROW: usize = 2 * K + 1;

    fn new(sparsity: &Sparsity) -> Self {
        let half = (sparsity.size() - K).div_ceil(2);
        let last = 2 * half + K - 1;
        let placement = Placement::new(sparsity, |row, column| {
            if row.max(column) < half + K {
                (row * Self::ROW + K + column - row, 0)
            } else {
                ((last - row) * Self::ROW + K + row - column, 1)
            }
        });
        Self {
            half,
            is_padded: last == sparsity.size(),
            placement,
            rows: vec![Pack::ZERO; (half + K) * Self::ROW],
            middle: Square::ZERO,
            work: vec![Pack::ZERO; half],
        }
    }

    /// Subtracts the recent rows from `row`, and returns its entries left of the diagonal as they
    /// were before becoming multipliers.
    #[inline(always)]
    fn eliminate(row: &mut [Pack<2, P>], recent: &[PivotRow<K, P>; K]) -> [Pack<2, P>; K] {
        let mut lower = [Pack::ZERO; K];
        for j in 0..K {
            let pivot_row = &recent[K - 1 - j];
            lower[j] = row[j];
            for d in 0..K {
                row[j + 1 + d] = row[j + 1 + d] - lower[j] * pivot_row.upper[d];
            }
            row[j] = lower[j] * pivot_row.reciprocal;
        }
        lower
    }

    /// `b` less the row's multipliers times the recent results, the newest last.
    #[inline(always)]
    fn substitute(row: &[Pack<2, P>], b: Pack<2, P>, recent: &[Pack<2, P>; K]) -> Pack<2, P> {
        (0..K).fold(b, |sum, j| sum - row[j] * recent[K - 1 - j])
    }
}

impl<const K: usize, const P: usize> Factors for Twisted<K, P> {
    fn factor(&mut self, pencil: &Pencil, shift: Complex64) -> Result<(), FactorError> {
        self.placement.fill(&mut self.rows, pencil, Number::new(shift));
        if self.is_padded {
            self.rows[K].set_lane(1, Number::real(1.0));
        }
        let nothing = PivotRow { reciprocal: Pack::ZERO, upper: [Pack::ZERO; K] };
        let mut recent = [nothing; K];
        let mut is_safe = true;
        let (outer, middle) = self.rows.split_at_mut(self.half * Self::ROW);
        for row in outer.chunks_exact_mut(Self::ROW) {
            let original = row[K];
            Self::eliminate(row, &recent);
            for lane in 0..2 {
                let pivot = row[K].magnitude(lane);
                is_safe &= is_modest_growth(original.magnitude(lane), pivot)
                    & (1e-150..1e150).contains(&pivot);
            }
            let reciprocal = row[K].quick_reciprocal();
            let upper = std::array::from_fn(|d| row[K + 1 + d] * reciprocal);
            row[K] = reciprocal;
            row[K + 1..].copy_from_slice(&upper);
            push(&mut recent, PivotRow { reciprocal, upper });
        }
        let originals: [f64; K] = std::array::from_fn(|i| middle[i * Self::ROW + K].magnitude(0));
        self.middle = Square::ZERO;
        for (i, row) in middle.chunks_exact_mut(Self::ROW).enumerate() {
            let lower = Self::eliminate(row, &recent);
            for j in 0..K {
                let entry = if j < i { lower[K + j - i] } else { row[K + j - i] };
                self.middle.0[j].add_to_lane(i, entry.lane(0));
                self.middle.0[K - 1 - j].add_to_lane(K - 1 - i, entry.lane(1));
            }
            push(&mut recent, nothing);
        }
        is_safe &= (0..K).all(|i| is_modest_growth(originals[i], self.middle.0[i].magnitude(i)));
        if !is_safe {
            return Err(Singular::default().into());
        }
        Ok(self.middle.invert(K, Pivoting::Partial)?)
    }

    fn solve(&mut self, re: &mut [f64], im: &mut [f64]) {
        let (half, n) = (self.half, re.len());
        let last = 2 * half + K - 1;
        let mut b = planes::<P>(re, im).map(|part| &mut part[..n]);
        let (outer, middle) = self.rows.split_at(half * Self::ROW);
        let mut recent = [Pack::ZERO; K];
        for (i, (row, y)) in outer.chunks_exact(Self::ROW).zip(&mut self.work).enumerate() {
            let ends = |plane: usize| [b[plane][i], b[plane].get(last - i).copied().unwrap_or(0.0)];
            *y = Self::substitute(row, Pack(std::array::from_fn(ends)), &recent);
            push(&mut recent, *y);
        }
        let mut meeting = Pack::<K, P>::from_parts(|plane, i| b[plane][half + i]);
        for (i, row) in middle.chunks_exact(Self::ROW).enumerate() {
            let y = Self::substitute(row, Pack::ZERO, &recent);
            meeting.add_to_lane(i, y.lane(0));
            meeting.add_to_lane(K - 1 - i, y.lane(1));
            push(&mut recent, Pack::ZERO);
        }
        let x = self.middle.times(K, |j| meeting.lane(j));
        for (i, pair) in recent.iter_mut().enumerate() {
            x.lane(i).write(&mut b, half + i);
            *pair = Pack(x.0.map(|plane| [plane[i], plane[K - 1 - i]]));
        }
        for (i, (row, &y)) in outer.chunks_exact(Self::ROW).zip(&self.work).enumerate().rev() {
            let x = (0..K).rev().fold(y * row[K], |sum, d| sum - row[K + 1 + d] * recent[d]);
            push(&mut recent, x);
            x.lane(0).write(&mut b, i);
            if last - i < n {
                x.lane(1).write(&mut b, last - i);
            }
        }
    }
}
