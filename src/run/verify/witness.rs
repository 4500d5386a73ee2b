//! The observer of every solve in a series.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::integrator::{Observer, Occurrence, StepReport};

/// A step that covers less than this share of its length was cut short.
const WHOLE: f64 = 1.0 - 1e-9;

#[derive(Default)]
pub(super) struct Seen<'m> {
    observers: Vec<Box<dyn Observer + 'm>>,
    /// The time reached.
    t: f64,
    pub longest_step: f64,
    /// If they are wanted: the initial time, and the ends of the steps that were not cut short. The
    /// solution may jump at the others, and another solve would jump at a slightly different time.
    pub ends: Option<Vec<f64>>,
}

/// Notes a solve's steps, and passes them on to the caller's observers.
#[derive(Clone)]
pub(super) struct Witness<'m>(Arc<Mutex<Seen<'m>>>);

impl<'m> Witness<'m> {
    pub fn new(observers: Vec<Box<dyn Observer + 'm>>) -> Self {
        Self(Arc::new(Mutex::new(Seen { observers, ..Seen::default() })))
    }

    pub fn seen(&self) -> MutexGuard<'_, Seen<'m>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The observer of a solve that starts at this time.
    pub fn begin(&self, t: f64, keeps_ends: bool) -> Box<dyn Observer + 'm> {
        let mut seen = self.seen();
        (seen.t, seen.longest_step, seen.ends) = (t, 0.0, keeps_ends.then(|| vec![t]));
        Box::new(self.clone())
    }
}

impl Observer for Witness<'_> {
    fn after_step(&mut self, step: &StepReport) -> ControlFlow<()> {
        let seen = &mut *self.seen();
        if !step.is_backward_pass {
            let covered = (step.t - std::mem::replace(&mut seen.t, step.t)).abs();
            seen.longest_step = seen.longest_step.max(covered);
            let is_whole = covered + 2.0 * f64::EPSILON * step.t.abs() >= WHOLE * step.h.abs();
            if let Some(ends) = seen.ends.as_mut().filter(|_| is_whole && covered > 0.0) {
                ends.push(step.t);
            }
        }
        let cancels =
            seen.observers.iter_mut().map(|observer| observer.after_step(step).is_break());
        if cancels.filter(|&it| it).count() > 0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn at_event(&mut self, event: &Occurrence) {
        self.seen().observers.iter_mut().for_each(|observer| observer.at_event(event));
    }
}
