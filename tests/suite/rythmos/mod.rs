//! What Rythmos does, what it gets wrong, and that each of its settings takes effect.
mod buffer;
mod controls;
mod deck;
mod defects;
mod every_method;
mod parity;
mod reporting;
