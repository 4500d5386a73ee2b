//! Passes of one vector over several of a basis, each of which is read from memory once.

use std::array::from_fn;
use std::ops::Add;

use crate::linear::vector::{add_terms, vectorized};
use crate::parallel::threads;

const LANES: usize = 4;

struct Sums<const K: usize>([f64; K]);

impl<const K: usize> Add for Sums<K> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] + other.0[k]))
    }
}

/// Appends this rank's share of the weighted inner product of `w` with each of the vectors.
pub(super) fn dots<'a>(
    w: &[f64],
    mut vectors: impl Iterator<Item = &'a [f64]>,
    weights: &[f64],
    out: &mut Vec<f64>,
) {
    loop {
        match from_fn(|_| vectors.next()) {
            [Some(a), Some(b), Some(c), Some(d)] => out.extend(dots_with(w, [a, b, c, d], weights)),
            [Some(a), Some(b), Some(c), _] => return out.extend(dots_with(w, [a, b, c], weights)),
            [Some(a), Some(b), ..] => return out.extend(dots_with(w, [a, b], weights)),
            [Some(a), ..] => return out.extend(dots_with(w, [a], weights)),
            [None, ..] => return,
        }
    }
}

/// Each vector keeps a register of sums.
fn dots_with<const K: usize>(w: &[f64], vectors: [&[f64]; K], weights: &[f64]) -> [f64; K] {
    let sums = threads::share(w.len(), threads::CHUNK, [], &|range, []| {
        vectorized(
            #[inline(always)]
            || {
                let (w, weights) = (&w[range.clone()], &weights[range.clone()]);
                let vectors = vectors.map(|vector| &vector[range.clone()]);
                let (mut lanes, whole) = ([[0.0; LANES]; K], w.len() - w.len() % LANES);
                for start in (0..whole).step_by(LANES) {
                    let (w, weights) = (&w[start..][..LANES], &weights[start..][..LANES]);
                    for (sums, vector) in lanes.iter_mut().zip(vectors) {
                        let vector = &vector[start..][..LANES];
                        for i in 0..LANES {
                            sums[i] += (w[i] * weights[i]) * (vector[i] * weights[i]);
                        }
                    }
                }
                Sums(from_fn(|k| {
                    let term = |i: usize| (w[i] * weights[i]) * (vectors[k][i] * weights[i]);
                    lanes[k].into_iter().chain((whole..w.len()).map(term)).sum()
                }))
            },
        )
    });
    sums.0
}

/// `out = own·out + Σ coefficient·vector`, a chunk at a time so that `out` stays in cache.
pub(super) fn accumulate<'a>(
    out: &mut [f64],
    own: f64,
    terms: impl Iterator<Item = (f64, &'a [f64])> + Clone + Sync,
) {
    threads::fill([out], |range, [out]| {
        if own != 1.0 {
            vectorized(
                #[inline(always)]
                || out.iter_mut().for_each(|value| *value *= own),
            );
        }
        add_terms(out, None, terms.clone().map(|(weight, it)| (weight, &it[range.clone()])));
    });
}
