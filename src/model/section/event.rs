//! An entry of the list `Events`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Action, Crossing};

/// When something happens, and what. It has one of `When`, `At` and `Every`.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct EventSection {
    /// A value or a condition. A value fires where it changes sign; being zero at the initial time
    /// is not an event. A condition fires whenever it turns true, and at the initial time if it is
    /// true there.
    #[serde(rename = "When", skip_serializing_if = "String::is_empty")]
    pub when: String,
    /// The times at which to fire, in any order: numbers, or expressions of the parameters. The
    /// initial and final times count, and times outside the run do not.
    #[serde(rename = "At")]
    pub at: Option<ListedTimes>,
    /// The time between firings: a positive number, or an expression of the parameters.
    #[serde(rename = "Every")]
    pub every: Option<String>,
    /// With `Every`, the time of the first firing. Left out, it is the initial time.
    #[serde(rename = "From")]
    pub from: Option<String>,
    /// With `Every`, the last time at which it may fire.
    #[serde(rename = "Until")]
    pub until: Option<String>,
    /// Which changes of a value's sign count, along the direction of integration.
    #[serde(rename = "Direction")]
    pub direction: Crossing,
    /// Whether the run goes on after the event.
    #[serde(rename = "Action")]
    pub action: Action,
    /// New values for states or parameters, by name. All are evaluated from the values just before
    /// the event, then assigned.
    #[serde(rename = "Set")]
    pub set: IndexMap<String, String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum ListedTimes {
    One(String),
    Each(Vec<String>),
}

impl ListedTimes {
    pub fn texts(&self) -> &[String] {
        match self {
            Self::One(text) => std::slice::from_ref(text),
            Self::Each(texts) => texts,
        }
    }
}

impl EventSection {
    pub fn has_when(&self) -> bool {
        !self.when.trim().is_empty()
    }

    /// Every expression in it.
    pub fn texts(&self) -> impl Iterator<Item = &String> {
        let when = Some(&self.when).filter(|_| self.has_when());
        let periodic = [&self.every, &self.from, &self.until].into_iter().flatten();
        let listed = self.at.iter().flat_map(ListedTimes::texts);
        when.into_iter().chain(periodic).chain(listed).chain(self.set.values())
    }

    /// What is wrong with its choice of keys, and the key to blame if there is one.
    pub fn mistake(&self) -> Option<(Option<&'static str>, String)> {
        let given = |keys: &[(&'static str, bool)]| -> Vec<_> {
            keys.iter().filter(|it| it.1).map(|it| it.0).collect()
        };
        let (is_listed, is_periodic) = (self.at.is_some(), self.every.is_some());
        let cues = given(&[("When", self.has_when()), ("At", is_listed), ("Every", is_periodic)]);
        let bounds = given(&[("From", self.from.is_some()), ("Until", self.until.is_some())]);
        Some(match (&cues[..], bounds.first()) {
            ([first, second, ..], _) => {
                let message = format!(
                    "an event has one of `When`, `At` and `Every`, and this has both `{first}` and \
                     `{second}`; make it two events, or put the choice in its `Set`, as in \
                     `x: \"if(x < 1, x + 5, x)\"`"
                );
                (Some(*second), message)
            }
            (_, Some(&bound)) if !is_periodic => {
                let cure = match self.has_when() {
                    true => "; a condition can name the time, as in `When: x > 1 and t >= 5`",
                    false => "",
                };
                (Some(bound), format!("`{bound}` belongs to `Every`, which this event lacks{cure}"))
            }
            ([], _) => {
                let message = "an event needs `When`, with a condition or a value that changes \
                               sign; or `At` or `Every`, with its times";
                (None, message.to_owned())
            }
            ([cue], _) if !self.has_when() && self.direction != Crossing::Both => {
                let message = format!(
                    "`Direction` is for a `When` that changes sign, and means nothing with `{cue}`; \
                     leave it out"
                );
                (Some("Direction"), message)
            }
            _ => return None,
        })
    }
}
