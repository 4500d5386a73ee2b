//! What the list `Model` says about its names without being compiled.

#[cfg(feature = "cli")]
use std::borrow::Cow;

use super::{Amount, EquationsSection};
use crate::model::Spelling;

/// The name in a key of `Parameters` or `States`.
#[cfg(feature = "cli")]
pub(crate) struct Declared<'d> {
    /// Without subscripts. A velocity's keeps its prime.
    pub name: Cow<'d, str>,
    pub is_parameter: bool,
    pub is_array: bool,
}

impl EquationsSection {
    /// The parameters given as plain numbers, under a plain name or that of one element.
    pub fn plain_parameters(&self) -> impl Iterator<Item = (&str, f64)> + Clone {
        let is_single = |key: &str| !key.contains('[') || Spelling::of(key).numbers().is_some();
        let numbers = self.parameters.iter().filter_map(|(key, amount)| match *amount {
            Amount::Number(value) => Some((key.as_str(), value)),
            _ => None,
        });
        numbers.filter(move |(key, _)| is_single(key))
    }

    /// The parameters and then the states, each once.
    #[cfg(feature = "cli")]
    pub fn declared_names(&self) -> Vec<Declared<'_>> {
        let parameters = self.parameters.keys().map(|key| (key, true));
        let keys = parameters.chain(self.states.keys().map(|key| (key, false)));
        let mut names = indexmap::IndexMap::new();
        for (key, is_parameter) in keys {
            let Spelling { array, subscripts } = Spelling::of(key);
            *names.entry((array, is_parameter)).or_default() |= subscripts.is_some();
        }
        let declared = |((name, is_parameter), is_array)| Declared { name, is_parameter, is_array };
        names.into_iter().map(declared).collect()
    }
}
