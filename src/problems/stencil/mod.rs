//! Models of transport and reaction on a grid, from the equations of one node.

mod equations;
mod kernels;
mod links;
mod mesh;
mod model;
mod preconditioner;
mod weighted_sum;

pub use equations::{
    Edge, Node, Preconditioning, Stencil, Transport, advection_diffusion, diffusion,
};
pub use model::GridModel;
pub use weighted_sum::WeightedSum;
