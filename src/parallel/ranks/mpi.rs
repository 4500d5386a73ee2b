//! Every call into MPI.

use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, ThreadId};

use mpi::collective::SystemOperation;
use mpi::environment::{self, Threading};
use mpi::point_to_point::send_receive_into;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use super::affinity;

/// A sum with up to this many terms over all ranks takes one round of messages instead of two.
const GATHERED_TERMS: usize = 4096;

/// MPI counts in `i32`, so longer messages go in pieces.
const LONGEST_MESSAGE: usize = 1 << 30;

/// Lets one thread at a time into MPI, and holds the space for the terms of a reduction.
static TURN: Mutex<Vec<f64>> = Mutex::new(Vec::new());

/// Two or more ranks, on a communicator that carries no one else's messages.
pub(super) struct Ranks {
    handle: ManuallyDrop<SimpleCommunicator>,
    rank: usize,
    size: usize,
    core_sharers: usize,
    /// The one thread that may call MPI, where MPI was started with that limit.
    only_thread: Option<ThreadId>,
}

#[allow(unsafe_code)]
// SAFETY: the handle is used only during a `turn`, which keeps to MPI's level of thread support.
unsafe impl Send for Ranks {}
#[allow(unsafe_code)]
// SAFETY: as for `Send`.
unsafe impl Sync for Ranks {}

impl Ranks {
    /// `None` for a single rank.
    pub fn duplicate(communicator: &impl Communicator) -> Option<Self> {
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        let is_confined = environment::threading_support() < Threading::Serialized;
        (communicator.size() > 1).then(|| Self {
            handle: ManuallyDrop::new(communicator.duplicate()),
            rank: communicator.rank() as usize,
            size: communicator.size() as usize,
            core_sharers: count_sharers(&communicator.split_shared(0)),
            only_thread: is_confined.then(|| thread::current().id()),
        })
    }

    fn may_call(&self) -> bool {
        self.only_thread.is_none_or(|only| only == thread::current().id())
    }

    fn turn(&self) -> MutexGuard<'static, Vec<f64>> {
        assert!(
            self.may_call(),
            "to use MPI from another thread, start it with `Serialized` support"
        );
        TURN.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn rank(&self) -> usize {
        self.rank
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn core_sharers(&self) -> usize {
        self.core_sharers
    }

    pub fn allows_any_thread(&self) -> bool {
        self.only_thread.is_none()
    }

    /// `MPI_Allreduce` need not give every rank the same bits, and ranks that disagree on a norm
    /// take different steps. So all add the same terms in the same order, or one adds for all.
    pub fn sum(&self, values: &mut [f64]) {
        let mut terms = self.turn();
        let count = values.len();
        terms.clear();
        if count * self.size <= GATHERED_TERMS {
            terms.resize(count * self.size, 0.0);
            self.handle.all_gather_into(values, &mut terms[..]);
            for (i, value) in values.iter_mut().enumerate() {
                *value = terms[i..].iter().step_by(count).sum();
            }
            return;
        }
        let root = self.handle.process_at_rank(0);
        if self.rank == 0 {
            terms.extend_from_slice(values);
            root.reduce_into_root(&terms[..], values, SystemOperation::sum());
        } else {
            root.reduce_into(values, SystemOperation::sum());
        }
        root.broadcast_into(values);
    }

    pub fn max(&self, value: f64) -> f64 {
        let mut terms = self.turn();
        terms.resize(self.size, 0.0);
        self.handle.all_gather_into(&value, &mut terms[..]);
        let larger = |a: f64, &b: &f64| if b > a || b.is_nan() { b } else { a };
        terms.iter().fold(f64::NEG_INFINITY, larger)
    }

    #[cfg(feature = "cli")]
    pub fn barrier(&self) {
        let _turn = self.turn();
        self.handle.barrier();
    }

    pub fn broadcast(&self, root: usize, bytes: &mut Vec<u8>) {
        let _turn = self.turn();
        let root = self.handle.process_at_rank(root as i32);
        let mut len = bytes.len();
        root.broadcast_into(&mut len);
        bytes.resize(len, 0);
        bytes.chunks_mut(LONGEST_MESSAGE).for_each(|piece| root.broadcast_into(piece));
    }

    pub fn gather(&self, bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
        let _turn = self.turn();
        if self.rank != 0 {
            let root = self.handle.process_at_rank(0);
            root.send(&bytes.len());
            bytes.chunks(LONGEST_MESSAGE).for_each(|piece| root.send(piece));
            return None;
        }
        let mut parts = vec![bytes.to_vec()];
        for sender in (1..self.size).map(|rank| self.handle.process_at_rank(rank as i32)) {
            let mut part = vec![0; sender.receive::<usize>().0];
            for piece in part.chunks_mut(LONGEST_MESSAGE) {
                sender.receive_into(piece);
            }
            parts.push(part);
        }
        Some(parts)
    }

    /// Sends to one rank while receiving from another.
    pub fn shift(&self, send: Option<(usize, &[f64])>, receive: Option<(usize, &mut [f64])>) {
        let _turn = self.turn();
        let process = |rank: usize| self.handle.process_at_rank(rank as i32);
        match (send, receive) {
            (Some((to, values)), Some((from, space))) => {
                send_receive_into(values, &process(to), space, &process(from));
            }
            (Some((to, values)), None) => process(to).send(values),
            (None, Some((from, space))) => {
                process(from).receive_into(space);
            }
            (None, None) => {}
        }
    }
}

/// How many of one machine's ranks may run on this one's cores.
fn count_sharers(machine: &SimpleCommunicator) -> usize {
    let own = affinity::allowed();
    let mut all = vec![0; own.len() * machine.size() as usize];
    machine.all_gather_into(&own[..], &mut all[..]);
    affinity::sharers(&own, &all)
}

impl Drop for Ranks {
    fn drop(&mut self) {
        // A model may outlive MPI, which has then freed the communicator itself.
        if self.may_call() && !environment::is_finalized() {
            let _turn = self.turn();
            #[allow(unsafe_code)]
            // SAFETY: the handle is not used again.
            unsafe {
                ManuallyDrop::drop(&mut self.handle);
            }
        }
    }
}

/// MPI itself, which ends when this is dropped.
#[cfg(feature = "cli")]
pub(super) struct World(environment::Universe);

#[cfg(feature = "cli")]
impl World {
    pub fn start() -> Result<Self, &'static str> {
        let started = mpi::initialize_with_threading(Threading::Serialized);
        started.map(|(universe, _)| Self(universe)).ok_or("MPI has been started already")
    }

    pub fn ranks(&self) -> Option<Ranks> {
        Ranks::duplicate(&self.0.world())
    }
}

#[cfg(feature = "cli")]
impl Drop for World {
    fn drop(&mut self) {
        // The other ranks are waiting for this one in some collective call.
        if thread::panicking() {
            self.0.world().abort(1);
        }
    }
}
