//! Tests of convergence.
