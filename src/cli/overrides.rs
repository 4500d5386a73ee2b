//! Overrides that would change nothing, though the deck that they make is valid.

use std::collections::HashSet;

use crate::deck::Deck;
use crate::equations::Texts;
use crate::model::{Spelling, stem};
use crate::parameters::{InputError, ParameterList, canonical, find_names, nearest};

/// The lists in which any name is valid, with what each holds.
const OPEN_LISTS: [(&str, &str); 3] =
    [("Sizes", "size"), ("Parameters", "parameter"), ("Definitions", "definition")];

/// The names that a deck has in its open lists before the overrides.
pub(super) struct OwnNames([Vec<String>; 3]);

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
            let known: HashSet<_> = own.iter().map(|name| stem(name)).collect();
            let names = list.names_at(&["Model", key]).into_iter().map(|(name, _)| name);
            // A registered model has parameters of its own, and refuses others itself.
            let is_open = key != "Parameters" || !typed.equations.is_empty();
            let added = names.filter(|name| is_open && !known.contains(stem(name)));
            additions.extend(added.map(|name| (key, kind, name, own)));
        }
        let used = || Texts::new(&deck.lists()).names();
        let Some(used) = (!additions.is_empty()).then(used).flatten() else { return Vec::new() };
        additions.retain(|(_, _, name, _)| !used.contains(canonical(stem(name)).as_ref()));
        let mistakes = additions.into_iter().map(|(key, kind, name, own)| {
            let near = nearest(stem(name), own.iter().map(|name| stem(name)));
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
    let declared = deck.model.typed.declared_names();
    let swept: Vec<_> = sweep.names().map(|(_, name)| Spelling::of(name)).collect();
    let mut warnings = Vec::new();
    for key in ["Parameters", "States"] {
        let names = list.names_at(&["Model", key]).into_iter();
        let overridden = names.filter_map(|(name, is_override)| is_override.then_some(name));
        let overridden: Vec<_> = overridden.map(|name| (name, Spelling::of(name))).collect();
        let all = swept.iter().chain(overridden.iter().map(|(_, spelling)| spelling));
        let places = find_names(all.map(|it| &*it.array), declared.iter().map(|it| &it.name));
        let covers = |swept: &Spelling, set: &Spelling| {
            places.get(&*set.array).is_some_and(|place| places.get(&*swept.array) == Some(place))
                && (swept.subscripts.is_none() || swept.numbers() == set.numbers())
        };
        let idle = overridden.iter().filter(|(_, set)| swept.iter().any(|it| covers(it, set)));
        warnings.extend(idle.map(|(name, _)| {
            format!("Model/{key}/{name}: the override has no effect, since `Sweep` sets `{name}`")
        }));
    }
    warnings
}
