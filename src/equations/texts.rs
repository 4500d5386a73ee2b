//! All of a deck's expressions together: how large they are, and which names they use.

use std::collections::HashSet;

use super::compile::Lists;
use super::language::texts_in;
use super::syntax::{is_name, token_spans};
use crate::model::{Amount, Given, ResponseSection};
use crate::parameters::{InputError, canonical};

/// The most names, numbers and signs in a deck's expressions. Each takes up to a few hundred bytes
/// while it is differentiated and compiled.
const TOKEN_LIMIT: usize = 4_000_000;

pub(crate) struct Texts<'d>(Vec<&'d str>);

impl<'d> Texts<'d> {
    pub fn new(lists: &Lists<'d>) -> Self {
        let (section, mut texts) = (lists.model, Vec::new());
        for given in section.states.values().chain(section.definitions.values()) {
            match given {
                Given::Expression(text) => texts.push(text.as_str()),
                Given::List(items) => texts.extend(texts_in(items)),
                Given::File(_) => {}
            }
        }
        for amount in section.sizes.values().chain(section.parameters.values()) {
            match amount {
                Amount::Expression(text) => texts.push(text),
                Amount::List(items) => texts.extend(texts_in(items)),
                Amount::Number(_) | Amount::File(_) => {}
            }
        }
        let named = [
            &section.indices,
            &section.functions,
            &section.initial_derivatives,
            &section.stiff_terms,
        ];
        let others = named
            .into_iter()
            .flat_map(|list| list.values())
            .chain(&section.equations)
            .chain(&section.constraints);
        texts.extend(
            others.chain(lists.events.values().flat_map(|event| event.texts())).map(String::as_str),
        );
        for ResponseSection { integral, terminal, sum, .. } in lists.responses.values() {
            texts.extend([integral, terminal, sum].into_iter().flatten().map(String::as_str));
        }
        texts.extend(lists.quantities.iter().map(|&(name, text)| text.unwrap_or(name)));
        Self(texts)
    }

    /// Refuses expressions that are too large, before any memory is spent on them.
    pub(super) fn check_size(&self) -> Result<(), InputError> {
        let is_short = self.0.iter().map(|text| text.len()).sum::<usize>() <= TOKEN_LIMIT;
        if is_short || self.0.iter().flat_map(|text| token_spans(text)).nth(TOKEN_LIMIT).is_none() {
            return Ok(());
        }
        let message = format!(
            "the deck's expressions have more than the limit of {TOKEN_LIMIT} names, numbers and \
             signs; write repeated parts once, with arrays, `Functions` or `Definitions`"
        );
        Err(InputError::at(&["Model"], message))
    }

    /// The canonical form of each name in use, unless a mistake leaves that open.
    pub fn names(&self) -> Option<HashSet<String>> {
        self.check_size().ok()?;
        let mut names = HashSet::new();
        for text in &self.0 {
            let mut end = 0;
            for span in token_spans(text) {
                end = span.end;
                names.extend(
                    Some(&text[span])
                        .filter(|word| is_name(word))
                        .map(|it| canonical(it).into_owned()),
                );
            }
            text[end..].trim().is_empty().then_some(())?;
        }
        Some(names)
    }
}
