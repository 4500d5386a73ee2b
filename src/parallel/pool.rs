//! The threads that a run may use.

use std::num::NonZero;
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::communicator::Communicator;
use super::threads;

/// With fewer states, no part of a step repays the switch to another thread.
const POOLED_FROM: usize = 2048;

/// How a run uses the machine.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct ParallelSettings {
    /// How many threads each rank uses. When not set, the machine's cores, shared among its ranks.
    /// Results do not depend on it, and a small problem runs on one thread whatever it is.
    #[serde(rename = "Threads")]
    #[schemars(range(min = 1, max = 1024))]
    pub threads: Option<usize>,
}

impl ParallelSettings {
    /// The threads for a run with this many states on this rank. A small one starts none.
    #[inline]
    pub(crate) fn pool_for_states(&self, states: usize, communicator: &Communicator) -> Pool {
        if states < POOLED_FROM { Pool::default() } else { self.pool(communicator) }
    }

    /// All the threads that this rank may use.
    pub(crate) fn pool(&self, communicator: &Communicator) -> Pool {
        static CORES: LazyLock<usize> =
            LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
        let count = self.threads.unwrap_or_else(|| *CORES / communicator.core_sharers());
        Pool((count > 1 && communicator.allows_any_thread()).then(|| started(count)).flatten())
    }
}

/// Threads to run on; by default, just the caller's.
#[derive(Debug, Clone, Default)]
pub(crate) struct Pool(Option<Arc<ThreadPool>>);

impl Pool {
    /// Runs `work` with its long loops shared among the threads.
    ///
    /// Entering costs a thread switch, while a loop started inside finds the other threads awake,
    /// so `work` should be a whole integration rather than one operation.
    #[inline]
    pub(crate) fn run<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        match &self.0 {
            Some(pool) if threads::count() == 1 => pool.install(work),
            _ => work(),
        }
    }
}

/// One pool of each size lasts for the process. `None` if the system refuses the threads, which
/// costs only speed. A forked process has its parent's pools without their threads, and starts its own.
fn started(count: usize) -> Option<Arc<ThreadPool>> {
    static POOLS: Mutex<Vec<(u32, Arc<ThreadPool>)>> = Mutex::new(Vec::new());
    /// That of a main thread, on which the same work runs when it is not shared.
    const STACK_BYTES: usize = 8 << 20;

    let mut pools = POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    let process = std::process::id();
    if let Some((_, pool)) =
        pools.iter().find(|it| it.0 == process && it.1.current_num_threads() == count)
    {
        return Some(pool.clone());
    }
    let builder = ThreadPoolBuilder::new()
        .num_threads(count)
        .stack_size(STACK_BYTES)
        .thread_name(|index| format!("tempora-{index}"))
        .start_handler(move |_| threads::enlist(count));
    let pool = Arc::new(builder.build().ok()?);
    pools.push((process, pool.clone()));
    Some(pool)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pool(threads: usize, states: usize) -> Pool {
        ParallelSettings { threads: Some(threads) }.pool_for_states(states, &Communicator::serial())
    }

    #[test]
    fn only_a_long_state_gets_threads() {
        assert_eq!(pool(3, 100).run(threads::count), 1);
        assert_eq!(pool(3, 100_000).run(threads::count), 3);
        assert_eq!(pool(1, 100_000).run(threads::count), 1);
    }

    #[test]
    fn a_sum_has_the_same_bits_on_any_number_of_threads() {
        let len = 100_003;
        let harmonic = || {
            threads::share(len, threads::CHUNK, [], &|range, []| {
                range.map(|i| 1.0 / (i + 1) as f64).sum()
            })
        };
        let sums: [f64; 3] = [1, 2, 5].map(|count| pool(count, len).run(harmonic));
        assert_eq!(sums, [sums[0]; 3]);
        let euler_gamma = sums[0] - (len as f64 + 0.5).ln();
        assert!((euler_gamma - 0.577_215_664_9).abs() < 1e-10);
    }
}
