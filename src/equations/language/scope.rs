//! What each name of a deck stands for, and the mistakes found so far.

use super::builtins::Value;
use super::names::Names;
use super::subscripts::Check;
use super::tables::Table;
use crate::equations::graph::{Graph, Id, Slot, Source};
use crate::equations::indexed::{Domain, Formulas};
use crate::equations::syntax::{Mistake, Parsed, is_name};
use crate::model::{Array, Axis};
use crate::parameters::InputError;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Size,
    Index,
    Parameter,
    State,
    Definition,
    /// With its number of arguments.
    Function(usize),
    Table,
    Datum,
}

impl Kind {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Size => "a size",
            Self::Index => "an index",
            Self::Parameter => "a parameter",
            Self::State => "a state",
            Self::Definition => "a definition",
            Self::Function(_) => "a function",
            Self::Table => "a table",
            Self::Datum => "a list of data",
        }
    }

    /// The list of `Model` that declares such names.
    pub(super) fn list(self) -> &'static str {
        match self {
            Self::Size => "Sizes",
            Self::Index => "Indices",
            Self::Parameter => "Parameters",
            Self::State => "States",
            Self::Definition | Self::Datum => "Definitions",
            Self::Function(_) => "Functions",
            Self::Table => "Tables",
        }
    }
}

/// A name's value, in terms of its own indices or arguments.
#[derive(Clone)]
pub(super) struct Template {
    pub value: Value,
    /// Subscripts that depend on a function's arguments.
    pub checks: Vec<Check>,
}

impl From<Value> for Template {
    fn from(value: Value) -> Self {
        Self { value, checks: Vec::new() }
    }
}

#[derive(Clone)]
pub(super) enum Meaning {
    /// The elements of a slot from this place on. Their nodes are made on first use: the order of
    /// nodes decides which side of a switch counts as true, and restart files hold those sides.
    Stored(Slot, usize),
    Template(Template),
}

impl From<Id> for Meaning {
    fn from(node: Id) -> Self {
        Self::Template(Value::number(node).into())
    }
}

pub(super) struct Symbol {
    pub name: String,
    pub kind: Kind,
    /// An array's indices, or an index's own range. It is `None` after a mistake.
    pub domain: Option<Domain>,
    /// Its value during a run, and in an initial value. Each is `None` after a mistake.
    pub running: Option<Meaning>,
    pub initial: Option<Meaning>,
    /// For a state with a second derivative, the symbol of its first.
    pub velocity: Option<usize>,
    pub table: Option<usize>,
}

pub(crate) struct Scope {
    pub formulas: Formulas,
    pub tables: Vec<Table>,
    pub(super) symbols: Vec<Symbol>,
    pub(super) names: Names,
    /// Whether names now stand for their initial values.
    pub is_initial: bool,
    mistakes: Vec<InputError>,
}

impl Scope {
    pub fn new() -> Self {
        let (tables, symbols, names, mistakes) = Default::default();
        Self { formulas: Formulas::new(), tables, symbols, names, is_initial: false, mistakes }
    }

    pub fn graph(&mut self) -> &mut Graph {
        &mut self.formulas.graph
    }

    pub fn refuse(&mut self, path: &[&str], message: impl Into<String>) {
        self.mistakes.push(InputError::at(path, message));
    }

    /// The result, or `None` once its mistake is noted.
    pub fn noting<T>(&mut self, path: &[&str], result: Result<T, String>) -> Option<T> {
        result.map_err(|message| self.refuse(path, message)).ok()
    }

    pub(super) fn add_mistake(&mut self, mistake: InputError) {
        self.mistakes.push(mistake);
    }

    /// All mistakes so far, if there are any.
    pub fn check(&mut self) -> Result<(), InputError> {
        InputError::gather(self.mistakes.drain(..))
    }

    pub fn parse<'d>(
        &mut self,
        path: &[&str],
        text: &'d str,
        parser: fn(&'d str) -> Result<Parsed<'d>, Mistake>,
    ) -> Option<Parsed<'d>> {
        self.noting(path, parser(text).map_err(|mistake| mistake.show(text)))
    }

    /// A symbol that no name leads to yet.
    pub(super) fn add_symbol(&mut self, name: &str, kind: Kind) -> usize {
        let (name, domain) = (name.to_owned(), Some(Domain::default()));
        let (running, initial, velocity, table) = Default::default();
        self.symbols.push(Symbol { name, kind, domain, running, initial, velocity, table });
        self.symbols.len() - 1
    }

    /// Declares a name of the deck's, under the setting at `path`.
    pub(super) fn declare(&mut self, path: &[&str], name: &str, kind: Kind) -> usize {
        let symbol = self.add_symbol(name, kind);
        if name == "t" {
            self.refuse(path, "`t` is always the time; choose another name");
        } else if let Some(other) = self.names.as_spelt(name) {
            let is_same_kind =
                self.symbols[other].kind == kind && !path[path.len() - 1].contains(['[', '(']);
            let cure = if is_same_kind {
                "; to set a whole array, give its key with its indices, as it is declared"
            } else {
                ""
            };
            self.refuse(
                path,
                format!("`{name}` is already {}{cure}", self.symbols[other].kind.noun()),
            );
        } else {
            if !is_name(name) {
                self.refuse(path, not_a_name(name));
            }
            self.names.insert(name, symbol);
        }
        symbol
    }

    /// Declares states or parameters that a model already has. The first meaning of a name stands.
    pub fn adopt(&mut self, array: &Array, kind: Kind) {
        let symbol = self.add_symbol(&array.name, kind);
        self.symbols[symbol].domain = Some(self.fresh_domain(&array.axes));
        let slot = if kind == Kind::State { Slot::State } else { Slot::Parameter };
        self.define(symbol, Some(Meaning::Stored(slot, array.start)));
        if let Some(position) =
            array.name.strip_suffix('\'').and_then(|stem| self.names.as_spelt(stem))
        {
            self.symbols[position].velocity = Some(symbol);
        }
        self.names.insert(&array.name, symbol);
    }

    /// Declares a column of one response's data.
    pub fn declare_datum(&mut self, path: &[&str], column: usize) {
        let symbol = self.declare(path, path[path.len() - 1], Kind::Datum);
        self.define(symbol, Some(Meaning::Stored(Slot::Datum, column)));
    }

    /// Gives a symbol one meaning for all times.
    pub(super) fn define(&mut self, symbol: usize, meaning: Option<Meaning>) {
        let symbol = &mut self.symbols[symbol];
        (symbol.running, symbol.initial) = (meaning.clone(), meaning);
    }

    /// What a symbol now stands for.
    pub(super) fn template(&mut self, symbol: usize) -> Option<Template> {
        let Symbol { running, initial, .. } = &self.symbols[symbol];
        match if self.is_initial { initial.clone()? } else { running.clone()? } {
            Meaning::Stored(slot, start) => {
                Some(Value::number(self.elements(symbol, slot, start)?).into())
            }
            Meaning::Template(template) => Some(template),
        }
    }

    /// Ends the life of one response's data.
    pub fn forget_data(&mut self) {
        while self.symbols.pop_if(|symbol| symbol.kind == Kind::Datum).is_some() {}
        self.names.forget_from(self.symbols.len());
    }

    /// The elements of a slot from `start` on, in terms of a symbol's indices.
    pub(super) fn elements(&mut self, symbol: usize, slot: Slot, start: usize) -> Option<Id> {
        let graph = &mut self.formulas.graph;
        let domain = self.symbols[symbol].domain.as_ref()?;
        if domain.0.is_empty() {
            return Some(graph.input(slot, start));
        }
        let place = domain.place(graph, start);
        Some(graph.element(Source::Slot(slot), place))
    }

    /// New variables that run along these axes.
    pub fn fresh_domain(&mut self, axes: &[Axis]) -> Domain {
        Domain(
            axes.iter().map(|it| self.formulas.add_variable(&it.name, it.first, it.len)).collect(),
        )
    }

    /// The axes of an array over these indices.
    pub fn axes(&self, domain: &Domain) -> Vec<Axis> {
        let name = |variable: u32| self.formulas.variables[variable as usize].name.clone();
        domain
            .0
            .iter()
            .map(|it| Axis { name: name(it.variable), first: it.first, len: it.len })
            .collect()
    }

    pub fn kind_of(&self, name: &str) -> Option<Kind> {
        self.names.find(name).map(|symbol| self.symbols[symbol].kind)
    }
}

pub(super) fn not_a_name(name: &str) -> String {
    format!(
        "`{name}` cannot be a name: a name starts with a letter or `_`, and goes on with letters, \
         digits and `_`"
    )
}
