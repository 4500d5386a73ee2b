//! Tests of rythmos.
