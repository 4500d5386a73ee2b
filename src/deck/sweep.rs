//! The list `Sweep`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parameters::InputError;

/// The most members in one sweep.
const MOST_MEMBERS: usize = 1_000_000;

/// Many runs that differ in parameters and initial values. Each entry of `List` is run with every
/// combination of `Grid`, and the last name in `Grid` varies fastest. An array's name gives each value
/// to all its elements.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct SweepSettings {
    /// By parameter or state, values that advance together: the first of each, then the second of
    /// each, and so on. Each is an array or a range, and all have the same length.
    #[serde(rename = "List")]
    pub list: IndexMap<String, Values>,
    /// By parameter or state, values of which every combination is run. Each is an array or a
    /// range.
    #[serde(rename = "Grid")]
    pub grid: IndexMap<String, Values>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
pub(crate) enum Values {
    Each(Vec<f64>),
    Range(ValueRange),
}

/// Evenly spaced values, with both ends included.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub(crate) struct ValueRange {
    /// The first value.
    #[serde(rename = "From")]
    from: f64,
    /// The last value.
    #[serde(rename = "To")]
    to: f64,
    /// The number of values.
    #[serde(rename = "Count")]
    #[schemars(range(min = 2, max = MOST_MEMBERS))]
    count: usize,
    /// What neighbouring values have in common.
    #[serde(rename = "Spacing", default)]
    spacing: Spacing,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
enum Spacing {
    /// Their difference.
    #[default]
    Linear,
    /// Their ratio.
    Logarithmic,
}

impl ValueRange {
    fn get(&self, index: usize) -> f64 {
        let (before, after) = (index as f64, (self.count - 1 - index) as f64);
        let between = |from: f64, to: f64| (after * from + before * to) / (before + after);
        match self.spacing {
            _ if before == 0.0 => self.from,
            _ if after == 0.0 => self.to,
            Spacing::Linear => between(self.from, self.to),
            Spacing::Logarithmic => {
                let exponent = between(self.from.abs().log10(), self.to.abs().log10());
                10_f64.powf(exponent).copysign(self.from)
            }
        }
    }
}

impl Values {
    fn len(&self) -> usize {
        match self {
            Self::Each(values) => values.len(),
            Self::Range(range) => range.count,
        }
    }

    fn get(&self, index: usize) -> f64 {
        match self {
            Self::Each(values) => values[index],
            Self::Range(range) => range.get(index),
        }
    }

    fn mistake(&self) -> Option<&'static str> {
        match self {
            Self::Each(values) if values.is_empty() => Some("there are no values"),
            Self::Range(ValueRange { from, to, spacing: Spacing::Logarithmic, .. })
                if from.min(*to) <= 0.0 && from.max(*to) >= 0.0 =>
            {
                Some("a logarithmic range cannot reach or cross zero")
            }
            _ if (0..self.len()).any(|index| !self.get(index).is_finite()) => {
                Some("a value is NaN or infinite")
            }
            _ => None,
        }
    }
}

impl SweepSettings {
    /// The list that holds each swept name, and the name, in the order of a member's values.
    pub fn names(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let listed = self.list.keys().map(|name| ("List", name.as_str()));
        listed.chain(self.grid.keys().map(|name| ("Grid", name.as_str())))
    }

    fn all_values(&self) -> impl Iterator<Item = &Values> {
        self.list.values().chain(self.grid.values())
    }

    /// The number of members.
    pub fn count(&self) -> usize {
        let axes = self.list.values().take(1).chain(self.grid.values());
        axes.map(Values::len).fold(1, usize::saturating_mul)
    }

    /// The values of one member.
    pub fn member(&self, mut index: usize) -> Vec<f64> {
        let mut member = Vec::with_capacity(self.list.len() + self.grid.len());
        for axis in self.grid.values().rev() {
            member.push(axis.get(index % axis.len()));
            index /= axis.len();
        }
        member.extend(self.list.values().rev().map(|values| values.get(index)));
        member.reverse();
        member
    }

    /// The mistakes that can be found without a model.
    pub fn check(&self) -> Result<(), InputError> {
        let refuse = |message: String| Err(InputError::at(&["Sweep"], message));
        if self.names().next().is_none() {
            return refuse("nothing is swept: give values under `Grid` or `List`".into());
        } else if self.count() > MOST_MEMBERS {
            return refuse(format!("there are more than the limit of {MOST_MEMBERS} members"));
        }
        let mistakes = self.names().zip(self.all_values()).filter_map(|((key, name), values)| {
            let message = match (values.mistake(), key, self.list.first()) {
                (Some(mistake), ..) => mistake.to_owned(),
                (_, "Grid", _) if self.list.contains_key(name) => {
                    format!("`{name}` is also in `List`")
                }
                (_, "List", Some((first, others)))
                    if ![0, values.len()].contains(&others.len()) =>
                {
                    format!("there are {} values, but {} for `{first}`", values.len(), others.len())
                }
                _ => return None,
            };
            Some(InputError::at(&["Sweep", key, name], message))
        });
        InputError::gather(mistakes)
    }
}
