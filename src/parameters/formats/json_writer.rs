//! Lists as JSON, which is YAML too and so reads back as a deck.

use serde_json::Value;

use crate::parameters::tree::{Content, Kind, ParameterList, ParameterValue};

impl ParameterList {
    pub(crate) fn to_json(&self) -> Value {
        self.entries.iter().map(|(name, value)| (name, json(value))).collect()
    }
}

fn json(value: &ParameterValue) -> Value {
    match &value.content {
        Content::Scalar(scalar) => match scalar.standard() {
            (Kind::Text, text) => text.into(),
            (_, text) => text.parse().unwrap_or_else(|_| text.into()),
        },
        Content::Array(items) => items.iter().map(json).collect(),
        Content::List(list) => list.to_json(),
    }
}
