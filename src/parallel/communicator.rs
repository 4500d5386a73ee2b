//! The ranks that share a state vector.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use serde::Serialize;

use super::ranks::Ranks;

/// The ranks that share a state vector. Every norm and dot product goes through it.
///
/// The methods that combine the ranks' values are collective: every rank must call them, in the
/// same order. With the `mpi` feature, `Communicator::from_mpi` makes one from an application's.
#[derive(Clone, Default)]
pub struct Communicator {
    /// `None` on one rank.
    shared: Option<Arc<Shared>>,
}

struct Shared {
    ranks: Ranks,
    reductions: AtomicUsize,
    messages: AtomicUsize,
}

/// What one rank has communicated, through a communicator and its clones.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Sums and maxima over the ranks.
    pub reductions: usize,
    /// Messages sent to neighbours on a grid.
    pub messages: usize,
}

impl Communicator {
    /// One rank that holds everything.
    pub fn serial() -> Self {
        Self::default()
    }

    /// The ranks of an application's communicator, which is duplicated so that tempora's messages
    /// never meet the application's. Collective.
    ///
    /// Each rank uses several threads only if MPI was started with `Threading::Serialized` or more.
    #[cfg(feature = "mpi")]
    pub fn from_mpi(communicator: &impl mpi::traits::Communicator) -> Self {
        Self::over(Ranks::duplicate(communicator))
    }

    #[cfg(any(feature = "cli", feature = "mpi"))]
    pub(super) fn over(ranks: Option<Ranks>) -> Self {
        let share = |ranks| Shared { ranks, reductions: 0.into(), messages: 0.into() };
        Self { shared: ranks.map(share).map(Arc::new) }
    }

    #[inline]
    fn ranks(&self) -> Option<&Ranks> {
        self.shared.as_deref().filter(|_| cfg!(feature = "mpi")).map(|shared| &shared.ranks)
    }

    fn count(&self, counter: fn(&Shared) -> &AtomicUsize) {
        if let Some(shared) = &self.shared {
            counter(shared).fetch_add(1, Relaxed);
        }
    }

    /// This rank's number, from 0.
    pub fn rank(&self) -> usize {
        self.ranks().map_or(0, Ranks::rank)
    }

    /// The number of ranks.
    pub fn size(&self) -> usize {
        self.ranks().map_or(1, Ranks::size)
    }

    /// Whether there is more than one rank.
    #[inline]
    pub fn is_distributed(&self) -> bool {
        self.ranks().is_some()
    }

    /// What this rank has communicated so far.
    pub fn traffic(&self) -> Traffic {
        self.shared.as_deref().map_or_else(Traffic::default, |shared| Traffic {
            reductions: shared.reductions.load(Relaxed),
            messages: shared.messages.load(Relaxed),
        })
    }

    /// Replaces each value by its sum over the ranks, in one reduction. Every rank gets the same
    /// bits, and a NaN on any rank spreads.
    #[inline]
    pub fn sum_each(&self, values: &mut [f64]) {
        if let Some(ranks) = self.ranks().filter(|_| !values.is_empty()) {
            self.count(|shared| &shared.reductions);
            ranks.sum(values);
        }
    }

    /// The sum of one value over the ranks.
    #[inline]
    pub fn sum(&self, value: f64) -> f64 {
        let mut values = [value];
        self.sum_each(&mut values);
        values[0]
    }

    /// Whether the flag is set on any rank.
    #[inline]
    pub fn any(&self, flag: bool) -> bool {
        self.sum(f64::from(flag)) > 0.0
    }

    /// The largest of the ranks' values. A NaN on any rank spreads.
    #[inline]
    pub fn max(&self, value: f64) -> f64 {
        self.ranks().map_or(value, |ranks| {
            self.count(|shared| &shared.reductions);
            ranks.max(value)
        })
    }

    /// The whole of a distributed vector, on rank 0. `indices` gives the place of each of this
    /// rank's values.
    pub fn gather(&self, values: &[f64], indices: &[usize]) -> Option<Vec<f64>> {
        let pairs = indices.iter().zip(values);
        let words = pairs.flat_map(|(&index, value)| [index as u64, value.to_bits()]);
        let parts = self.gather_bytes(&words.flat_map(u64::to_le_bytes).collect::<Vec<_>>())?;
        let pairs = parts.iter().flat_map(|part| part.as_chunks::<8>().0.as_chunks::<2>().0);
        let pairs = pairs.map(|&[index, value]| (u64::from_le_bytes(index) as usize, value));
        let mut whole = vec![0.0; pairs.clone().map(|(index, _)| index + 1).max().unwrap_or(0)];
        pairs.for_each(|(index, value)| whole[index] = f64::from_le_bytes(value));
        Some(whole)
    }

    /// Every rank's bytes in the order of the ranks, on rank 0.
    pub(crate) fn gather_bytes(&self, bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
        self.ranks().map_or_else(|| Some(vec![bytes.to_vec()]), |ranks| ranks.gather(bytes))
    }

    /// Replaces `bytes` by those of the rank `root`.
    pub(crate) fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        if let Some(ranks) = self.ranks() {
            ranks.broadcast(root, bytes);
        }
    }

    #[cfg(feature = "cli")]
    pub(crate) fn barrier(&self) {
        if let Some(ranks) = self.ranks() {
            ranks.barrier();
        }
    }

    /// The message of the lowest rank that has one, on every rank.
    pub(crate) fn first_message(&self, message: Option<String>) -> Option<String> {
        let claim = if message.is_some() { self.rank() } else { self.size() };
        let lowest = -self.max(-(claim as f64)) as usize;
        (lowest < self.size()).then(|| {
            let mut bytes = message.unwrap_or_default().into_bytes();
            self.broadcast(lowest, &mut bytes);
            String::from_utf8_lossy(&bytes).into_owned()
        })
    }

    /// Sends values to one rank while receiving from another.
    pub(crate) fn shift(
        &self,
        send: Option<(usize, &[f64])>,
        receive: Option<(usize, &mut [f64])>,
    ) {
        if let Some(ranks) = self.ranks() {
            if send.is_some() {
                self.count(|shared| &shared.messages);
            }
            ranks.shift(send, receive);
        }
    }

    /// The number of ranks that share the cores that this one may use.
    pub(crate) fn core_sharers(&self) -> usize {
        self.ranks().map_or(1, Ranks::core_sharers)
    }

    /// Whether collective calls may come from a thread other than the one that made this.
    pub(super) fn allows_any_thread(&self) -> bool {
        self.ranks().is_none_or(Ranks::allows_any_thread)
    }
}

impl fmt::Debug for Communicator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Communicator(rank {} of {})", self.rank(), self.size())
    }
}
