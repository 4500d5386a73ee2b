//! A model from typed equations: parse, differentiate, compile.
