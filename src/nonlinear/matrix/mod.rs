//! The iteration matrix of a model.
