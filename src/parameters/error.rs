//! Mistakes in a deck, with their places.

use std::collections::HashSet;
use std::fmt;

use super::place::Place;

/// How many mistakes an error spells out. The rest are counted.
pub(super) const MOST_SHOWN: usize = 100;

/// One or more mistakes in a deck or in the arguments of a call.
///
/// It prints each as `FILE:LINE: path: message`, above the line of the deck:
///
/// ```text
/// deck.yaml:5: Integrator Settings/Final Tme: unknown setting; did you mean `Final Time`?
///     5 | Final Tme: 10
/// ```
#[derive(Clone)]
pub struct InputError(pub(super) Vec<Remark>);

/// A mistake or a warning.
#[derive(Debug, Clone)]
pub(super) struct Remark {
    pub path: Vec<String>,
    pub place: Option<Place>,
    pub message: String,
}

impl InputError {
    /// A mistake that belongs to no one setting.
    pub fn new(message: impl Into<String>) -> Self {
        Self::at(&[], message)
    }

    /// A mistake in the setting at this path from the deck's root. An array item is named by its
    /// index from 0. The builder adds the file and line.
    pub fn at(path: &[&str], message: impl Into<String>) -> Self {
        Self(vec![Remark::new(path, None, message)])
    }

    /// All of these mistakes in one error, or `Ok` when there are none.
    pub fn gather(errors: impl IntoIterator<Item = Self>) -> Result<(), Self> {
        Self::unless_empty(errors.into_iter().flat_map(|error| error.0).collect())
    }

    /// The mistakes whose paths pass a test, if any do.
    pub(crate) fn retain(mut self, keeps: impl Fn(&[&str]) -> bool) -> Option<Self> {
        self.0.retain(|it| keeps(&it.path.iter().map(String::as_str).collect::<Vec<_>>()));
        Self::unless_empty(self.0).err()
    }

    /// Each mistake once, in the order of the deck's lines. Those without a line come last.
    pub(crate) fn in_order(mut self) -> Self {
        let line = |it: &Remark| it.place.as_ref().map_or(usize::MAX, |place| place.line);
        let mut seen = HashSet::new();
        self.0.retain(|it| seen.insert((line(it), it.path.clone(), it.message.clone())));
        self.0.sort_by_key(line);
        self
    }

    pub(super) fn on(place: Place, message: impl Into<String>) -> Self {
        Self(vec![Remark { path: Vec::new(), place: Some(place), message: message.into() }])
    }

    pub(super) fn unless_empty(mistakes: Vec<Remark>) -> Result<(), Self> {
        if mistakes.is_empty() { Ok(()) } else { Err(Self(mistakes)) }
    }
}

impl Remark {
    pub fn new(
        path: &[impl AsRef<str>],
        place: Option<&Place>,
        message: impl Into<String>,
    ) -> Self {
        let path = path.iter().map(|name| excerpt(name.as_ref(), 200)).collect();
        Self { path, place: place.cloned(), message: message.into() }
    }
}

/// Users' text as it is safe to print: short, on one line, and with no terminal controls.
pub(super) fn excerpt(text: &str, length: usize) -> String {
    let mut chars = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut shown: String = chars.by_ref().take(length).collect();
    shown.extend(chars.next().map(|_| '…'));
    shown
}

/// Users' text in backquotes, for a message.
pub(super) fn quoted(text: &str) -> String {
    format!("`{}`", excerpt(text, 80))
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = &self.place {
            write!(f, "{place}: ")?;
        }
        for (depth, name) in self.path.iter().enumerate() {
            match name.parse::<u32>() {
                _ if depth == 0 => f.write_str(name)?,
                Ok(index) => write!(f, " (item {})", u64::from(index) + 1)?,
                Err(_) => write!(f, "/{name}")?,
            }
        }
        write!(f, "{}{}", if self.path.is_empty() { "" } else { ": " }, self.message)
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.len() > 1 {
            writeln!(f, "{} mistakes", self.0.len())?;
        }
        for (index, mistake) in self.0.iter().take(MOST_SHOWN).enumerate() {
            write!(f, "{}{mistake}", if index == 0 { "" } else { "\n" })?;
            if let Some(place) = mistake.place.as_ref().filter(|it| !it.text().trim().is_empty()) {
                write!(f, "\n{:>5} | {}", place.line, excerpt(place.text().trim(), 120))?;
            }
        }
        if self.0.len() > MOST_SHOWN {
            write!(f, "\nand {} more", self.0.len() - MOST_SHOWN)?;
        }
        Ok(())
    }
}

/// The same as `Display`, since this is what `main` and `unwrap` print.
impl fmt::Debug for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for InputError {}
