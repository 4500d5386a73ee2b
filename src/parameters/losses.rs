//! The settings that a deck gives but that could not be read.

use std::collections::BTreeSet;

/// Paths whose values were dropped or replaced because of a mistake. What a later check finds wrong
/// with such a value says nothing about the deck.
#[derive(Debug, Clone, Default)]
pub(crate) struct Losses(pub(super) BTreeSet<Vec<String>>);

impl Losses {
    pub fn add(&mut self, path: &[&str]) {
        self.0.insert(owned(path));
    }

    /// Whether the value at this path is lost as a whole.
    pub fn covers(&self, path: &[&str]) -> bool {
        let path = owned(path);
        (1..=path.len()).any(|depth| self.0.contains(&path[..depth]))
    }

    /// Whether any of the value at this path is lost.
    pub fn touches(&self, path: &[&str]) -> bool {
        let start = owned(path);
        let next = self.0.range(start.clone()..).next();
        next.is_some_and(|lost| lost.starts_with(&start)) || self.covers(path)
    }
}

fn owned(path: &[&str]) -> Vec<String> {
    path.iter().map(ToString::to_string).collect()
}
