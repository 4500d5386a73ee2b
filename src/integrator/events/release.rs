//! Gives up locating the switches of an array's elements once they cut nearly every step short.
//!
//! A flux limiter switches in some cell at every instant, and a front passes one node after another.
//! Each restart costs a pass over the whole state, while the error test alone can follow such switches.

use std::ops::Range;

use crate::archive::Archive;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Reach, Switches};

/// The cuts that are borne, beyond one for each step that was not cut: so many for switches between
/// neighbours, and for the kinks of single elements this many divided by the number of states.
const CUTS_BETWEEN_NEIGHBOURS: f64 = 1000.0;
const ELEMENTS_RESTARTED: f64 = 5e6;

#[derive(Default)]
pub(super) struct Release {
    /// For the two kinds: the balance of cuts, and whether it has been let go.
    cuts: [f64; 2],
    is_released: [bool; 2],
    /// The guards that are no longer watched.
    guards: Vec<Range<usize>>,
}

fn kind(switches: &dyn Switches, guard: usize) -> Option<usize> {
    match switches.reach(guard) {
        Reach::Neighbours => Some(0),
        Reach::Element => switches.is_continuous(guard).then_some(1),
        Reach::Scalars => None,
    }
}

impl Release {
    pub fn after_whole_step(&mut self) {
        self.cuts = self.cuts.map(|cuts| (cuts - 1.0).max(0.0));
    }

    /// Counts a cut by these guards, and tells whether some of them are now let go. Those that would
    /// otherwise end the run, as `is_stuck` says, are let go at once. Collective.
    pub fn after_cut(
        &mut self,
        switches: &dyn Switches,
        guards: &[usize],
        is_stuck: bool,
        step_loop: &mut StepLoop,
    ) -> bool {
        let Some((kind, guard)) =
            guards.iter().filter_map(|&it| Some((kind(switches, it)?, it))).min()
        else {
            return false;
        };
        let system = &step_loop.system;
        let states = system.norms.ranks.sum(system.layout().states as f64);
        self.cuts[kind] += 1.0;
        let most = [CUTS_BETWEEN_NEIGHBOURS, f64::INFINITY][kind].min(ELEMENTS_RESTARTED / states);
        if self.cuts[kind] <= most && !is_stuck {
            return false;
        }
        self.is_released[kind] = true;
        self.list_guards(switches);
        let time = step_loop.clock.show(step_loop.current.t);
        step_loop.warnings.once("released switches", || {
            format!(
                "from t = {time}, switches such as `{}` are left to the error test, since some element \
                 crosses one at nearly every step. A brief pulse through them could be missed, and \
                 derivatives take no account of where they move; `Locate Switches: false` chooses this \
                 from the start",
                switches.text(guard)
            )
        });
        true
    }

    fn list_guards(&mut self, switches: &dyn Switches) {
        self.guards.clear();
        let is_released =
            |&guard: &usize| kind(switches, guard).is_some_and(|kind| self.is_released[kind]);
        for guard in (0..switches.guard_count()).filter(is_released) {
            match self.guards.last_mut() {
                Some(last) if last.end == guard => last.end += 1,
                _ => self.guards.push(guard..guard + 1),
            }
        }
    }

    /// Writes the guards' values, with 1 for those that are let go.
    pub fn read(&self, values: &mut [f64], evaluate: impl FnOnce(&mut [f64])) {
        if self.guards.first().is_none_or(|first| first.len() < values.len()) {
            evaluate(values);
        }
        self.guards.iter().for_each(|range| values[range.clone()].fill(1.0));
    }

    /// Lets each switch that is let go take the branch that any point selects.
    pub fn free(&self, switches: &dyn Switches, branches: &mut [f64]) {
        self.guards
            .iter()
            .cloned()
            .flatten()
            .for_each(|guard| branches[switches.branch_of(guard)] = f64::NAN);
    }

    pub fn persist(&mut self, switches: &dyn Switches, archive: &mut Archive) {
        archive.advisory("released switches", |archive| {
            archive.numbers(&mut self.cuts);
            self.is_released.iter_mut().for_each(|flag| archive.flag(flag));
        });
        if archive.is_loading() {
            self.list_guards(switches);
        }
    }
}
