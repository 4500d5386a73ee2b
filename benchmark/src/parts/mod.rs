//! One file for each part of the benchmark.

pub mod arrays;
pub mod cores;
pub mod equations;
pub mod gradients;
pub mod growth;
pub mod krylov;
pub mod multiples;
pub mod ranks;
pub mod small;
