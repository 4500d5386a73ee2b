//! One file or folder per family of methods.

pub(crate) mod tableau;
