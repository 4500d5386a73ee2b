//! A deck's declarations as they are written, and which of them each one uses.

use indexmap::IndexMap;

use super::builtins::Value;
use super::keys::Key;
use super::order::dependency_order;
use super::scope::{Kind, Scope};
use super::values::Values;
use crate::equations::syntax::{Parsed, Reference};
use crate::model::{EquationsSection, TableSection};

/// The most names of a cycle that a message lists.
const CYCLE_LIMIT: usize = 12;

/// One key of a list, and what it is given; `None` after a mistake.
pub(super) struct Entry<'d> {
    pub key: &'d str,
    /// Its subscripts or arguments.
    pub parts: Vec<&'d str>,
    pub values: Option<Values<'d>>,
}

pub(super) struct Item<'d> {
    pub kind: Kind,
    pub entry: Entry<'d>,
    /// Keys such as `u[1]`, which replace some elements of an array.
    pub exceptions: Vec<Entry<'d>>,
    pub table: Option<&'d TableSection>,
}

impl Item<'_> {
    pub fn path<'k>(&self, key: &'k str) -> [&'k str; 3] {
        ["Model", self.kind.list(), key]
    }
}

/// By symbol, in the order of declaration.
#[derive(Default)]
pub(super) struct Items<'d>(pub IndexMap<usize, Item<'d>>);

impl<'d> Items<'d> {
    /// Declares every name. A Rust model has its own states and parameters.
    pub fn declare(scope: &mut Scope, section: &'d EquationsSection, is_whole_model: bool) -> Self {
        let mut items = Self::default();
        for (key, text) in &section.indices {
            let values = scope
                .parse(&["Model", "Indices", key], text, Parsed::range)
                .map(Values::Expression);
            items.add(scope, Kind::Index, key, Entry { key, parts: Vec::new(), values });
        }
        items.add_arrays(scope, Kind::Size, &section.sizes, Values::of_amount);
        if is_whole_model {
            items.add_arrays(scope, Kind::State, &section.states, Values::of_given);
            items.add_arrays(scope, Kind::Parameter, &section.parameters, Values::of_amount);
        }
        items.add_arrays(scope, Kind::Definition, &section.definitions, Values::of_given);
        for (key, text) in &section.functions {
            let path = ["Model", "Functions", key];
            let Some(Key { name, parts, .. }) = scope.noting(&path, Key::of_function(key)) else {
                let name = key.split('(').next().unwrap_or(key).trim();
                items.add(
                    scope,
                    Kind::Function(0),
                    name,
                    Entry { key, parts: Vec::new(), values: None },
                );
                continue;
            };
            let values = scope.parse(&path, text, Parsed::expression).map(Values::Expression);
            items.add(scope, Kind::Function(parts.len()), name, Entry { key, parts, values });
        }
        for (key, table) in &section.tables {
            let symbol =
                items.add(scope, Kind::Table, key, Entry { key, parts: Vec::new(), values: None });
            items.0[&symbol].table = Some(table);
        }
        items
    }

    fn add(&mut self, scope: &mut Scope, kind: Kind, name: &str, entry: Entry<'d>) -> usize {
        let symbol = scope.declare(&["Model", kind.list(), entry.key], name, kind);
        self.0.insert(symbol, Item { kind, entry, exceptions: Vec::new(), table: None });
        symbol
    }

    /// Keys over indices alone declare arrays. Velocities and exceptions then attach to those.
    fn add_arrays<T>(
        &mut self,
        scope: &mut Scope,
        kind: Kind,
        list: &'d IndexMap<String, T>,
        read: fn(&mut Scope, &[&str], &'d T) -> Option<Values<'d>>,
    ) {
        let mut later = Vec::new();
        for (text, given) in list {
            let (key, values) =
                (Key::of_array(text), read(scope, &["Model", kind.list(), text], given));
            let is_declaration = key.parts.iter().all(|part| scope.is_index(part));
            let entry = Entry { key: text, parts: key.parts, values };
            match key.primes {
                0 if is_declaration => _ = self.add(scope, kind, key.name, entry),
                primes if primes > usize::from(kind == Kind::State) => {
                    _ = self.add(scope, kind, text, entry)
                }
                primes => later.push((!is_declaration, key.name, primes, entry)),
            }
        }
        later.sort_by_key(|it| it.0);
        for (is_exception, name, primes, entry) in later {
            let path = ["Model", kind.list(), entry.key];
            let owner = scope
                .names
                .find(name)
                .filter(|it| self.0.get(it).is_some_and(|it| it.kind == kind));
            match owner {
                Some(owner) if primes == 0 => self.0[&owner].exceptions.push(entry),
                Some(position) => {
                    let velocity = self.velocity(scope, position);
                    let velocity = &mut self.0[&velocity];
                    if is_exception {
                        velocity.exceptions.push(entry)
                    } else {
                        velocity.entry = entry
                    }
                }
                None if primes > 0 => scope.refuse(&path, format!("`{name}` must be a state too")),
                // Its subscripts are refused once the indices are known.
                None => _ = self.add(scope, kind, name, entry),
            }
        }
    }

    /// The symbol of a state's first derivative, which starts at zero unless the deck says otherwise.
    pub fn velocity(&mut self, scope: &mut Scope, position: usize) -> usize {
        scope.symbols[position].velocity.unwrap_or_else(|| {
            let velocity =
                scope.add_symbol(&format!("{}'", scope.symbols[position].name), Kind::State);
            let Entry { key, parts, .. } = &self.0[&position].entry;
            let entry = Entry { key, parts: parts.clone(), values: Some(Values::Number(0.0)) };
            self.0.insert(
                velocity,
                Item { kind: Kind::State, entry, exceptions: Vec::new(), table: None },
            );
            scope.symbols[position].velocity = Some(velocity);
            velocity
        })
    }

    pub fn references(&self, symbol: usize) -> impl Iterator<Item = Reference<'d>> {
        let item = &self.0[&symbol];
        let entries = item.exceptions.iter().chain([&item.entry]);
        let expressions = entries.flat_map(|entry| &entry.values).flat_map(Values::expressions);
        let arguments =
            if matches!(item.kind, Kind::Function(_)) { &item.entry.parts[..] } else { &[] };
        expressions.flat_map(Parsed::references).filter(|it| !arguments.contains(&it.name))
    }

    /// For each symbol, those that its value uses.
    pub fn uses(&self, scope: &Scope) -> Vec<Vec<usize>> {
        let mut uses = vec![Vec::new(); scope.symbols.len()];
        for (&symbol, item) in &self.0 {
            uses[symbol]
                .extend(self.references(symbol).filter_map(|it| Some(scope.resolve(it)?.0)));
            // A function may not use these, which is said in its place and not as a cycle.
            if matches!(item.kind, Kind::Function(_)) {
                uses[symbol].retain(|&it| {
                    !matches!(scope.symbols[it].kind, Kind::State | Kind::Definition)
                });
            }
        }
        uses
    }

    /// The sizes and indices, each after those that it or its key uses.
    pub fn shapes_in_order(&self, scope: &mut Scope, uses: &[Vec<usize>]) -> Vec<usize> {
        let is_shape =
            |symbol: usize| matches!(scope.symbols[symbol].kind, Kind::Size | Kind::Index);
        let mut needs = vec![Vec::new(); uses.len()];
        for (&symbol, item) in self.0.iter().filter(|(symbol, _)| is_shape(**symbol)) {
            let parts = item.exceptions.iter().chain([&item.entry]).flat_map(|entry| &entry.parts);
            let parts: Vec<_> = parts.filter_map(|part| Parsed::expression(part).ok()).collect();
            let in_keys =
                parts.iter().flat_map(Parsed::names).filter_map(|name| scope.names.find(name));
            needs[symbol]
                .extend(in_keys.chain(uses[symbol].iter().copied()).filter(|&it| is_shape(it)));
        }
        let mut order = self.in_order(scope, needs);
        order.retain(|&symbol| matches!(scope.symbols[symbol].kind, Kind::Size | Kind::Index));
        order
    }

    /// The declared symbols, each after those that it uses. Cycles are refused.
    pub fn in_order(&self, scope: &mut Scope, uses: Vec<Vec<usize>>) -> Vec<usize> {
        let (mut order, cycles) = dependency_order(uses);
        for cycle in cycles {
            let more = format!("... ({} in all)", cycle.len());
            let name = |&symbol: &usize| scope.symbols[symbol].name.as_str();
            let mut round: Vec<_> = cycle.iter().take(CYCLE_LIMIT).map(name).collect();
            round.extend((cycle.len() > CYCLE_LIMIT).then_some(more.as_str()));
            round.push(name(&cycle[0]));
            let first = &self.0[&cycle[0]];
            let has_states = cycle.iter().any(|&symbol| scope.symbols[symbol].kind == Kind::State);
            let (what, cure) = match first.kind {
                Kind::Function(_) => ("a function may not call itself, but these", ""),
                _ if has_states => ("these initial values", ""),
                Kind::Definition if !first.entry.parts.is_empty() => (
                    "these definitions",
                    "; an array may not use its own elements, but a running total can be written \
                     `sum(x[j] for j in 1..i)`",
                ),
                Kind::Definition => ("these definitions", ""),
                _ => ("these values", ""),
            };
            let message = format!("{what} form a cycle: {}{cure}", round.join(" -> "));
            scope.refuse(&first.path(first.entry.key), message);
        }
        order.retain(|symbol| self.0.contains_key(symbol));
        order
    }

    /// The value of an array or a scalar, with its exceptions.
    pub fn value(&self, scope: &mut Scope, symbol: usize) -> Option<Value> {
        let (item, domain) = (&self.0[&symbol], scope.symbols[symbol].domain.clone()?);
        let mut value =
            item.entry.values.as_ref()?.lower(scope, &item.path(item.entry.key), &domain)?;
        for Entry { key, parts, values } in &item.exceptions {
            let path = item.path(key);
            let (own, is_elsewhere) = scope.exception(&path, symbol, parts)?;
            let exception = values.as_ref()?.lower(scope, &path, &own)?;
            value = Value::number(scope.graph().select(is_elsewhere, value.node, exception.node));
        }
        Some(value)
    }
}
