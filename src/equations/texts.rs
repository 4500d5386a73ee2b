//! All of a deck's expressions together: how large they are, and which names they use.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::syntax::{Parsed, token_spans};
use crate::model::{EquationsSection, EventSection, ResponseSection};
use crate::parameters::{InputError, canonical};

/// The most names, numbers and signs in a deck's expressions. Each takes up to a few hundred bytes
/// while it is differentiated and compiled.
const TOKEN_LIMIT: usize = 4_000_000;

pub(crate) struct Texts<'d> {
    equations: &'d [String],
    others: Vec<&'d String>,
}

impl<'d> Texts<'d> {
    pub fn new(
        section: &'d EquationsSection,
        events: &'d IndexMap<String, EventSection>,
        responses: &'d IndexMap<String, ResponseSection>,
    ) -> Self {
        let EquationsSection { states, definitions, initial_derivatives, stiff_terms, .. } =
            section;
        let lists = [states, definitions, initial_derivatives, stiff_terms].into_iter();
        let lists = lists.chain(events.values().map(|event| &event.set));
        let mut others: Vec<_> = lists.flat_map(IndexMap::values).collect();
        others.extend(&section.constraints);
        others.extend(events.values().map(|event| &event.when));
        for ResponseSection { integral, terminal, sum, .. } in responses.values() {
            others.extend([integral, terminal, sum].into_iter().flatten());
        }
        Self { equations: &section.equations, others }
    }

    /// Refuses expressions that are too large, before any memory is spent on them.
    pub(super) fn check_size(&self) -> Result<(), InputError> {
        let all = || self.equations.iter().chain(self.others.iter().copied());
        let is_short = all().map(String::len).sum::<usize>() <= TOKEN_LIMIT;
        if is_short || all().flat_map(|text| token_spans(text)).nth(TOKEN_LIMIT).is_none() {
            return Ok(());
        }
        let message = format!(
            "the deck's expressions have more than the limit of {TOKEN_LIMIT} names, numbers and \
             signs; name repeated parts in `Definitions`, or write the model in Rust"
        );
        Err(InputError::at(&["Model"], message))
    }

    /// The canonical form of each name in use, unless a mistake leaves that open.
    pub fn names(&self) -> Option<HashSet<String>> {
        self.check_size().ok()?;
        let equations = self.equations.iter().map(|text| Parsed::equation(text));
        let mut names = HashSet::new();
        for parsed in equations.chain(self.others.iter().map(|text| Parsed::expression(text))) {
            names.extend(parsed.ok()?.names().map(|name| canonical(name).into_owned()));
        }
        Some(names)
    }
}
