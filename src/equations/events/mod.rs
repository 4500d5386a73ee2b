//! Turns a deck's events into a model's.
//!
//! A [`Cue`] and an [`EventDraft`] hold an event's expressions as nodes. An [`EventPlan`] adds to the
//! graph what must be watched for them, and then compiles it all.

mod draft;
mod plan;
mod portion;
mod watched;

pub(super) use draft::{Cue, EventDraft};
pub(super) use plan::EventPlan;
