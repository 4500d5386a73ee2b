//! The events that fire at known times, in the order in which they come due.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use super::firing::Firing;
use super::jump::Timing;
use super::timetable::Series;
use crate::archive::Archive;
use crate::integrator::clock::Clock;
use crate::integrator::step_loop::StepLoop;
use crate::model::{Event, Occasion};
use crate::parameters::InputError;

struct Entry {
    event: usize,
    interrupts: bool,
    series: Series,
    /// How many of its times have come.
    passed: usize,
}

/// An entry's next time, multiplied by the direction of the run. The earliest is the greatest.
struct Due(f64, usize);

impl Ord for Due {
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.total_cmp(&self.0).then(other.1.cmp(&self.1))
    }
}

impl PartialOrd for Due {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Due {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Due {}

#[derive(Default)]
pub(super) struct Agenda {
    entries: Vec<Entry>,
    queue: BinaryHeap<Due>,
}

impl Agenda {
    /// It is empty until it is [rewound](Self::rewind). Collective.
    pub fn new(events: &[Event], step_loop: &mut StepLoop) -> Result<Self, InputError> {
        let mut entries = Vec::new();
        for (index, event) in events.iter().enumerate() {
            if let Occasion::Time(table) = &event.occasion {
                let series = Series::new(&event.name, table, step_loop)?;
                entries.push(Entry {
                    event: index,
                    interrupts: event.interrupts(),
                    series,
                    passed: 0,
                });
            }
        }
        Ok(Self { entries, queue: BinaryHeap::new() })
    }

    pub fn has_entries(&self) -> bool {
        !self.entries.is_empty()
    }

    /// Goes to the start of the run.
    pub fn rewind(&mut self, clock: &Clock) {
        self.entries.iter_mut().for_each(|entry| entry.passed = 0);
        self.refill(clock);
    }

    fn refill(&mut self, clock: &Clock) {
        self.queue.clear();
        (0..self.entries.len()).for_each(|index| self.enqueue(clock, index));
    }

    fn enqueue(&mut self, clock: &Clock, index: usize) {
        let Entry { series, passed, .. } = &self.entries[index];
        self.queue.extend(series.time(clock, *passed).map(|t| Due(clock.direction * t, index)));
    }

    /// The next time within the run. One that only rounding keeps from either end is that end.
    #[inline]
    pub fn next_time(&self, clock: &Clock) -> Option<f64> {
        let t = clock.direction * self.queue.peek()?.0;
        if !clock.precedes(clock.start + clock.rounding(clock.start), t) {
            Some(clock.start)
        } else if clock.precedes(clock.end + clock.rounding(clock.end), t) {
            None
        } else {
            Some(if clock.is_at_end(t) { clock.end } else { t })
        }
    }

    /// The next time, if `t` has reached it up to rounding.
    #[inline]
    pub fn due_at(&self, clock: &Clock, t: f64) -> Option<f64> {
        self.next_time(clock).filter(|&due| !clock.precedes(t + clock.rounding(t), due))
    }

    /// Adds the firings that are due at `t`, and returns their exact time if there are any.
    pub fn take(&mut self, step_loop: &StepLoop, t: f64, firings: &mut Vec<Firing>) -> Option<f64> {
        let (clock, ranks) = (&step_loop.clock, &step_loop.system.norms.ranks);
        let due = self.due_at(clock, t)?;
        while self.due_at(clock, due).is_some()
            && let Some(Due(_, index)) = self.queue.pop()
        {
            let Entry { event, interrupts, series, passed } = &mut self.entries[index];
            let timing = interrupts.then(|| Timing::Of(series.trigger(*passed, ranks)));
            firings.push(Firing::new(*event, timing));
            *passed += 1;
            self.enqueue(clock, index);
        }
        Some(due)
    }

    pub fn persist(&mut self, clock: &Clock, archive: &mut Archive) {
        for entry in &mut self.entries {
            archive.index(&mut entry.passed, u32::MAX as usize);
        }
        if archive.is_loading() {
            self.refill(clock);
        }
    }
}
