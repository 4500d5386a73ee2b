//! The built-in models.

mod family;
mod sine_cosine;

pub use family::ModelSettings;
pub use sine_cosine::SineCosine;
