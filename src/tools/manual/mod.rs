//! The parameter reference and the JSON Schema.
