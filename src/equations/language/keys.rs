//! The keys of a deck's lists: `u[i,j]`, `x'` and `hill(x, K)`.

use super::builtins::Value;
use super::lowering::Indices;
use super::scope::{Kind, Scope, Symbol, not_a_name};
use crate::equations::graph::{Id, Slot, Source};
use crate::equations::indexed::{Domain, Family};
use crate::equations::syntax::{Parsed, Reference, Term, is_name};

/// The most indices of an array.
const MOST_AXES: usize = 4;

pub(super) struct Key<'d> {
    pub name: &'d str,
    /// The subscripts, or a function's arguments.
    pub parts: Vec<&'d str>,
    pub primes: usize,
}

impl<'d> Key<'d> {
    /// A key that is not of this form is taken as a name, and is refused as one.
    pub fn of_array(text: &'d str) -> Self {
        let plain = Self { name: text, parts: Vec::new(), primes: 0 };
        let Some(parsed) = (!is_name(text)).then(|| Parsed::expression(text).ok()).flatten() else {
            return plain;
        };
        let Some(&(Term::Name(Reference { name, primes, .. }), _)) = parsed.terms.last() else {
            return plain;
        };
        // What is left on the stack before the name are its subscripts.
        let mut parts: Vec<&str> = Vec::new();
        for (term, span) in &parsed.terms[..parsed.terms.len() - 1] {
            parts.truncate(parts.len() - term.operand_count());
            parts.extend((!matches!(term, Term::For { .. })).then(|| &text[span.clone()]));
        }
        Self { name, parts, primes }
    }

    pub fn of_function(text: &'d str) -> Result<Self, String> {
        let form = text.trim_end().strip_suffix(')').and_then(|rest| rest.split_once('('));
        let (name, arguments) =
            form.ok_or("a function's key lists its arguments, as in `hill(x, K, n)`")?;
        let parts: Vec<_> =
            arguments.split(',').map(str::trim).filter(|_| !arguments.trim().is_empty()).collect();
        for (place, argument) in parts.iter().enumerate().take(1000) {
            if !is_name(argument) {
                return Err(not_a_name(argument));
            } else if parts[..place].contains(argument) {
                return Err(format!("two arguments are named `{argument}`"));
            }
        }
        Ok(Self { name: name.trim(), parts, primes: 0 })
    }
}

impl Scope {
    pub(super) fn is_index(&self, name: &str) -> bool {
        self.kind_of(name) == Some(Kind::Index)
    }

    /// The domain of an array over these declared indices; `None` after an earlier mistake.
    pub(super) fn domain_over(&self, indices: &[&str]) -> Result<Option<Domain>, String> {
        if indices.len() > MOST_AXES {
            return Err(format!("an array has at most {MOST_AXES} indices"));
        }
        let mut domain = Domain::default();
        for name in indices {
            let Some(symbol) = self.names.find(name).filter(|_| self.is_index(name)) else {
                return Err(format!(
                    "`{name}` is not under `Indices`; an array is declared over indices from there, such \
                     as `i: 1..N`"
                ));
            };
            let Some(own) = &self.symbols[symbol].domain else { return Ok(None) };
            if own.0.iter().any(|range| domain.axis_of(range.variable).is_some()) {
                return Err(format!(
                    "`{name}` is used twice; declare a second index with the same range"
                ));
            }
            domain = domain.union(own);
        }
        Ok(Some(domain))
    }

    /// For a key such as `u[1,j]`: the indices that it keeps, and where it does not apply.
    pub(super) fn exception(
        &mut self,
        path: &[&str],
        array: usize,
        parts: &[&str],
    ) -> Option<(Domain, Id)> {
        let (name, domain) =
            (self.symbols[array].name.clone(), self.symbols[array].domain.clone()?);
        if parts.len() != domain.0.len() {
            let (count, given) = (domain.0.len(), parts.len());
            self.refuse(
                path,
                format!("`{name}` is declared with {count} indices, but has {given} here"),
            );
            return None;
        }
        let (mut kept, mut is_elsewhere) = (Domain::default(), Id::ZERO);
        for ((part, &range), axis) in parts.iter().zip(&domain.0).zip(self.axes(&domain)) {
            if *part == axis.name {
                kept.0.push(range);
                continue;
            }
            let node = self.expression(path, part, Indices::None)?.node;
            let is_inside = |it: &f64| {
                it.fract() == 0.0 && (range.first..=range.last()).contains(&(*it as i64))
            };
            if self.graph().as_constant(node).filter(is_inside).is_none() {
                let (index, first, last) = (&axis.name, range.first, range.last());
                self.refuse(
                    path,
                    format!("`{part}` is not a value of `{index}`, which has {first}..{last}"),
                );
                return None;
            }
            let index = range.node(self.graph());
            let differs = self.graph().differs(index, node);
            is_elsewhere = self.graph().or(is_elsewhere, differs);
        }
        Some((kept, is_elsewhere))
    }

    /// The stem and the indices of a name such as `spike[i]`. Any other is a name with no indices.
    pub fn indexed_name<'n>(&mut self, path: &[&str], text: &'n str) -> Option<(&'n str, Domain)> {
        let key = Key::of_array(text);
        if key.primes > 0 || !key.parts.iter().any(|part| self.is_index(part)) {
            return Some((text, Domain::default()));
        }
        let domain = self.domain_over(&key.parts);
        Some((key.name, self.noting(path, domain)??))
    }

    /// A name's value at each of its elements; a bare array's name stands for them all.
    pub fn whole(&mut self, name: &str) -> Option<(Domain, Value)> {
        let key = Key::of_array(name);
        let reference = Reference { name: key.name, subscripts: 0, primes: key.primes };
        let named = self.names.as_spelt(name).map(|symbol| (symbol, 0));
        let (symbol, 0) =
            named.or_else(|| self.resolve(reference).filter(|_| key.parts.is_empty()))?
        else {
            return None;
        };
        let Symbol { kind, domain, .. } = &self.symbols[symbol];
        let is_value = !matches!(kind, Kind::Index | Kind::Function(_) | Kind::Table);
        Some((domain.clone().filter(|_| is_value)?, self.template(symbol)?.value))
    }

    /// The states that a key names. The family's value is the state itself.
    pub fn states(&mut self, path: &[&str], key: &str) -> Option<Family> {
        let (domain, condition, node) = match self.whole(key) {
            Some((domain, value)) => {
                // Variables of its own, so that an event's index does not narrow it.
                let (fresh, mut roots) = (self.fresh_domain(&self.axes(&domain)), [value.node]);
                let indices = self.indices_of(&fresh);
                domain.substitute(self.graph(), &mut roots, &indices);
                (fresh, Id::ONE, roots[0])
            }
            None if is_name(key)
                && self.resolve(Reference { name: key, subscripts: 0, primes: 0 }).is_none() =>
            {
                let is_set = path.contains(&"Set");
                let advice = self.suggestion(key, |kind| {
                    kind == Kind::State || is_set && kind == Kind::Parameter
                });
                let others = if is_set { " or parameters" } else { "" };
                self.refuse(path, format!("`{key}` is not one of the states{others}{advice}"));
                return None;
            }
            None => {
                let parsed = self.parse(path, key, Parsed::repeated)?;
                let lowered = self.lower(path, &parsed, Indices::Free)?;
                (lowered.domain, lowered.condition, lowered.values[0].node)
            }
        };
        let kind = self.kind_of(Key::of_array(key).name);
        match self.graph().reference(node) {
            Some((Source::Slot(Slot::State), place)) if kind != Some(Kind::Definition) => {
                Some(Family { domain, condition, place, value: node })
            }
            _ => {
                let noun = kind
                    .filter(|&kind| kind != Kind::State)
                    .map_or("a derivative or an expression", Kind::noun);
                self.refuse(path, format!("`{key}` is {noun}, not a state"));
                None
            }
        }
    }
}
