//! Fused vector operations: unrolled for small systems; vectorised and threaded for large ones.
//!
//! Sums cover this rank's share only. No kernel fuses a multiply with an add or reorders a sum by
//! vector width, so every instruction set gives the same bits.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::compiler_fence;

use super::size::{LARGEST_FIXED, Size};
use crate::parallel::threads;

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 24;

/// Runs `work`, which must be marked `#[inline(always)]`, compiled for AVX2 where the processor has it.
/// A debug build has only the plain version, and compiles in a fraction of the time.
#[cfg_attr(not(debug_assertions), multiversion::multiversion(targets("x86_64+avx2")))]
pub(crate) fn vectorized<R, F: FnOnce() -> R>(work: F) -> R {
    work()
}

// These loops stand in for `array::map`, which every kernel would instantiate anew.

/// The same range of each slice.
#[inline(always)]
fn cut<const K: usize>(mut slices: [&[f64]; K], start: usize, len: usize) -> [&[f64]; K] {
    for slice in &mut slices {
        *slice = &slice[start..][..len];
    }
    slices
}

/// The same element of each slice.
#[inline(always)]
fn gather<const K: usize>(slices: &[impl AsRef<[f64]>; K], i: usize) -> [f64; K] {
    let mut values = [0.0; K];
    for k in 0..K {
        values[k] = slices[k].as_ref()[i];
    }
    values
}

/// Sums `term` over the elements of `inputs` in eight lanes.
#[inline(always)]
pub(crate) fn lane_sum<const K: usize>(inputs: [&[f64]; K], term: impl Fn([f64; K]) -> f64) -> f64 {
    let len = inputs[0].len();
    let inputs = cut(inputs, 0, len);
    let mut lanes = [0.0; 8];
    for block in 0..len / 8 {
        let block = cut(inputs, 8 * block, 8);
        for (lane, total) in lanes.iter_mut().enumerate() {
            *total += term(gather(&block, lane));
        }
    }
    let mut sum = lanes.iter().sum();
    for i in len - len % 8..len {
        sum += term(gather(&inputs, i));
    }
    sum
}

/// The sum of `term` over the elements of `inputs`.
#[inline(always)]
pub(crate) fn reduce<S: Size, const K: usize>(
    size: S,
    inputs: [&[f64]; K],
    term: impl Fn([f64; K]) -> f64 + Sync,
) -> f64 {
    let len = size.len();
    if const { !S::FIXED } && len >= SHORT {
        return reduce_long(len, inputs, &term);
    }
    let (inputs, mut sum) = (cut(inputs, 0, len), -0.0);
    for i in 0..len {
        sum += term(gather(&inputs, i));
    }
    sum
}

#[inline(never)]
fn reduce_long<const K: usize>(
    len: usize,
    inputs: [&[f64]; K],
    term: &(impl Fn([f64; K]) -> f64 + Sync),
) -> f64 {
    threads::share(len, threads::CHUNK, [], &|range, []| {
        vectorized(
            #[inline(always)]
            || lane_sum(cut(inputs, range.start, range.len()), term),
        )
    })
}

/// Sets `outputs[..][i] = rule(outputs[..][i], inputs[..][i])` for each element, in one pass.
#[inline(always)]
pub(crate) fn update<S: Size, const M: usize, const K: usize>(
    size: S,
    mut outputs: [&mut [f64]; M],
    inputs: [&[f64]; K],
    rule: impl Fn([f64; M], [f64; K]) -> [f64; M] + Sync,
) {
    let len = size.len();
    if const { S::FIXED } {
        return update_block::<LARGEST_FIXED, M, K>(0, len, &mut outputs, inputs, &rule);
    }
    for output in &mut outputs {
        *output = &mut std::mem::take(output)[..len];
    }
    if len < SHORT {
        update_blocks::<2, M, K>(outputs, inputs, &rule);
    } else {
        update_long(outputs, inputs, &rule);
    }
}

#[inline(never)]
fn update_long<const M: usize, const K: usize>(
    outputs: [&mut [f64]; M],
    inputs: [&[f64]; K],
    rule: &(impl Fn([f64; M], [f64; K]) -> [f64; M] + Sync),
) {
    threads::fill(outputs, |range, outputs| {
        let inputs = cut(inputs, range.start, range.len());
        vectorized(
            #[inline(always)]
            || update_blocks::<8, M, K>(outputs, inputs, rule),
        );
    });
}

#[inline(always)]
fn update_blocks<const WIDTH: usize, const M: usize, const K: usize>(
    mut outputs: [&mut [f64]; M],
    inputs: [&[f64]; K],
    rule: &impl Fn([f64; M], [f64; K]) -> [f64; M],
) {
    let len = outputs[0].len();
    for block in 0..len / WIDTH {
        update_block::<WIDTH, M, K>(block * WIDTH, WIDTH, &mut outputs, inputs, rule);
        // Otherwise the compiler vectorises across blocks, with slow gathers and scatters.
        compiler_fence(SeqCst);
    }
    for i in len - len % WIDTH..len {
        update_block::<1, M, K>(i, 1, &mut outputs, inputs, rule);
        compiler_fence(SeqCst);
    }
}

/// All of a block is read before any is written. The compiler cannot tell that slices in arrays do
/// not overlap, and would not vectorise a plain loop.
#[inline(always)]
fn update_block<const WIDTH: usize, const M: usize, const K: usize>(
    start: usize,
    len: usize,
    outputs: &mut [&mut [f64]; M],
    inputs: [&[f64]; K],
    rule: &impl Fn([f64; M], [f64; K]) -> [f64; M],
) {
    let (inputs, mut block) = (cut(inputs, start, len), [[0.0; WIDTH]; M]);
    for (values, output) in block.iter_mut().zip(&*outputs) {
        values[..len].copy_from_slice(&output[start..][..len]);
    }
    for i in 0..len {
        let new = rule(gather(&block, i), gather(&inputs, i));
        for m in 0..M {
            block[m][i] = new[m];
        }
    }
    for (values, output) in block.iter().zip(outputs) {
        output[start..][..len].copy_from_slice(&values[..len]);
    }
}

/// Sets `out[i] = rule(inputs[..][i])`.
#[inline(always)]
pub(crate) fn map<const K: usize>(
    size: impl Size,
    out: &mut [f64],
    inputs: [&[f64]; K],
    rule: impl Fn([f64; K]) -> f64 + Sync,
) {
    update(size, [out], inputs, |_, values| [rule(values)]);
}

pub(crate) fn copy(out: &mut [f64], source: &[f64]) {
    threads::fill([out], |range, [out]| out.copy_from_slice(&source[range]));
}

pub(crate) fn scale(out: &mut [f64], factor: f64) {
    update(out.len(), [out], [], |[value], []| [factor * value]);
}

/// `out += factor * x`.
pub(crate) fn add_scaled(out: &mut [f64], factor: f64, x: &[f64]) {
    update(out.len(), [out], [x], |[value], [x]| [value + factor * x]);
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    reduce(a.len(), [a, b], |[a, b]| a * b)
}

/// The sum of `(v * weights)^2`.
#[inline(always)]
pub(crate) fn weighted_square(size: impl Size, v: &[f64], weights: &[f64]) -> f64 {
    reduce(size, [v, weights], |[v, w]| (v * w) * (v * w))
}

/// Entry `i` of a fixed vector between 1 and 2 that no structure in a model is likely to cancel.
pub(crate) fn irregular(i: usize) -> f64 {
    1.0 + (i as f64 * 0.618_033_988_749_895).fract()
}

/// One term of a linear combination: a row's number and its coefficient.
pub(crate) type Term = (usize, f64);

/// `out = base + factor * sum(coefficient * rows[row])`, where `rows` holds equally long vectors
/// end to end. Each element is accumulated in a register and stored once.
#[inline(always)]
pub(crate) fn combine<S: Size>(
    size: S,
    out: &mut [f64],
    base: Option<&[f64]>,
    factor: f64,
    terms: &[Term],
    rows: &[f64],
) {
    let len = size.len();
    let combination = Combination { base, factor, terms, rows, stride: len };
    if const { S::FIXED } {
        combination.block::<LARGEST_FIXED>(0, &mut out[..len]);
    } else {
        combination.long(&mut out[..len]);
    }
}

/// Two combinations of the same rows, of which the first may have a base. Long rows are read from
/// memory once.
#[inline(always)]
pub(crate) fn combine_pair(
    size: impl Size,
    [first, second]: [&mut [f64]; 2],
    base: Option<&[f64]>,
    terms: [&[Term]; 2],
    rows: &[f64],
) {
    let len = size.len();
    if len <= threads::CHUNK {
        combine(size, first, base, 1.0, terms[0], rows);
        return combine(size, second, None, 1.0, terms[1], rows);
    }
    let pair = [(base, terms[0]), (None, terms[1])].map(|(base, terms)| Combination {
        base,
        factor: 1.0,
        terms,
        rows,
        stride: len,
    });
    threads::share(len, threads::CHUNK, [&mut first[..len], &mut second[..len]], &|range, outs| {
        pair.iter().zip(outs).for_each(|(combination, out)| combination.piece(range.start, out));
        0.0
    });
}

/// As [`combine`], to the same bits, for rows that lie apart.
pub(crate) fn combine_apart<'r>(
    out: &mut [f64],
    base: Option<&[f64]>,
    factor: f64,
    terms: &[Term],
    row: impl Fn(usize) -> &'r [f64] + Sync,
) {
    if out.len() < LARGEST_FIXED {
        let first = if terms.is_empty() { 0.0 } else { -0.0 };
        for (i, out) in out.iter_mut().enumerate() {
            let add = |sum, &(k, coefficient): &Term| sum + factor * coefficient * row(k)[i];
            *out = terms.iter().fold(base.map_or(first, |base| base[i]), add);
        }
        return;
    }
    threads::fill([out], |range, [out]| {
        let base = base.map(|base| &base[range.clone()]);
        match (base, terms) {
            (Some(base), []) => out.copy_from_slice(base),
            (None, []) => out.fill(0.0),
            (None, _) => out.fill(-0.0),
            (Some(_), _) => {}
        }
        let terms = terms.iter().map(|&(k, weight)| (factor * weight, &row(k)[range.clone()]));
        add_terms(out, base, terms);
    });
}

/// `out = base + sum(weight * row)` for a piece that fits in the cache. With no base it adds to `out`.
/// There is a loop for each number of terms up to four, which keeps its rows and weights in registers.
pub(crate) fn add_terms<'r>(
    out: &mut [f64],
    mut base: Option<&[f64]>,
    mut terms: impl Iterator<Item = (f64, &'r [f64])>,
) {
    loop {
        match std::array::from_fn(|_| terms.next()) {
            [Some(a), Some(b), Some(c), Some(d)] => add_group(out, base.take(), [a, b, c, d]),
            [Some(a), Some(b), Some(c), _] => return add_group(out, base, [a, b, c]),
            [Some(a), Some(b), ..] => return add_group(out, base, [a, b]),
            [Some(a), ..] => return add_group(out, base, [a]),
            [None, ..] => return,
        }
    }
}

#[inline(never)]
fn add_group<const K: usize>(out: &mut [f64], base: Option<&[f64]>, terms: [(f64, &[f64]); K]) {
    vectorized(
        #[inline(always)]
        move || {
            let (len, weights) = (out.len(), terms.map(|term| term.0));
            let rows = cut(terms.map(|term| term.1), 0, len);
            let sum = |first, i: usize| (0..K).fold(first, |sum, k| sum + weights[k] * rows[k][i]);
            match base.map(|base| &base[..len]) {
                Some(base) => {
                    // Long vectors all start alike, and accesses that straddle cache lines are slow.
                    let aligned = out.as_ptr().align_offset(32).min(len);
                    (0..aligned).for_each(|i| out[i] = sum(base[i], i));
                    (aligned..len).for_each(|i| out[i] = sum(base[i], i));
                }
                None => (0..len).for_each(|i| out[i] = sum(out[i], i)),
            }
        },
    );
}

/// The most rows that [`mix`] takes.
pub(crate) const MOST_MIXED_ROWS: usize = 16;

/// `out[i] = factor * sum(matrix[i][j] * rows[j])` for `count` rows, with `matrix` by rows.
#[inline(always)]
pub(crate) fn mix<S: Size>(
    size: S,
    count: impl Size,
    out: &mut [f64],
    factor: f64,
    matrix: &[f64],
    rows: &[f64],
) {
    let (len, count) = (size.len(), count.len());
    let (out, rows) = (&mut out[..count * len], &rows[..count * len]);
    let matrix = &matrix[..count * count];
    if const { !S::FIXED } {
        return mix_long(len, count, out, factor, matrix, rows);
    }
    for i in 0..count {
        let (coefficients, mut sum) = (&matrix[i * count..][..count], [0.0; LARGEST_FIXED]);
        for (k, sum) in sum[..len].iter_mut().enumerate() {
            *sum = coefficients[0] * rows[k];
            for j in 1..count {
                *sum += coefficients[j] * rows[j * len + k];
            }
            *sum *= factor;
        }
        out[i * len..][..len].copy_from_slice(&sum[..len]);
    }
}

#[inline(never)]
fn mix_long(len: usize, count: usize, out: &mut [f64], factor: f64, matrix: &[f64], rows: &[f64]) {
    vectorized(
        #[inline(always)]
        || {
            let mut terms = [(0, 0.0); MOST_MIXED_ROWS];
            for i in 0..count {
                for j in 0..count {
                    terms[j] = (j, matrix[i * count + j]);
                }
                let row =
                    Combination { base: None, factor, terms: &terms[..count], rows, stride: len };
                let out = &mut out[i * len..][..len];
                if len <= threads::CHUNK { row.any_length(0, out) } else { row.long(out) }
            }
        },
    );
}

struct Combination<'a> {
    base: Option<&'a [f64]>,
    factor: f64,
    terms: &'a [Term],
    rows: &'a [f64],
    stride: usize,
}

impl Combination<'_> {
    /// The elements from `start` on; `out` is no longer than `WIDTH`.
    #[inline(always)]
    fn block<const WIDTH: usize>(&self, start: usize, out: &mut [f64]) {
        let len = out.len();
        // Adding to −0 changes nothing, so the compiler drops the first addition.
        let mut sum = [if self.terms.is_empty() { 0.0 } else { -0.0 }; WIDTH];
        let sum = &mut sum[..len];
        if let Some(base) = self.base {
            sum.copy_from_slice(&base[start..][..len]);
        }
        for &(row, coefficient) in self.terms {
            let weight = self.factor * coefficient;
            for (sum, value) in sum.iter_mut().zip(&self.rows[row * self.stride + start..][..len]) {
                *sum += weight * value;
            }
        }
        out.copy_from_slice(sum);
    }

    /// Covers `out` with blocks of `WIDTH`, of which the last may overlap the one before.
    #[inline(always)]
    fn blocks<const WIDTH: usize>(&self, start: usize, out: &mut [f64]) {
        for block in 0..out.len().div_ceil(WIDTH) {
            let offset = (block * WIDTH).min(out.len() - WIDTH);
            self.block::<WIDTH>(start + offset, &mut out[offset..][..WIDTH]);
        }
    }

    #[inline(always)]
    fn any_length(&self, start: usize, out: &mut [f64]) {
        match out.len() {
            64.. => self.blocks::<32>(start, out),
            17.. => self.blocks::<16>(start, out),
            8.. => self.blocks::<8>(start, out),
            _ => self.blocks::<1>(start, out),
        }
    }

    fn piece(&self, start: usize, out: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || self.any_length(start, out),
        );
    }

    #[inline(never)]
    fn long(&self, out: &mut [f64]) {
        threads::fill([out], |range, [out]| self.piece(range.start, out));
    }
}
