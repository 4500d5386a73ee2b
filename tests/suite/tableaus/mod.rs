//! Tests of tableaus.
