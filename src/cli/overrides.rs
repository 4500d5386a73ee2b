//! Overrides that would change nothing, though the deck that they make is valid.

use std::collections::HashSet;

use crate::deck::Deck;
use crate::equations::Texts;
use crate::parameters::{InputError, ParameterList, canonical, find_names, nearest};

/// The lists in which any name is valid, with what each holds.
const OPEN_LISTS: [(&str, &str); 2] = [("Parameters", "parameter"), ("Definitions", "definition")];

/// The names that a deck has in its open lists before the overrides.
pub(super) struct OwnNames([Vec<String>; 2]);

impl OwnNames {
    pub fn of(list: &ParameterList) -> Self {
        Self(OPEN_LISTS.map(|(key, _)| {
            list.names_at(&["Model", key]).into_iter().map(|(name, _)| name.to_owned()).collect()
        }))
    }

    /// A mistake for each name that the overrides have added and no expression uses.
    pub fn unused_additions(&self, list: &ParameterList, deck: &Deck) -> Vec<InputError> {
        let (typed, mut additions) = (&deck.model.typed, Vec::new());
        for ((key, kind), own) in OPEN_LISTS.into_iter().zip(&self.0) {
            let known: HashSet<_> = own.iter().map(String::as_str).collect();
            let names = list.names_at(&["Model", key]).into_iter().map(|(name, _)| name);
            // A registered model has parameters of its own, and refuses others itself.
            let is_open = key != "Parameters" || !typed.equations.is_empty();
            let added = names.filter(|name| is_open && !known.contains(name));
            additions.extend(added.map(|name| (key, kind, name, own)));
        }
        let used = || Texts::new(typed, &deck.events, &deck.responses).names();
        let Some(used) = (!additions.is_empty()).then(used).flatten() else { return Vec::new() };
        additions.retain(|(_, _, name, _)| !used.contains(canonical(name).as_ref()));
        let mistakes = additions.into_iter().map(|(key, kind, name, own)| {
            let near = nearest(name, own.iter().map(String::as_str));
            let hint = near.map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
            InputError::at(
                &["Model", key, name],
                format!("the override adds a {kind} that nothing uses{hint}"),
            )
        });
        mistakes.collect()
    }
}

/// A warning for each overridden value that the deck's sweep replaces.
pub(super) fn swept_overrides(list: &ParameterList, deck: &Deck) -> Vec<String> {
    let Some(sweep) = &deck.sweep else { return Vec::new() };
    let typed = &deck.model.typed;
    let declared = || typed.parameters.keys().chain(typed.states.keys());
    let swept: HashSet<_> =
        find_names(sweep.names().map(|(_, name)| name), declared()).into_values().collect();
    let mut warnings = Vec::new();
    for key in ["Parameters", "States"] {
        let names = list.names_at(&["Model", key]).into_iter();
        let overridden: Vec<_> =
            names.filter_map(|(name, is_override)| is_override.then_some(name)).collect();
        let places = find_names(overridden.iter().copied(), declared());
        let idle =
            overridden.iter().filter(|&name| places.get(name).is_some_and(|it| swept.contains(it)));
        warnings.extend(idle.map(|name| {
            format!("Model/{key}/{name}: the override has no effect, since `Sweep` sets `{name}`")
        }));
    }
    warnings
}
