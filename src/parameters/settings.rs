//! From a deck to the settings structs, and back.

use std::any::TypeId;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::error::{InputError, Remark};
use super::losses::Losses;
use super::piro::{Rearranged, rearrange};
use super::schema::{Checked, List, VERBOSE_OBJECT, Verbosity, check, compile, resolve};
use super::tree::ParameterList;

/// The settings that a deck holds.
#[derive(Debug, Clone)]
pub(crate) struct Loaded<T> {
    pub value: T,
    /// Each as `FILE:LINE: path: message`.
    pub warnings: Vec<String>,
    /// The deck in the builder's own layout, for [`InputError::locate`].
    pub list: ParameterList,
    /// What `value` lacks because of mistakes.
    pub losses: Losses,
    verbosities: Vec<(Vec<String>, Verbosity)>,
}

impl ParameterList {
    /// As [`load_valid_part`](Self::load_valid_part), for a deck that must have no mistakes.
    #[cfg(test)]
    pub(crate) fn load<T>(&self, sublist: Option<&str>) -> Result<Loaded<T>, InputError>
    where
        T: DeserializeOwned + JsonSchema + 'static,
    {
        let (loaded, mistakes) = self.load_valid_part(sublist)?;
        mistakes.map_or(Ok(loaded), Err)
    }

    /// The settings in a deck of any layout; `sublist` is the path of the Rythmos settings, where
    /// there are several. Settings with mistakes take their defaults, and the user's own names keep
    /// stand-in values, so that the caller can look for further mistakes and report all together.
    pub(crate) fn load_valid_part<T>(
        &self,
        sublist: Option<&str>,
    ) -> Result<(Loaded<T>, Option<InputError>), InputError>
    where
        T: DeserializeOwned + JsonSchema + 'static,
    {
        let (values, mut list, found) = self.checked(sublist, &valid_settings::<T>())?;
        // Later mistakes are located by the declared names.
        for (written, meant) in &found.slips {
            if let Some(value) = list.take_at(written) {
                list.put(meant, value);
            }
        }
        let mistakes = InputError::unless_empty(found.mistakes).err();
        let value = serde_json::from_value(values).map_err(|error| {
            mistakes.clone().unwrap_or_else(|| InputError::new(error.to_string()))
        })?;
        let warnings = found.warnings.iter().map(Remark::to_string).collect();
        let losses = Losses(found.losses.into_iter().collect());
        Ok((Loaded { value, warnings, list, losses, verbosities: found.verbosities }, mistakes))
    }

    fn checked(
        &self,
        sublist: Option<&str>,
        valid: &List,
    ) -> Result<(Value, Self, Checked), InputError> {
        let Rearranged { list, warnings, mistakes } = rearrange(self, sublist, valid)?;
        let (values, mut found) = check(&list, valid);
        found.mistakes.extend(mistakes);
        found.warnings.extend(warnings.into_iter().chain(self.encoding_warning()));
        for remarks in [&mut found.mistakes, &mut found.warnings] {
            remarks.sort_by_key(|remark| remark.place.as_ref().map(|place| place.line));
        }
        Ok((values, list, found))
    }

    fn encoding_warning(&self) -> Option<Remark> {
        let source = &self.entries.values().find_map(|value| value.place.as_ref())?.source;
        let message =
            "not UTF-8, so read as Windows-1252; save it as UTF-8 if names look wrong".to_owned();
        Some(Remark { path: Vec::new(), place: Some(source.line(source.guessed_line?)), message })
    }
}

impl<T> Loaded<T> {
    /// The highest level that the deck names, with its file if it has one.
    pub fn verbosity(&self) -> Verbosity {
        let all = self.verbosities.iter().map(|(_, verbosity)| verbosity);
        all.max_by_key(|it| (it.level, it.file().is_some())).cloned().unwrap_or_default()
    }
}

impl<T: Serialize + JsonSchema + 'static> Loaded<T> {
    /// `value` as a deck that loads to the same settings, with every default filled in.
    pub fn resolved(&self) -> ParameterList {
        let mut list = resolve(&json!(self.value), Some(&valid_settings::<T>()));
        for (holder, verbosity) in &self.verbosities {
            let path = [holder, &[VERBOSE_OBJECT.to_owned()][..]].concat();
            // An array's items have no path.
            if (1..=holder.len())
                .all(|n| list.descend(&holder[..n]).is_none_or(|it| it.as_list().is_some()))
            {
                list.put(&path, resolve(&json!(verbosity), None).into());
            }
        }
        list
    }
}

/// Deriving a schema takes far longer than checking a deck, so each is made once.
fn valid_settings<T: JsonSchema + 'static>() -> Arc<List> {
    static CACHE: Mutex<BTreeMap<TypeId, Arc<List>>> = Mutex::new(BTreeMap::new());
    let cache = || CACHE.lock().unwrap_or_else(PoisonError::into_inner);
    let cached = cache().get(&TypeId::of::<T>()).cloned();
    cached.unwrap_or_else(|| {
        let list = Arc::new(compile(&schemars::schema_for!(T)));
        cache().insert(TypeId::of::<T>(), list.clone());
        list
    })
}
