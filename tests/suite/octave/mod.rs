//! Tests of octave.
