//! The list `Output`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::parameters::InputError;
use crate::time::TimeDirection;

/// Where to report the solution, and what of it. With neither `Times` nor `Interval`: at the
/// initial time and after every step.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct OutputSettings {
    /// These times, in order of integration.
    #[serde(rename = "Times")]
    pub times: Option<Vec<f64>>,
    /// The initial time, every multiple of this after it, and the final time.
    #[serde(rename = "Interval")]
    #[schemars(extend("exclusiveMinimum" = 0))]
    pub interval: Option<f64>,
    /// The states to report, in this order. An array's name stands for all its elements. Left out,
    /// every state.
    #[serde(rename = "States")]
    pub states: Option<Vec<String>>,
    /// Values to report after the states: names of definitions, or a map from name to expression.
    #[serde(rename = "Quantities")]
    quantities: Option<QuantityList>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum QuantityList {
    Definitions(Vec<String>),
    Expressions(IndexMap<String, String>),
}

/// The most rows that an interval may ask for.
const MOST_ROWS: f64 = 1e8;

impl OutputSettings {
    /// Each quantity's name, and its expression unless the name is that of a definition.
    pub fn quantities(&self) -> impl Iterator<Item = (&str, Option<&str>)> {
        let (names, expressions) = match &self.quantities {
            Some(QuantityList::Definitions(names)) => (&names[..], None),
            Some(QuantityList::Expressions(expressions)) => (&[][..], Some(expressions)),
            None => (&[][..], None),
        };
        let expressions = expressions.into_iter().flatten();
        let names = names.iter().map(|name| (name.as_str(), None));
        names.chain(expressions.map(|(name, text)| (name.as_str(), Some(text.as_str()))))
    }

    /// Checks the settings against the span of the run.
    pub fn check(&self, start: f64, end: f64) -> Result<(), InputError> {
        let mistake =
            |path: &[&str], message| InputError::at(&[&["Output"], path].concat(), message);
        let of_interval = self.interval.and_then(|interval| match (end - start).abs() / interval {
            _ if self.times.is_some() => Some("set `Times` or `Interval`, not both".to_owned()),
            rows if rows > MOST_ROWS => {
                Some(format!("this asks for {rows:.1e} rows, and the limit is {MOST_ROWS:e}"))
            }
            _ => None,
        });
        let times = self.times.iter().flatten().enumerate();
        let is_inside = |&(_, t): &(usize, &f64)| (start.min(end)..=start.max(end)).contains(t);
        let outside = times.clone().find(|time| !is_inside(time)).map(|(i, t)| {
            (
                i,
                format!(
                    "{t} is outside the run, from `Initial Time` {start} to `Final Time` {end}"
                ),
            )
        });
        let inside = times.filter(is_inside);
        let mut pairs = inside.clone().zip(inside.skip(1));
        let disorder =
            pairs.find(|&((_, a), (_, b))| TimeDirection::of(start, end).precedes(*b, *a));
        let disorder = disorder.map(|((_, a), (i, b))| {
            (i, format!("{b} comes after {a}, but times must be in order of integration"))
        });
        let of_times = outside.into_iter().chain(disorder);
        let of_times = of_times.map(|(i, message)| mistake(&["Times", &i.to_string()], message));
        InputError::gather(
            of_interval.map(|it| mistake(&["Interval"], it)).into_iter().chain(of_times),
        )
    }
}
