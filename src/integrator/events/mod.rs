//! Events and switches: finding them inside a step, and restarting after them.

mod handler;
mod jump;
mod locator;
mod omissions;
mod recurrence;
mod rest;
mod signals;

pub(super) use handler::{EventHandler, Interruption};
pub(crate) use jump::{Jump, Trigger, delays, follow_delays, with_changes};
