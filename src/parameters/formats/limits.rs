//! Bounds on a deck, far above real use, that keep the time and memory to read one small.

/// The size of a file, and of its text once aliases are expanded.
pub const BYTES: usize = 32 << 20;
/// How deep lists and arrays nest.
pub const DEPTH: usize = 64;
/// The number of names and values, once aliases are expanded.
pub const VALUES: usize = 2_000_000;
/// The characters in one YAML value. The parser holds every token of some bracketed values before
/// it gives the first, at a hundred bytes each.
pub const LOOKAHEAD: usize = 4_000_000;

pub fn too_long() -> String {
    format!(
        "one value is longer than the limit of {LOOKAHEAD} characters; write it over indented lines, without brackets"
    )
}

pub fn too_large() -> String {
    format!("the deck is larger than the limit of {} MiB", BYTES >> 20)
}

pub fn too_deep() -> String {
    format!("the nesting is deeper than the limit of {DEPTH} levels")
}

pub fn too_many() -> String {
    format!("the deck has more than the limit of {VALUES} names and values")
}
