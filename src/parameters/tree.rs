//! The list and its values.

use std::borrow::Cow;
use std::fmt;

use indexmap::IndexMap;

use super::error::quoted;
use super::names::same;
use super::number::{format_double, parse_bool, parse_digits, parse_double};
use super::place::Place;

/// An ordered, hierarchical list of named values: a deck in memory.
///
/// A path such as `Integrator Settings/Final Time` names a value through its sublists. A slash
/// between two digits, as in `Explicit 3/8 Rule`, is part of a name, and so is `\/`.
///
/// ```
/// use tempora::ParameterList;
///
/// let mut deck = ParameterList::from_text("Output: {Times: [0.5, 1]}", "deck.yaml")?;
/// deck.set("Integrator Settings/Final Time", 2.0);
/// assert_eq!(deck.get("Output/Times")?, Some(vec![0.5, 1.0]));
/// assert_eq!(ParameterList::from_text(&deck.to_xml(), "deck.xml")?, deck);
/// # Ok::<(), tempora::InputError>(())
/// ```
#[derive(Clone, Default)]
pub struct ParameterList {
    pub(super) entries: IndexMap<String, ParameterValue>,
    /// The name that a Teuchos file gives to its root.
    pub(super) root_name: Option<String>,
}

/// A bool, a number, a text, an array or a sublist. It is made with `From`.
#[derive(Clone)]
pub struct ParameterValue {
    pub(super) content: Content,
    pub(super) place: Option<Place>,
    /// It was set after the deck was read, so it wins over another spelling of its name.
    pub(super) overrides: bool,
    /// A mistake in it that is already reported.
    pub(super) flaw: Option<Flaw>,
}

/// Why a value may not be what the user meant.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Flaw {
    /// It is not what the user wrote, so nothing can be said about it.
    Garbled,
    /// Its name is also given another value.
    Contradicted,
}

#[derive(Clone, PartialEq)]
pub(super) enum Content {
    Scalar(Scalar),
    Array(Vec<ParameterValue>),
    List(Box<ParameterList>),
}

/// A scalar keeps its spelling, since only the setting that receives it knows whether `no` is a
/// bool or a name.
#[derive(Clone)]
pub(super) struct Scalar {
    pub text: String,
    pub kind: Kind,
}

/// The type that a scalar was written with.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Bool,
    Int,
    Double,
    Text,
}

impl ParameterList {
    /// An empty list.
    pub fn new() -> Self {
        Self::default()
    }

    /// The names in this list, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// Whether the list holds nothing.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Where the entry spelt exactly so is, or else the last one spelt loosely so.
    pub(super) fn position(&self, name: &str) -> Option<usize> {
        let loosely = || self.entries.keys().rposition(|key| same(key, name));
        self.entries.get_index_of(name).or_else(loosely)
    }

    pub(super) fn entry(&self, name: &str) -> Option<&ParameterValue> {
        self.position(name).map(|index| &self.entries[index])
    }

    pub(super) fn take(&mut self, name: &str) -> Option<ParameterValue> {
        self.entries.shift_remove_index(self.position(name)?).map(|(_, value)| value)
    }

    /// The entries that are lists.
    pub(super) fn sublists(&self) -> impl Iterator<Item = (&str, &Self)> {
        self.entries.iter().filter_map(|(name, value)| Some((name.as_str(), value.as_list()?)))
    }
}

impl ParameterValue {
    pub(super) fn new(content: Content, place: Option<Place>) -> Self {
        Self { content, place, overrides: false, flaw: None }
    }

    pub(super) fn scalar(text: impl Into<String>, kind: Kind) -> Self {
        Self::new(Content::Scalar(Scalar { text: text.into(), kind }), None)
    }

    pub(super) fn placed(self, place: Option<Place>) -> Self {
        Self { place, ..self }
    }

    pub(super) fn as_list(&self) -> Option<&ParameterList> {
        if let Content::List(list) = &self.content { Some(list) } else { None }
    }

    pub(super) fn as_text(&self) -> Option<&str> {
        if let Content::Scalar(scalar) = &self.content { Some(&scalar.text) } else { None }
    }

    /// Whether this is a name with nothing after it, `{}` or `[]`.
    pub(super) fn is_empty(&self) -> bool {
        match &self.content {
            Content::Scalar(_) => false,
            Content::Array(items) => items.is_empty(),
            Content::List(list) => list.is_empty(),
        }
    }

    /// Takes in a second value that was given the same name. Lists are joined, so that every name
    /// in either is known; of other values that differ, neither can be trusted.
    pub(super) fn absorb(&mut self, second: Self) {
        match (&mut self.content, second.content) {
            (Content::List(list), Content::List(more)) => {
                for (name, value) in more.entries {
                    match list.entries.get_mut(&name) {
                        Some(first) => first.absorb(value),
                        None => _ = list.entries.insert(name, value),
                    }
                }
            }
            (first, second) if *first == second => {}
            _ => self.flaw = self.flaw.or(Some(Flaw::Contradicted)),
        }
    }

    /// The message for a value of the wrong form.
    pub(super) fn is_not(&self, expected: &str) -> String {
        let found = match &self.content {
            _ if self.is_empty() => "nothing".to_owned(),
            Content::Scalar(scalar) => quoted(&scalar.text),
            Content::Array(_) => "an array".to_owned(),
            Content::List(_) => "a list of `name: value`".to_owned(),
        };
        format!("expected {expected}, found {found}")
    }
}

impl Scalar {
    /// The type and spelling that any other reader understands. What does not spell a value of its
    /// type is text.
    pub fn standard(&self) -> (Kind, Cow<'_, str>) {
        let double = || {
            let value = parse_double(&self.text).filter(|value| value.is_finite())?;
            Some((Kind::Double, format_double(value)))
        };
        let respelt = match self.kind {
            Kind::Bool => parse_bool(&self.text).map(|value| (Kind::Bool, value.to_string())),
            Kind::Int => {
                parse_digits(&self.text).map(|n| (Kind::Int, n.to_string())).or_else(double)
            }
            Kind::Double => double(),
            Kind::Text => None,
        };
        respelt.map_or((Kind::Text, Cow::from(&self.text)), |(kind, text)| (kind, text.into()))
    }
}

impl PartialEq for Scalar {
    fn eq(&self, other: &Self) -> bool {
        match (self.standard(), other.standard()) {
            ((Kind::Int, a), (Kind::Double, b)) | ((Kind::Double, a), (Kind::Int, b)) => {
                parse_double(&a) == parse_double(&b)
            }
            (a, b) => a == b,
        }
    }
}

/// Values are compared by meaning, wherever and however they were written.
impl PartialEq for ParameterValue {
    fn eq(&self, other: &Self) -> bool {
        self.content == other.content
    }
}

/// Equal lists have the same names in the same order, with equal values.
impl PartialEq for ParameterList {
    fn eq(&self, other: &Self) -> bool {
        self.entries.iter().eq(&other.entries)
    }
}

impl fmt::Debug for ParameterValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.content {
            Content::Scalar(scalar) if scalar.kind == Kind::Text => scalar.text.fmt(f),
            Content::Scalar(scalar) => f.write_str(&scalar.text),
            Content::Array(items) => items.fmt(f),
            Content::List(list) => list.fmt(f),
        }
    }
}

impl fmt::Debug for ParameterList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.entries.fmt(f)
    }
}
