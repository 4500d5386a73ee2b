//! The built-in models, and the means to write grid models like them.

mod advection_band;
mod advection_diffusion_1d;
mod advection_diffusion_2d;
mod atmospheric_dispersion;
mod brusselator_2d;
mod diurnal;
mod family;
mod food_web_dae;
mod food_web_ode;
mod heat_2d;
mod sine_cosine;
mod stencil;
#[cfg(test)]
mod tests;

pub use family::ModelSettings;
pub use sine_cosine::SineCosine;
pub use stencil::{
    Edge, GridModel, Node, Preconditioning, Stencil, Transport, WeightedSum, advection_diffusion,
    diffusion,
};
