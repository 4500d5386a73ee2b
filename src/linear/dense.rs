//! Small square matrices whose size changes from one use to the next, without allocating.

use std::ops::{Index, IndexMut};

/// A pivot that cancellation has brought below this share of its terms has no sign to trust.
const CANCELLED: f64 = 1e-13;

/// A number whose range a long product cannot leave: `mantissa · STRIDE^exponent`.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Determinant {
    pub mantissa: f64,
    pub exponent: f64,
}

const STRIDE: f64 = 1e100;

impl Determinant {
    #[inline]
    fn multiply(&mut self, factor: f64) {
        let factor = Self { mantissa: factor, exponent: 0.0 }.in_range();
        let (mantissa, exponent) =
            (self.mantissa * factor.mantissa, self.exponent + factor.exponent);
        *self = Self { mantissa, exponent }.in_range();
    }

    #[inline]
    fn in_range(mut self) -> Self {
        while self.is_regular() && !(STRIDE.recip()..=STRIDE).contains(&self.mantissa.abs()) {
            let (scale, step) =
                if self.mantissa.abs() > 1.0 { (STRIDE.recip(), 1.0) } else { (STRIDE, -1.0) };
            (self.mantissa, self.exponent) = (self.mantissa * scale, self.exponent + step);
        }
        self
    }

    /// The ratio to another.
    #[inline]
    pub fn over(self, other: Self) -> f64 {
        let (ratio, excess) = (self.mantissa / other.mantissa, self.exponent - other.exponent);
        if excess == 0.0 { ratio } else { ratio * STRIDE.powf(excess.clamp(-2.0, 2.0)) }
    }

    /// Whether it has a sign.
    #[inline]
    pub fn is_regular(self) -> bool {
        self.mantissa != 0.0 && self.mantissa.is_finite()
    }
}

/// It is indexed by `(row, column)`.
#[derive(Debug, Default)]
pub(crate) struct Dense {
    size: usize,
    entries: Vec<f64>,
    work: Vec<f64>,
}

impl Index<(usize, usize)> for Dense {
    type Output = f64;

    #[inline]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<(usize, usize)> for Dense {
    #[inline]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.size + column]
    }
}

impl Dense {
    /// Becomes the zero matrix of this size.
    #[inline]
    pub fn reset(&mut self, size: usize) {
        self.size = size;
        self.entries.clear();
        self.entries.resize(size * size, 0.0);
    }

    /// Makes room for any use at up to this size. The entries are lost.
    pub fn reserve(&mut self, size: usize) {
        self.reset(size);
        self.work.resize(size * size, 0.0);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.size..][..self.size]
    }

    /// The row sum norm.
    fn norm(&self) -> f64 {
        (0..self.size).map(|i| self.row(i).iter().map(|it| it.abs()).sum()).fold(0.0, f64::max)
    }

    /// Zero for a matrix that is singular to rounding. The entries are lost.
    #[inline]
    pub fn determinant(&mut self) -> Determinant {
        let (whole, terms) = match self.entries[..] {
            [only] => (only, 0.0),
            [a, b, c, d] => (a * d - b * c, (a * d).abs()),
            _ => return self.eliminate(&mut []),
        };
        Determinant {
            mantissa: if whole.abs() < CANCELLED * terms { 0.0 } else { whole },
            exponent: 0.0,
        }
    }

    /// Solves in place for the columns of `b`, which lies row by row. The entries are lost.
    pub fn solve(&mut self, b: &mut [f64]) -> Option<()> {
        self.eliminate(b).is_regular().then_some(())?;
        let width = b.len() / self.size.max(1);
        for (i, side) in (0..self.size).rev().flat_map(|i| (0..width).map(move |side| (i, side))) {
            let known: f64 = (i + 1..self.size).map(|j| self[(i, j)] * b[j * width + side]).sum();
            b[i * width + side] = (b[i * width + side] - known) / self[(i, i)];
        }
        Some(())
    }

    /// Gaussian elimination with partial pivoting. `work` sums the sizes of each entry's terms.
    fn eliminate(&mut self, b: &mut [f64]) -> Determinant {
        let (n, width) = (self.size, b.len() / self.size.max(1));
        let (a, terms) = (&mut self.entries, &mut self.work);
        terms.clear();
        terms.extend(a.iter().map(|entry| entry.abs()));
        let mut determinant = Determinant { mantissa: 1.0, exponent: 0.0 };
        for k in 0..n {
            let sound = (k..n).filter(|i| a[i * n + k].abs() > CANCELLED * terms[i * n + k]);
            let Some(best) = sound.max_by(|i, j| a[i * n + k].abs().total_cmp(&a[j * n + k].abs()))
            else {
                return Determinant::default();
            };
            for j in k..n {
                a.swap(k * n + j, best * n + j);
                terms.swap(k * n + j, best * n + j);
            }
            (0..width).for_each(|side| b.swap(k * width + side, best * width + side));
            let pivot = a[k * n + k];
            determinant.multiply(if best == k { pivot } else { -pivot });
            for i in k + 1..n {
                let share = a[i * n + k] / pivot;
                if share != 0.0 {
                    for j in k + 1..n {
                        a[i * n + j] -= share * a[k * n + j];
                        terms[i * n + j] += (share * a[k * n + j]).abs();
                    }
                    (0..width).for_each(|side| b[i * width + side] -= share * b[k * width + side]);
                }
            }
        }
        determinant
    }

    /// Replaces `other` by the inverse times `other`. The entries are lost.
    pub fn divide(&mut self, other: &mut Self) -> Option<()> {
        self.solve(&mut other.entries)
    }

    /// The row and the column that complete pivoting leaves to the last. If the rank falls short by
    /// one, the rest is regular. The entries are lost.
    pub fn last_pivot(&mut self) -> (usize, usize) {
        let mut rows: Vec<_> = (0..self.size).collect();
        let mut columns = rows.clone();
        while rows.len() > 1 {
            let places = rows.iter().flat_map(|&i| columns.iter().map(move |&j| (i, j)));
            let larger = |a, b| if self[b].abs() > self[a].abs() { b } else { a };
            let (row, column) = places.fold((rows[0], columns[0]), larger);
            rows.retain(|&i| i != row);
            columns.retain(|&j| j != column);
            for (&i, &j) in rows.iter().flat_map(|i| columns.iter().map(move |j| (i, j))) {
                self[(i, j)] -= self[(i, column)] * self[(row, j)] / self[(row, column)];
            }
        }
        (rows[0], columns[0])
    }

    /// Whether every eigenvalue lies left of `bound` even with the entries off the diagonal made
    /// positive, which holds if `bound − A` is then an M-matrix.
    pub fn is_surely_below(&mut self, bound: f64) -> bool {
        let (n, a) = (self.size, &mut self.work);
        let compared =
            |(k, entry): (usize, &f64)| if k % (n + 1) == 0 { bound - entry } else { -entry.abs() };
        a.clear();
        a.extend(self.entries.iter().enumerate().map(compared));
        (0..n).all(|k| {
            for i in k + 1..n {
                let share = a[i * n + k] / a[k * n + k];
                if share != 0.0 {
                    (k + 1..n).for_each(|j| a[i * n + j] -= share * a[k * n + j]);
                }
            }
            a[k * n + k] > 0.0
        })
    }

    /// The largest real part of an eigenvalue, to well within 1 / `horizon`, as log ‖exp(τ A)‖ / τ
    /// for a long τ, which repeated squaring reaches. The entries are lost.
    pub fn growth_rate(&mut self, horizon: f64) -> f64 {
        match self.entries[..] {
            [only] => return only,
            [a, b, c, d] => {
                return 0.5 * (a + d) + (0.25 * (a - d).powi(2) + b * c).max(0.0).sqrt();
            }
            _ => {}
        }
        let (n, norm) = (self.size, self.norm());
        if norm == 0.0 || !norm.is_finite() {
            return norm * 0.0;
        }
        // Two terms of the series give exp(τ A) for a short τ.
        let mut time = (256.0 * norm).recip();
        self.entries.iter_mut().for_each(|entry| *entry *= time);
        self.square_into_work();
        for (k, (entry, square)) in self.entries.iter_mut().zip(&self.work).enumerate() {
            *entry += f64::from(k % (n + 1) == 0) + 0.5 * square;
        }
        let mut logarithm = 0.0_f64;
        while time < 64.0 * horizon && logarithm.abs() < 1e3 {
            self.square_into_work();
            std::mem::swap(&mut self.entries, &mut self.work);
            let scale = self.norm();
            self.entries.iter_mut().for_each(|entry| *entry /= scale);
            (time, logarithm) = (2.0 * time, 2.0 * logarithm + scale.ln());
        }
        // Less what the series and rounding may have added.
        logarithm / time - 1e3 * f64::EPSILON * norm
    }

    fn square_into_work(&mut self) {
        self.work.clear();
        self.work.resize(self.entries.len(), 0.0);
        for (out, row) in self.work.chunks_mut(self.size).zip(self.entries.chunks(self.size)) {
            for (&share, other) in row.iter().zip(self.entries.chunks(self.size)) {
                out.iter_mut().zip(other).for_each(|(out, other)| *out += share * other);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::close::assert_close;

    fn matrix(rows: [[f64; 3]; 3]) -> Dense {
        Dense { size: 3, entries: rows.concat(), work: Vec::new() }
    }

    #[test]
    fn a_determinant_keeps_its_sign_beyond_the_range_of_a_float() {
        let unit =
            matrix([[1e-140, 0.0, 0.0], [0.0, 1e-140, 0.0], [0.0, 0.0, 1e-140]]).determinant();
        let swapped =
            matrix([[0.0, 2e-140, 0.0], [1e-140, 0.0, 0.0], [0.0, 5.0, 3e-140]]).determinant();
        assert_close(&[swapped.over(unit)], &[-6.0], 1e-14, 0.0);
        let singular = [[0.1, 0.2, 0.3], [0.4, 0.5, 0.6], [0.7, 0.8, 0.9]];
        assert!(!matrix(singular).determinant().is_regular());
    }

    #[test]
    fn growth_is_found_in_a_loop_and_in_a_spiral() {
        // (λ + 1)³ = 8, and λ = 0.1 ± 5i beside −1000.
        let mut cycle = matrix([[-1.0, 0.0, 8e3], [1e-3, -1.0, 0.0], [0.0, 1.0, -1.0]]);
        assert!(!cycle.is_surely_below(0.99) && cycle.is_surely_below(1.01));
        let mut spiral = matrix([[0.1, 5.0, 0.0], [-5.0, 0.1, 1.0], [0.0, 0.0, -1e3]]);
        assert_close(
            &[cycle.growth_rate(100.0), spiral.growth_rate(100.0)],
            &[1.0, 0.1],
            1e-2,
            0.0,
        );
    }
}
