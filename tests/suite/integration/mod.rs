//! The driver: events, switches, DAEs, failures and the `Integrator` interface.

mod allocation;
mod constraints;
mod daes;
mod events;
mod failures;
mod harness;
mod hazards;
mod interface;
mod jumping_events;
mod properties;
mod resets;
mod responses;
mod roots;
mod small_states;
mod switches;
mod times;
mod zeros;
