//! Loops shared among threads.
//!
//! Work is cut at multiples of [`CHUNK`] whatever the thread count, and partial sums are added in
//! order, so results do not depend on the count.

use std::ops::Range;

/// The length of one piece of a vector operation.
pub(crate) const CHUNK: usize = 4096;

/// Below this length, waking another thread costs more than it saves.
const SHARED_FROM: usize = 8 * CHUNK;

fn is_shared(len: usize) -> bool {
    len >= SHARED_FROM && rayon::current_num_threads() > 1
}

/// Sums `part` over the chunks of `0..len`.
#[inline(always)]
pub(crate) fn sum(len: usize, part: impl Fn(Range<usize>) -> f64 + Sync) -> f64 {
    if len <= CHUNK {
        return part(0..len);
    }
    fill_and_sum_long(len, [], &|range, []| part(range))
}

/// Calls `part` with matching chunks of the equally long `outputs`, and sums what it returns.
#[inline(always)]
pub(crate) fn fill_and_sum<const K: usize>(
    outputs: [&mut [f64]; K],
    part: impl Fn(Range<usize>, [&mut [f64]; K]) -> f64 + Sync,
) -> f64 {
    let len = outputs[0].len();
    if len <= CHUNK { part(0..len, outputs) } else { fill_and_sum_long(len, outputs, &part) }
}

/// Calls `part` with matching chunks of the equally long `outputs`.
#[inline(always)]
pub(crate) fn fill<const K: usize>(
    outputs: [&mut [f64]; K],
    part: impl Fn(Range<usize>, [&mut [f64]; K]) + Sync,
) {
    fill_and_sum(outputs, |range, chunks| {
        part(range, chunks);
        0.0
    });
}

type Part<'a, const K: usize> = dyn Fn(Range<usize>, [&mut [f64]; K]) -> f64 + Sync + 'a;

#[inline(never)]
fn fill_and_sum_long<const K: usize>(len: usize, outputs: [&mut [f64]; K], part: &Part<K>) -> f64 {
    halve(0..len, outputs, part, is_shared(len))
}

/// Pairwise splitting gives every thread count the same order of additions, with no allocation.
fn halve<const K: usize>(
    range: Range<usize>,
    outputs: [&mut [f64]; K],
    part: &Part<K>,
    shared: bool,
) -> f64 {
    if range.len() <= CHUNK {
        return part(range, outputs);
    }
    let half = range.len().div_ceil(CHUNK) / 2 * CHUNK;
    let mut halves = outputs.map(|output| output.split_at_mut(half));
    let left = halves.each_mut().map(|pair| std::mem::take(&mut pair.0));
    let right = halves.map(|pair| pair.1);
    let middle = range.start + half;
    let first = || halve(range.start..middle, left, part, shared);
    let second = || halve(middle..range.end, right, part, shared);
    let (a, b) = if shared { rayon::join(first, second) } else { (first(), second()) };
    a + b
}
