//! A bounded stack of saved integrator states.
//!
//! Each pass over the run may fill half the room that is left. When it has, it drops every other
//! one of its own checkpoints and saves half as often. A later pass over one of the resulting gaps
//! does the same with the rest, so the work grows only slowly with the length of the run.

use crate::archive::{Archive, Section};
use crate::integrator::Integrator;

struct Checkpoint {
    time: f64,
    state: Section,
}

pub(super) struct Checkpoints {
    saved: Vec<Checkpoint>,
    /// The bytes that they may take, and the size of the largest so far on any rank.
    budget: usize,
    size: usize,
    /// How many belong to earlier passes.
    inherited: usize,
    /// This pass saves at every `stride`-th chance.
    stride: usize,
    chances: usize,
}

impl Checkpoints {
    /// Saves the start, which is kept whatever the budget.
    pub fn new(budget: usize, integrator: &mut Integrator) -> Self {
        let mut all =
            Self { saved: Vec::new(), budget, size: 1, inherited: 1, stride: 1, chances: 0 };
        all.save(0.0, integrator);
        all
    }

    fn save(&mut self, time: f64, integrator: &mut Integrator) {
        let state = Archive::save(|archive| integrator.persist(archive));
        let bytes = integrator.step_loop.system.norms.ranks.max(state.bytes() as f64);
        self.size = self.size.max(bytes as usize);
        self.saved.push(Checkpoint { time, state });
    }

    /// Saves the integrator if this pass has room, or can make it.
    pub fn offer(&mut self, time: f64, integrator: &mut Integrator) {
        self.chances += 1;
        let room = (self.budget / self.size).saturating_sub(self.inherited).div_ceil(2);
        if !self.chances.is_multiple_of(self.stride) || room == 0 {
            return;
        }
        if self.saved.len() - self.inherited >= room {
            let mut place = 0;
            self.saved.retain(|_| {
                place += 1;
                place <= self.inherited || (place - self.inherited).is_multiple_of(2)
            });
            self.stride *= 2;
        }
        if self.chances.is_multiple_of(self.stride) {
            self.save(time, integrator);
        }
    }

    /// Begins a pass toward a time, from the last checkpoint before it.
    pub fn rewind(&mut self, time: f64, integrator: &mut Integrator) {
        let earlier = self.saved.partition_point(|checkpoint| checkpoint.time.abs() < time.abs());
        self.saved.truncate(earlier.max(1));
        (self.inherited, self.stride, self.chances) = (self.saved.len(), 1, 0);
        if let Some(Checkpoint { state, .. }) = self.saved.last() {
            let loaded = Archive::load(state.clone(), |archive| integrator.persist(archive));
            debug_assert_eq!(loaded, Ok(()), "a `persist` method reads what it wrote");
        }
    }
}
