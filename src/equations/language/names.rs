//! Finds the symbol that a name means, and says what an unknown one may have meant.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};
use unicode_normalization::UnicodeNormalization;

use super::builtins::{Builtin, FUNCTIONS, translation};
use super::scope::{Kind, Scope};
use crate::equations::syntax::Reference;
use crate::parameters::{canonical, nearest};

/// A suggestion costs a pass over every name, so only the first unknown names get one.
const SUGGESTION_LIMIT: usize = 20;

/// The accents of Newton's ẋ and ẍ.
const DOTS: [char; 2] = ['\u{307}', '\u{308}'];

#[derive(Default)]
pub(super) struct Names {
    symbols: IndexMap<String, usize>,
    /// The declared names that are not in their canonical form, by that form.
    variants: HashMap<String, IndexSet<String>>,
    suggestions: usize,
}

impl Names {
    /// The first meaning of a name stands.
    pub fn insert(&mut self, name: &str, symbol: usize) {
        self.symbols.entry(name.to_owned()).or_insert(symbol);
        let form = canonical(name);
        if form != name {
            self.variants.entry(form.into_owned()).or_default().insert(name.to_owned());
        }
    }

    pub fn forget_from(&mut self, first: usize) {
        while self.symbols.last().is_some_and(|(_, &symbol)| symbol >= first) {
            self.symbols.pop();
        }
    }

    pub fn as_spelt(&self, name: &str) -> Option<usize> {
        self.symbols.get(name).copied()
    }

    /// That of the name as it is spelt, or else of the only one with the same canonical form.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.as_spelt(name).or_else(|| {
            let form = canonical(name);
            let variants = self.variants.get(form.as_ref()).into_iter().flatten();
            let spellings = variants.map(String::as_str).chain([form.as_ref()]);
            let mut found = spellings.filter_map(|spelling| self.as_spelt(spelling));
            found.next().filter(|_| found.next().is_none())
        })
    }
}

impl Scope {
    fn find_state(&self, name: &str) -> Option<usize> {
        self.names.find(name).filter(|&symbol| self.symbols[symbol].kind == Kind::State)
    }

    /// The symbol that is named, and how often it is differentiated, by primes or by dots.
    pub(super) fn differentiated(&self, reference: Reference) -> Option<(usize, usize)> {
        let Reference { name, primes, .. } = reference;
        self.names.find(name).map(|symbol| (symbol, primes)).or_else(|| {
            let letters: String = name.nfd().collect();
            DOTS.iter().zip(1..).find_map(|(&accent, dots)| {
                let (start, end) = letters.rsplit_once(accent)?;
                let state = self.find_state(&[start, end].concat().nfc().collect::<String>())?;
                Some((state, primes + dots))
            })
        })
    }

    /// The same, where the first derivative of a second-order state is a symbol of its own.
    pub(super) fn resolve(&self, reference: Reference) -> Option<(usize, usize)> {
        let (symbol, primes) = self.differentiated(reference)?;
        Some(match self.symbols[symbol].velocity {
            Some(velocity) if primes > 0 => (velocity, primes - 1),
            _ => (symbol, primes),
        })
    }

    /// The state of `dy` or `dydt`, which stand for derivatives in other notations.
    pub(super) fn in_leibniz_notation<'n>(&self, name: &'n str) -> Option<&'n str> {
        let rest = name.strip_prefix('d')?;
        let states = [Some(rest), rest.strip_suffix("dt"), rest.strip_suffix("_dt")];
        states.into_iter().flatten().find(|state| self.find_state(state).is_some())
    }

    pub(super) fn suggestion(&mut self, name: &str, eligible: impl Fn(Kind) -> bool) -> String {
        self.names.suggestions += 1;
        let known = self.names.symbols.iter().filter(|(_, it)| eligible(self.symbols[**it].kind));
        let search = || nearest(name, known.map(|(name, _)| name.as_str()));
        did_you_mean((self.names.suggestions <= SUGGESTION_LIMIT).then(search).flatten())
    }

    pub(super) fn unknown_name(&mut self, name: &str) -> String {
        let advice = if Builtin::named(name).is_some() {
            return format!("`{name}` is a function; write `{name}(...)`");
        } else if let Some(state) = self.in_leibniz_notation(name) {
            format!("; the derivative of {state} is written `{state}'`")
        } else if let Some(translation) = translation(name) {
            format!("; {translation}")
        } else {
            self.suggestion(name, |_| true)
        };
        format!("unknown name `{name}`{advice}")
    }

    pub(super) fn unknown_function(&mut self, name: &str) -> String {
        let own = self.suggestion(name, |kind| matches!(kind, Kind::Function(_) | Kind::Table));
        let advice = match translation(name) {
            Some(advice) => format!("; {advice}"),
            None if own.is_empty() => did_you_mean(nearest(name, FUNCTIONS.map(|(name, _)| name))),
            None => own,
        };
        format!("unknown function `{name}`{advice}")
    }
}

fn did_you_mean(name: Option<&str>) -> String {
    name.map_or_else(String::new, |name| format!("; did you mean `{name}`?"))
}
