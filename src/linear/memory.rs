//! Allocations that can be far larger than the state, and so may be refused.

/// The system refused the memory for a matrix or its factors.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct OutOfMemory;

/// An empty vector with this capacity.
pub(crate) fn reserved<T>(capacity: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut values = Vec::new();
    values.try_reserve_exact(capacity).map_err(|_| OutOfMemory)?;
    Ok(values)
}

/// Whether this many bytes are to be had, for an allocation that cannot itself report a refusal.
pub(crate) fn has_room(bytes: usize) -> bool {
    // The compiler would otherwise remove an allocation that nothing uses.
    std::hint::black_box(reserved::<u8>(bytes)).is_ok()
}

/// `vec![value; len]`.
pub(crate) fn filled<T: Clone>(value: T, len: usize) -> Result<Vec<T>, OutOfMemory> {
    let mut values = reserved(len)?;
    values.resize(len, value);
    Ok(values)
}

/// What a place holds, which `make` allocates on first use.
#[inline]
pub(crate) fn get_or_make<T>(
    place: &mut Option<T>,
    make: impl FnOnce() -> Result<T, OutOfMemory>,
) -> Result<&mut T, OutOfMemory> {
    match place {
        Some(value) => Ok(value),
        None => Ok(place.insert(make()?)),
    }
}
