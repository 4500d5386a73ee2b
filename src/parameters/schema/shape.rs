//! The valid settings, as a tree that the checker and the manual both walk.

use serde_json::Value;

use crate::parameters::names::{fold, same};

/// The values that a setting takes.
#[derive(Debug, Clone)]
pub(crate) enum Shape {
    Any,
    Bool,
    Integer(Range),
    Number(Range),
    Text,
    /// One of some names, each with its meaning.
    Options(Vec<(String, String)>),
    Array {
        item: Box<Shape>,
        length: Range,
    },
    List(List),
    /// The variants of an untagged enum, in order.
    Either(Vec<Shape>),
}

/// A list of declared settings, of the user's own names, or of both.
#[derive(Debug, Clone, Default)]
pub(crate) struct List {
    pub description: String,
    pub settings: Vec<Setting>,
    /// What each of the user's own names takes.
    pub named: Option<Box<Shape>>,
    /// Mistakes in it are only warnings: `x-lenient`.
    pub is_lenient: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Setting {
    pub name: String,
    pub description: String,
    pub shape: Shape,
    pub default: Option<Value>,
    /// An enclosing struct gives it another default than its own struct does.
    pub is_default_inherited: bool,
    pub is_required: bool,
    pub is_optional: bool,
    /// Why it has no effect: `x-inert`.
    pub inert: Option<String>,
    /// For the sublist of a family's member, the setting that picks it, and the family.
    pub selected_by: Option<(String, String)>,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Range {
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub above: Option<f64>,
    pub below: Option<f64>,
}

impl Range {
    pub fn contains(&self, value: f64) -> bool {
        self.min.is_none_or(|min| value >= min)
            && self.max.is_none_or(|max| value <= max)
            && self.above.is_none_or(|above| value > above)
            && self.below.is_none_or(|below| value < below)
    }

    /// Such as `greater than 0 and at most 1`. It is empty when there are no bounds.
    pub fn describe(&self) -> String {
        let min = self.min.filter(|&min| self.above.is_none_or(|above| above < min));
        let bounds = [
            ("at least", min),
            ("greater than", self.above),
            ("at most", self.max),
            ("less than", self.below),
        ];
        let phrase = |(words, bound): (&str, Option<f64>)| {
            bound.map(|bound| format!("{words} {}", format!("{bound:?}").trim_end_matches(".0")))
        };
        bounds.into_iter().filter_map(phrase).collect::<Vec<_>>().join(" and ")
    }
}

impl List {
    pub fn setting(&self, name: &str) -> Option<&Setting> {
        let loosely = || {
            let folded = fold(name);
            self.settings.iter().find(|setting| fold(&setting.name) == folded)
        };
        self.settings.iter().find(|setting| setting.name == name).or_else(loosely)
    }
}

impl Shape {
    /// The list that this shape, one of its variants or its items are.
    pub fn list(&self) -> Option<&List> {
        match self {
            Self::List(list) => Some(list),
            Self::Array { item, .. } => item.list(),
            Self::Either(shapes) => shapes.iter().find_map(Self::list),
            _ => None,
        }
    }

    /// A value of this shape that says as little as possible, to keep a name or a place in use.
    pub fn stand_in(&self) -> Option<Value> {
        match self {
            Self::Number(_) => Some(1.0.into()),
            Self::Text => Some("".into()),
            Self::Array { .. } => Some(Value::Array(Vec::new())),
            Self::List(list) if list.settings.iter().all(|setting| !setting.is_required) => {
                Some(Value::Object(serde_json::Map::new()))
            }
            Self::Either(shapes) => shapes.iter().find_map(Self::stand_in),
            _ => None,
        }
    }

    /// The declared spelling of an option.
    pub fn option(&self, name: &str) -> Option<&str> {
        let Self::Options(options) = self else { return None };
        let names = || options.iter().map(|(option, _)| option.as_str());
        names().find(|&option| option == name).or_else(|| names().find(|option| same(option, name)))
    }

    /// What a message says is expected.
    pub fn describe(&self) -> String {
        match self {
            Self::Any => "a value".to_owned(),
            Self::Bool => "true or false".to_owned(),
            Self::Integer(_) => "a whole number".to_owned(),
            Self::Number(_) => "a number".to_owned(),
            Self::Text => "text".to_owned(),
            Self::Options(_) => "the name of an option".to_owned(),
            Self::Array { .. } => "an array such as `[a, b]`".to_owned(),
            Self::List(_) => "a list of `name: value`".to_owned(),
            Self::Either(shapes) => {
                shapes.iter().map(Self::describe).collect::<Vec<_>>().join(" or ")
            }
        }
    }
}
