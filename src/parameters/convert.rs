//! Rust values to and from the values of a list.

use super::number::{boolean, finite, format_double, whole};
use super::tree::{Content, Kind, ParameterList, ParameterValue};

/// A type that [`ParameterList::get`] can return: `bool`, the integers, `f64`, `String`,
/// `ParameterList`, or a `Vec` of any of them.
pub trait FromParameter: Sized {
    /// The value as this type, or a message that says why it is not one.
    fn from_parameter(value: &ParameterValue) -> Result<Self, String>;
}

fn text<'a>(value: &'a ParameterValue, expected: &str) -> Result<&'a str, String> {
    value.as_text().ok_or_else(|| value.is_not(expected))
}

impl FromParameter for bool {
    fn from_parameter(value: &ParameterValue) -> Result<Self, String> {
        boolean(text(value, "true or false")?)
    }
}

impl FromParameter for f64 {
    fn from_parameter(value: &ParameterValue) -> Result<Self, String> {
        finite(text(value, "a number")?)
    }
}

impl FromParameter for String {
    fn from_parameter(value: &ParameterValue) -> Result<Self, String> {
        text(value, "text").map(str::to_owned)
    }
}

impl FromParameter for ParameterList {
    fn from_parameter(value: &ParameterValue) -> Result<Self, String> {
        value.as_list().cloned().ok_or_else(|| value.is_not("a list"))
    }
}

impl<T: FromParameter> FromParameter for Vec<T> {
    fn from_parameter(value: &ParameterValue) -> Result<Self, String> {
        match &value.content {
            Content::Array(items) => items.iter().map(T::from_parameter).collect(),
            _ => Err(value.is_not("an array")),
        }
    }
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl FromParameter for $integer {
            fn from_parameter(value: &ParameterValue) -> Result<Self, String> {
                let range = || format!("a whole number from {} to {}", Self::MIN, Self::MAX);
                whole(text(value, "a whole number")?)?.try_into().map_err(|_| value.is_not(&range()))
            }
        }

        impl From<$integer> for ParameterValue {
            fn from(value: $integer) -> Self {
                Self::scalar(value.to_string(), Kind::Int)
            }
        }
    )*};
}
integers!(i32, i64, u32, u64, usize);

impl From<bool> for ParameterValue {
    fn from(value: bool) -> Self {
        Self::scalar(value.to_string(), Kind::Bool)
    }
}

impl From<f64> for ParameterValue {
    fn from(value: f64) -> Self {
        Self::scalar(format_double(value), Kind::Double)
    }
}

impl From<&str> for ParameterValue {
    fn from(value: &str) -> Self {
        Self::scalar(value, Kind::Text)
    }
}

impl From<String> for ParameterValue {
    fn from(value: String) -> Self {
        Self::scalar(value, Kind::Text)
    }
}

impl From<ParameterList> for ParameterValue {
    fn from(list: ParameterList) -> Self {
        Self::new(Content::List(Box::new(list)), None)
    }
}

impl<T: Into<Self>> From<Vec<T>> for ParameterValue {
    fn from(items: Vec<T>) -> Self {
        Self::new(Content::Array(items.into_iter().map(Into::into).collect()), None)
    }
}

impl<T: Into<Self>, const N: usize> From<[T; N]> for ParameterValue {
    fn from(items: [T; N]) -> Self {
        Vec::from(items).into()
    }
}

impl<T: Into<Self> + Clone> From<&[T]> for ParameterValue {
    fn from(items: &[T]) -> Self {
        items.to_vec().into()
    }
}

impl<N: Into<String>, V: Into<ParameterValue>> FromIterator<(N, V)> for ParameterList {
    /// A list of these names, taken as they are rather than as paths, and values.
    fn from_iter<I: IntoIterator<Item = (N, V)>>(entries: I) -> Self {
        let entries = entries.into_iter().map(|(name, value)| (name.into(), value.into()));
        Self { entries: entries.collect(), root_name: None }
    }
}
