//! The `IntegratorBuilder`, and what its methods return: the library's way in.

mod column_names;
mod integrator_builder;
mod recording;
mod setup;
mod sweep;
mod sweep_table;
#[cfg(test)]
mod tests;
#[cfg(feature = "cli")]
mod validation;

pub use column_names::ColumnNames;
pub use integrator_builder::IntegratorBuilder;
pub use recording::Recording;
pub use setup::Setup;
pub use sweep::Sweep;
pub use sweep_table::{SweepMember, SweepTable};
#[cfg(feature = "cli")]
pub(crate) use validation::{mistakes_with, mistakes_with_names_alone};
