//! The driver: events, switches, DAEs, failures and the `Integrator` interface.

mod allocation;
mod conditions;
mod constraints;
mod daes;
mod events;
mod failures;
mod fixed_steps;
mod harness;
mod hazards;
mod high_index;
mod interface;
mod jumping_events;
mod kernels;
mod omissions;
mod properties;
mod resets;
mod respelling;
mod responses;
mod roots;
mod second_tries;
mod set_parameters;
mod singularities;
mod sliding;
mod small_states;
mod steady;
mod switches;
mod timed_events;
mod times;
mod verify;
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
mod work;
mod zeros;

pub use high_index::FALL;
