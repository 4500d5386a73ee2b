//! A bounded stack of saved integrator states.
//!
//! Each pass over the run may fill half the room that is left. When it has, it drops every other
//! one of its own checkpoints and saves half as often. A later pass over one of the resulting gaps
//! does the same with the rest, so the work grows only slowly with the length of the run.

use crate::archive::{Archive, Section};
use crate::integrator::Integrator;

/// Where in the run a checkpoint lies: the time since the start, and the calls that led there.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Place {
    pub time: f64,
    pub calls: usize,
}

pub(super) struct Checkpoints {
    places: Vec<Place>,
    states: Vec<Section>,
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
        let (places, states) = Default::default();
        let mut all = Self { places, states, budget, size: 1, inherited: 1, stride: 1, chances: 0 };
        all.save(Place::default(), integrator);
        all
    }

    fn save(&mut self, place: Place, integrator: &mut Integrator) {
        let state = Archive::save(|archive| integrator.persist(archive));
        let bytes = integrator.step_loop.system.norms.ranks.max(state.bytes() as f64);
        self.size = self.size.max(bytes as usize);
        self.places.push(place);
        self.states.push(state);
    }

    /// Saves the integrator if this pass has room, or can make it.
    pub fn offer(&mut self, place: Place, integrator: &mut Integrator) {
        self.chances += 1;
        let room = (self.budget / self.size).saturating_sub(self.inherited).div_ceil(2);
        if !self.chances.is_multiple_of(self.stride) || room == 0 {
            return;
        }
        if self.places.len() - self.inherited >= room {
            thin(&mut self.places, self.inherited);
            thin(&mut self.states, self.inherited);
            self.stride *= 2;
        }
        if self.chances.is_multiple_of(self.stride) {
            self.save(place, integrator);
        }
    }

    /// Begins a pass toward a time, from the last checkpoint before it.
    pub fn rewind(&mut self, time: f64, integrator: &mut Integrator) {
        let kept = self.places.partition_point(|place| place.time.abs() < time.abs()).max(1);
        self.places.truncate(kept);
        self.states.truncate(kept);
        (self.inherited, self.stride, self.chances) = (kept, 1, 0);
        let loaded = self.load_last(integrator);
        debug_assert!(loaded.is_some(), "a `persist` method reads what it wrote");
    }

    /// Puts the integrator at the last checkpoint, if that fits it.
    pub fn load_last(&self, integrator: &mut Integrator) -> Option<Place> {
        let state = self.states.last().filter(|_| self.states.len() == self.places.len())?;
        Archive::load(state.clone(), |archive| integrator.persist(archive)).ok()?;
        self.places.last().copied()
    }

    /// Saves or loads those of the first pass.
    pub fn persist(&mut self, archive: &mut Archive) {
        for count in [&mut self.size, &mut self.stride, &mut self.chances] {
            archive.count(count);
        }
        (self.size, self.stride) = (self.size.max(1), self.stride.max(1));
        archive.list(&mut self.places, Place::default(), |archive, place| {
            archive.number(&mut place.time);
            archive.count(&mut place.calls);
        });
        archive.sections(&mut self.states);
    }
}

/// Drops every other item after the first `kept`.
fn thin<T>(items: &mut Vec<T>, kept: usize) {
    let mut place = 0;
    items.retain(|_| {
        place += 1;
        place <= kept || (place - kept).is_multiple_of(2)
    });
}
