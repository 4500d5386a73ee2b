//! Events and switches: finding them inside a step, and restarting after them.
//!
//! The `locator` finds where `signals` cross, the `agenda` knows the times that are due, and
//! `conditions` are worked out from the signals. The `handler` gathers the `firing`s of all three, and
//! `instant` applies them as `jump`s.

mod agenda;
mod branches;
mod conditions;
mod firing;
mod handler;
mod instant;
mod jump;
mod locator;
mod omissions;
mod recurrence;
mod release;
mod rest;
mod resumption;
mod signals;
mod sliding;
mod stance;
mod timetable;

pub(super) use firing::Interruption;
pub(super) use handler::EventHandler;
pub(super) use jump::apply_reset;
pub(crate) use jump::{Jump, Timing, Trigger, follow_delays, rate, with_changes};
