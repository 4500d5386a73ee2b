//! The parameter reference and the JSON Schema.

mod html;
mod json_schema;
mod markdown;
mod outline;

use crate::parameters::schema::{List, compile};
use outline::Outline;

/// The reference for every setting, generated from the declarations that decks are checked against.
///
/// It includes whatever the running program has added with [`register!`](crate::register).
#[derive(Debug, Clone)]
pub struct Manual {
    root: List,
}

impl Default for Manual {
    fn default() -> Self {
        Self::new()
    }
}

impl Manual {
    /// The manual of every setting that a deck may hold.
    pub fn new() -> Self {
        Self::of(&schemars::schema_for!(crate::deck::Deck))
    }

    /// The manual of the settings struct that has this schema.
    pub(crate) fn of(schema: &schemars::Schema) -> Self {
        Self { root: compile(schema) }
    }

    /// Linked Markdown pages for one folder, as file names with their text. The first is the index.
    pub fn markdown(&self) -> Vec<(String, String)> {
        markdown::pages(&Outline::new(&self.root))
    }

    /// One searchable HTML page, which needs no other file.
    pub fn html(&self) -> String {
        html::page(&Outline::new(&self.root))
    }

    /// A JSON Schema from which editors complete and check decks.
    pub fn json_schema(&self) -> String {
        format!("{:#}\n", json_schema::document(&self.root))
    }
}

#[cfg(test)]
mod tests;
