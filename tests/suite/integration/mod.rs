//! Tests of integration.
