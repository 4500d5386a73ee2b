//! Where in a file a value stands.

use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::formats::{Break, breaks};

/// The decoded text of a deck.
pub(super) struct Source {
    pub name: String,
    pub text: String,
    /// The first line that was not UTF-8, when the encoding had to be guessed.
    pub guessed_line: Option<usize>,
    /// What the paths in it are relative to. It is empty for the working directory.
    pub folder: PathBuf,
    line_starts: Vec<u32>,
    breaks: OnceLock<Vec<Break>>,
}

impl Source {
    pub fn new(
        name: &str,
        text: String,
        guessed_line: Option<usize>,
        folder: PathBuf,
    ) -> Arc<Self> {
        let breaks = text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        Arc::new(Self {
            name: name.to_owned(),
            text,
            guessed_line,
            folder,
            line_starts,
            breaks: OnceLock::new(),
        })
    }

    /// The lines on which YAML's brackets and commas cut an item short.
    pub fn breaks(&self) -> &[Break] {
        self.breaks.get_or_init(|| breaks(&self.text))
    }

    /// The line with this number, counted from 1.
    pub fn line(self: &Arc<Self>, line: usize) -> Place {
        Place { source: self.clone(), line }
    }

    /// The line that holds this byte.
    pub fn line_at(self: &Arc<Self>, offset: usize) -> Place {
        self.line(self.line_starts.partition_point(|&start| start as usize <= offset))
    }
}

/// A line of a deck. It prints as `FILE:LINE`.
#[derive(Clone)]
pub(super) struct Place {
    pub source: Arc<Source>,
    pub line: usize,
}

impl Place {
    /// The cause and the cure, if a bracket or a comma cuts an item on this line short.
    pub fn broken_item(&self) -> Option<&str> {
        self.source.breaks().iter().find(|it| it.line == self.line).map(|it| it.message.as_str())
    }

    pub fn text(&self) -> &str {
        let Source { text, line_starts, .. } = &*self.source;
        let start = |line| line_starts.get(line).map_or(text.len(), |&start| start as usize);
        &text[start(self.line.saturating_sub(1))..start(self.line)]
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.name, self.line)
    }
}

impl fmt::Debug for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
