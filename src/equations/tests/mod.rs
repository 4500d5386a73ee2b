//! Tests of typed equations against closed forms, a plain evaluation and differences.
