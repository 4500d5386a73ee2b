//! Lists through serde, so that one can lie inside an application's own configuration.

use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::limits;
use crate::parameters::error::quoted;
use crate::parameters::tree::{Content, Kind, ParameterList, ParameterValue};

/// A map of its names, in order, to bools, numbers, strings, sequences and maps.
impl Serialize for ParameterList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.entries.iter().map(|(name, value)| (name, &value.content)))
    }
}

impl Serialize for Content {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, text) = match self {
            Self::Scalar(scalar) => scalar.standard(),
            Self::Array(items) => {
                return serializer.collect_seq(items.iter().map(|it| &it.content));
            }
            Self::List(list) => return list.serialize(serializer),
        };
        // Few formats hold a whole number beyond 64 bits, so one goes as a double.
        match (kind, text.parse(), text.parse(), text.parse()) {
            (Kind::Bool, ..) => serializer.serialize_bool(text == "true"),
            (Kind::Int, Ok(signed), ..) => serializer.serialize_i64(signed),
            (Kind::Int, _, Ok(unsigned), _) => serializer.serialize_u64(unsigned),
            (Kind::Int | Kind::Double, .., Ok(double)) => serializer.serialize_f64(double),
            _ => serializer.serialize_str(&text),
        }
    }
}

/// From a map, in any format that describes itself. A null unsets a setting, as in a deck, and a
/// repeated name is an error. Later messages give a setting's path but not its line.
impl<'de> Deserialize<'de> for ParameterList {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ListVisitor { depth: 0 })
    }
}

struct ListVisitor {
    depth: usize,
}

impl<'de> Visitor<'de> for ListVisitor {
    type Value = ParameterList;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of `name: value`")
    }

    fn visit_unit<E>(self) -> Result<ParameterList, E> {
        Ok(ParameterList::new())
    }

    fn visit_none<E>(self) -> Result<ParameterList, E> {
        Ok(ParameterList::new())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<ParameterList, A::Error> {
        let mut list = ParameterList::new();
        while let Some(name) = map.next_key::<String>()? {
            if list.entries.contains_key(&name) {
                return Err(de::Error::custom(format!("{} is repeated", quoted(&name))));
            }
            list.entries.insert(name, map.next_value_seed(ValueVisitor { depth: self.depth + 1 })?);
        }
        Ok(list)
    }
}

struct ValueVisitor {
    depth: usize,
}

impl<'de> DeserializeSeed<'de> for ValueVisitor {
    type Value = ParameterValue;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        if self.depth > limits::DEPTH {
            return Err(de::Error::custom(limits::too_deep()));
        }
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ValueVisitor {
    type Value = ParameterValue;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a bool, a finite number, a text, an array or a list")
    }

    fn visit_bool<E>(self, value: bool) -> Result<ParameterValue, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<ParameterValue, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<ParameterValue, E> {
        Ok(value.into())
    }

    fn visit_i128<E>(self, value: i128) -> Result<ParameterValue, E> {
        Ok(ParameterValue::scalar(value.to_string(), Kind::Int))
    }

    fn visit_u128<E>(self, value: u128) -> Result<ParameterValue, E> {
        Ok(ParameterValue::scalar(value.to_string(), Kind::Int))
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<ParameterValue, E> {
        if !value.is_finite() {
            return Err(E::invalid_value(Unexpected::Float(value), &self));
        }
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<ParameterValue, E> {
        Ok(value.into())
    }

    fn visit_unit<E>(self) -> Result<ParameterValue, E> {
        Ok("null".into())
    }

    fn visit_none<E: de::Error>(self) -> Result<ParameterValue, E> {
        self.visit_unit()
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut sequence: A) -> Result<ParameterValue, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = sequence.next_element_seed(Self { depth: self.depth + 1 })? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<ParameterValue, A::Error> {
        ListVisitor { depth: self.depth }.visit_map(map).map(Into::into)
    }
}
