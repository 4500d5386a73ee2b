//! Loops shared among threads.
//!
//! Work is cut at multiples of [`CHUNK`] whatever the thread count, and partial sums are added in
//! order, so results do not depend on the count.

use std::cell::Cell;
use std::ops::{Add, Range};

/// The length of one piece of a vector operation.
pub(crate) const CHUNK: usize = 4096;

/// Below this length, waking another thread costs more than it saves.
const SHARED_FROM: usize = 8 * CHUNK;

thread_local! {
    static POOL_SIZE: Cell<usize> = const { Cell::new(1) };
}

/// Marks this thread as one of a pool's.
pub(crate) fn enlist(pool_size: usize) {
    POOL_SIZE.set(pool_size);
}

/// The number of threads that work started here may use: 1 outside a [`Pool`](super::Pool).
/// Call rayon only when it is more, or rayon starts a pool of its own.
pub(crate) fn count() -> usize {
    POOL_SIZE.get()
}

/// Calls `part` with matching chunks of the equally long `outputs`, and sums what it returns.
#[inline(always)]
pub(crate) fn fill_and_sum<const K: usize>(
    outputs: [&mut [f64]; K],
    part: impl Fn(Range<usize>, [&mut [f64]; K]) -> f64 + Sync,
) -> f64 {
    let len = outputs[0].len();
    if len <= CHUNK { part(0..len, outputs) } else { share(len, CHUNK, outputs, &part) }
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

type Part<'a, const K: usize, S> = dyn Fn(Range<usize>, [&mut [f64]; K]) -> S + Sync + 'a;

/// As [`fill_and_sum`] over `0..len`, cut at multiples of `chunk`: for loops over groups of
/// elements that must stay together. An output may also be empty.
#[inline(never)]
pub(crate) fn share<const K: usize, S: Add<Output = S> + Send>(
    len: usize,
    chunk: usize,
    outputs: [&mut [f64]; K],
    part: &Part<K, S>,
) -> S {
    halve(0..len, chunk, outputs, part, len >= SHARED_FROM && count() > 1)
}

/// Pairwise splitting gives every thread count the same order of additions, with no allocation.
fn halve<const K: usize, S: Add<Output = S> + Send>(
    range: Range<usize>,
    chunk: usize,
    outputs: [&mut [f64]; K],
    part: &Part<K, S>,
    shared: bool,
) -> S {
    if range.len() <= chunk {
        return part(range, outputs);
    }
    let half = range.len().div_ceil(chunk) / 2 * chunk;
    let mut halves = outputs.map(|output| output.split_at_mut(half.min(output.len())));
    let left = halves.each_mut().map(|pair| std::mem::take(&mut pair.0));
    let right = halves.map(|pair| pair.1);
    let middle = range.start + half;
    let first = || halve(range.start..middle, chunk, left, part, shared);
    let second = || halve(middle..range.end, chunk, right, part, shared);
    let (a, b) = if shared { rayon::join(first, second) } else { (first(), second()) };
    a + b
}
