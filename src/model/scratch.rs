//! Work space for functions, which are shared between threads and so own none.

use std::cell::Cell;
use std::thread::LocalKey;

/// A thread's spare vector.
pub(super) type Pool<T> = LocalKey<Cell<Vec<T>>>;

/// Lends out the pool's vector, empty. A nested call gets a new one.
#[inline]
pub(super) fn with_scratch<T, R>(pool: &'static Pool<T>, work: impl FnOnce(&mut Vec<T>) -> R) -> R {
    let mut scratch = pool.take();
    scratch.clear();
    let result = work(&mut scratch);
    pool.set(scratch);
    result
}
