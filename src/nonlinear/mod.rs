//! Newton and fixed-point iterations, and consistent starts.

pub(crate) mod matrix;
