//! Events and switches: finding them inside a step, and restarting after them.

mod jump;
mod locator;
mod recurrence;
mod rest;
mod signals;
mod tracker;

pub(crate) use jump::{Jump, Trigger, delays, follow_delays, with_changes};
pub(super) use tracker::{Interruption, Tracker};
