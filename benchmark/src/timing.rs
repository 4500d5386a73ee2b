//! The best of several interleaved runs.

use std::hint::black_box;
use std::time::Instant;

/// A quick job is repeated for this many seconds in each round, so that it runs from warm caches.
const TURN: f64 = 2e-3;

/// The result of `work`, and the seconds that it took.
pub fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let start = Instant::now();
    let result = black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The least time of `job` in one turn.
pub fn best_of_turn<R>(mut job: impl FnMut() -> R) -> f64 {
    let (mut best, mut spent) = (f64::INFINITY, 0.0);
    while spent < TURN {
        let (_, seconds) = timed(&mut job);
        (best, spent) = (best.min(seconds), spent + seconds);
    }
    best
}

/// The least time of each job. They take turns, so that a slow spell falls on all alike.
pub fn best_of<const N: usize>(rounds: usize, mut jobs: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (best, job) in best.iter_mut().zip(&mut jobs) {
            *best = best.min(best_of_turn(job));
        }
    }
    best
}
