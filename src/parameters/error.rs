//! Mistakes in a deck, with their places.

/// One or more mistakes in a deck or in the arguments of a call.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0:?}")]
pub struct InputError(Vec<(Vec<String>, String)>);

impl InputError {
    /// A mistake that belongs to no one setting.
    pub fn new(message: impl Into<String>) -> Self {
        Self(vec![(Vec::new(), message.into())])
    }

    /// A mistake in the setting at this path from the deck's root. An array item is named by its
    /// index from 0. The builder adds the file and line.
    pub fn at(path: &[&str], message: impl Into<String>) -> Self {
        Self(vec![(path.iter().map(ToString::to_string).collect(), message.into())])
    }

    /// All of these mistakes in one error, or `Ok` when there are none.
    pub fn gather(errors: impl IntoIterator<Item = Self>) -> Result<(), Self> {
        let all: Vec<_> = errors.into_iter().flat_map(|error| error.0).collect();
        if all.is_empty() { Ok(()) } else { Err(Self(all)) }
    }
}
