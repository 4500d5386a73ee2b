//! Works out a deck's declarations: first the shapes, then where everything lies, then the values.

use std::collections::{HashMap, HashSet};

use super::items::Items;
use super::keys::Key;
use super::lowering::Indices;
use super::parameters::Parameters;
use super::scope::{Kind, Meaning, Scope, Template};
use super::tables::Table;
use super::values::Values;
use crate::equations::graph::{Id, Slot};
use crate::equations::indexed::{Domain, Family};
use crate::equations::syntax::Parsed;
use crate::linear::memory::has_room;
use crate::model::{Array, Arrays, EquationsSection};

/// The most elements of all states, of all parameters, and of one array under `Sizes`.
const MOST_STATES: usize = 100_000_000;
const MOST_PARAMETERS: usize = 10_000_000;

/// The bytes that any run needs for each state, and for each parameter with its name.
const ELEMENT_BYTES: usize = 80;

/// What the rest of a deck asks of its declarations.
#[derive(Default)]
pub(crate) struct Plan<'a> {
    /// Whether the deck declares the states and parameters, which a Rust model does itself.
    pub is_whole_model: bool,
    /// The equations, which show the states that have second derivatives.
    pub equations: Vec<&'a Parsed<'a>>,
    /// The keys that events set.
    pub set: Vec<&'a str>,
    /// Further expressions that are read as initial values.
    pub initial: Vec<&'a str>,
    pub initial_time: f64,
}

/// The states and parameters that a deck declares.
#[derive(Default)]
pub(crate) struct Declared<'d> {
    pub states: Arrays,
    /// The key of each of those.
    pub keys: Vec<&'d str>,
    /// Whether some could not be laid out, so that no count of them means anything.
    pub is_incomplete: bool,
    /// The states' initial values.
    pub start: Vec<(&'d str, Family)>,
    /// The places among `states` of those that are followed by their velocities.
    pub positions: Vec<usize>,
    /// How many of the last of `states` are parameters that events set.
    pub held: usize,
    pub parameters: Parameters,
    /// The declarations, and the states whose initial values are still to be read.
    items: Items<'d>,
    unread: Vec<(usize, usize)>,
}

struct Work<'s, 'd> {
    scope: &'s mut Scope,
    items: Items<'d>,
    declared: Declared<'d>,
    /// By symbol, its place among the states' arrays and among the parameters'.
    state_of: HashMap<usize, usize>,
    parameter_of: HashMap<usize, usize>,
    initial_time: f64,
}

impl Scope {
    pub fn declare_all<'d>(&mut self, section: &'d EquationsSection, plan: &Plan) -> Declared<'d> {
        let items = Items::declare(self, section, plan.is_whole_model);
        let (declared, state_of, parameter_of) = Default::default();
        let mut work = Work {
            scope: self,
            items,
            declared,
            state_of,
            parameter_of,
            initial_time: plan.initial_time,
        };
        work.find_velocities(&plan.equations);
        let mut uses = work.items.uses(work.scope);
        for symbol in work.items.shapes_in_order(work.scope, &uses) {
            work.settle_shape(symbol, &std::mem::take(&mut uses[symbol]));
        }
        let at_start = work.needed_at_start(&uses, &plan.initial);
        let held = plan.set.iter().filter_map(|key| work.scope.names.find(Key::of_array(key).name));
        let held: HashSet<_> = held.collect();
        work.lay_out(&held, &at_start);
        let is_unused = |symbol: &usize| {
            !(at_start.contains(symbol)
                || held.contains(symbol) && work.parameter_of.contains_key(symbol))
        };
        let mut unread: Vec<_> = work
            .state_of
            .iter()
            .filter(|it| is_unused(it.0))
            .map(|(&symbol, &array)| (symbol, array))
            .collect();
        unread.sort_unstable_by_key(|it| it.1);
        unread.iter().for_each(|&(symbol, _)| uses[symbol].clear());
        // Whether a name has other values during a run than at its start, and whether by a state.
        let (mut moves, mut has_states) = (vec![false; uses.len()], vec![false; uses.len()]);
        for symbol in work.items.in_order(work.scope, uses.clone()) {
            let any = |flags: &[bool]| uses[symbol].iter().any(|&used| flags[used]);
            let is_state = |&used: &usize| work.scope.symbols[used].kind == Kind::State;
            has_states[symbol] = any(&has_states) || uses[symbol].iter().any(is_state);
            let differs = any(&moves) || has_states[symbol];
            moves[symbol] = differs || work.state_of.contains_key(&symbol);
            match work.items.0[&symbol].kind {
                Kind::Size | Kind::Index => {}
                Kind::Table => work.settle_table(symbol),
                Kind::State if at_start.contains(&symbol) => _ = work.settle_state(symbol),
                Kind::State => {}
                Kind::Parameter => {
                    _ = work.settle_parameter(symbol, &uses[symbol], has_states[symbol], differs)
                }
                _ => work.settle_expression(symbol, differs, at_start.contains(&symbol)),
            }
        }
        work.scope.is_initial = false;
        Declared { items: work.items, unread, ..work.declared }
    }
}

impl Declared<'_> {
    /// Completes `start` with the initial values that nothing else uses.
    pub fn read_start(&mut self, scope: &mut Scope) {
        scope.is_initial = true;
        for (symbol, array) in std::mem::take(&mut self.unread) {
            let value = self.items.value(scope, symbol).zip(scope.symbols[symbol].domain.clone());
            let start = self.states.0[array].start;
            let family = value
                .map(|(value, domain)| Family::filling(scope.graph(), start, domain, value.node));
            self.start.extend(family.map(|family| (self.keys[array], family)));
        }
        scope.is_initial = false;
    }
}

impl Work<'_, '_> {
    fn refuse(&mut self, symbol: usize, message: impl Into<String>) {
        let item = &self.items.0[&symbol];
        self.scope.refuse(&item.path(item.entry.key), message);
    }

    fn noting<T>(&mut self, symbol: usize, result: Result<T, String>) -> Option<T> {
        result.map_err(|message| self.refuse(symbol, message)).ok()
    }

    /// Gives a velocity to each state that has a second derivative, and to no other.
    fn find_velocities(&mut self, equations: &[&Parsed]) {
        let definitions = self.items.0.iter().filter(|(_, item)| item.kind == Kind::Definition);
        let references = definitions.flat_map(|(&symbol, _)| self.items.references(symbol));
        let references = references.chain(equations.iter().flat_map(|parsed| parsed.references()));
        let twice =
            references.filter_map(|it| self.scope.differentiated(it)).filter(|it| it.1 == 2);
        let second_order: HashSet<_> = twice.map(|(symbol, _)| symbol).collect();
        let states = self.items.0.iter().filter(|(_, item)| item.kind == Kind::State);
        for state in states.map(|(&symbol, _)| symbol).collect::<Vec<_>>() {
            if second_order.contains(&state) {
                self.items.velocity(self.scope, state);
            } else if let Some(velocity) = self.scope.symbols[state].velocity.take() {
                let name = self.scope.symbols[state].name.clone();
                if equations.iter().any(|parsed| parsed.names().any(|it| it == name)) {
                    self.refuse(velocity, format!(
                        "`{name}'` is a state only if an equation has `{name}''`; a first guess for a \
                         derivative belongs under `Initial Derivatives`"
                    ));
                }
                self.items.0.shift_remove(&velocity);
            }
        }
    }

    /// Finds the indices of an array, from its key.
    fn settle_domain(&mut self, symbol: usize) -> Option<Domain> {
        let domain = self.scope.domain_over(&self.items.0[&symbol].entry.parts);
        self.scope.symbols[symbol].domain = self.noting(symbol, domain).flatten();
        self.scope.symbols[symbol].domain.clone()
    }

    fn settle_shape(&mut self, symbol: usize, uses: &[usize]) {
        self.scope.symbols[symbol].domain = None;
        let mut others = uses.iter().map(|&used| &self.scope.symbols[used]);
        if let Some(other) = others.find(|it| !matches!(it.kind, Kind::Size | Kind::Index)) {
            let (name, noun) = (&other.name, other.kind.noun());
            let message = format!(
                "`{name}` is {noun}, but sizes and ranges are made of sizes alone; declare it under `Sizes`"
            );
            self.refuse(symbol, message);
        } else if self.items.0[&symbol].kind == Kind::Index {
            self.scope.symbols[symbol].domain = self.range(symbol);
        } else {
            let size = self.size(symbol);
            self.scope.define(symbol, size.map(Meaning::from));
        }
    }

    fn range(&mut self, symbol: usize) -> Option<Domain> {
        let item = &self.items.0[&symbol];
        let Some(Values::Expression(parsed)) = &item.entry.values else { return None };
        let ends = self.scope.lower(&item.path(item.entry.key), parsed, Indices::None)?.values;
        let variable = self.scope.variable(item.entry.key, [ends[0].node, ends[1].node]);
        Some(Domain(vec![self.noting(symbol, variable)?.0]))
    }

    fn size(&mut self, symbol: usize) -> Option<Id> {
        let domain = self.settle_domain(symbol)?;
        self.admit(symbol, domain.points(), MOST_PARAMETERS, "sizes")?;
        let value = self.items.value(self.scope, symbol)?.node;
        let mut values = vec![0.0; domain.points()];
        let family = Family::filling(self.scope.graph(), 0, domain, value);
        let evaluated =
            self.scope.formulas.evaluate(&family, &[], |place, value| values[place] = value);
        self.noting(symbol, evaluated)?;
        if let Some(value) = values.iter().find(|value| value.fract() != 0.0) {
            let cure = "round it with `floor`, or make it a parameter";
            self.refuse(
                symbol,
                format!("a size is a whole number, but this gives {value}; {cure}"),
            );
            return None;
        }
        // A formula in the indices keeps subscripts regular.
        Some(value)
    }

    /// Refuses so many elements if they pass a limit or the memory.
    fn admit(&mut self, symbol: usize, count: usize, limit: usize, what: &str) -> Option<()> {
        let message = match count {
            _ if count > limit => format!(
                "with this, the {what} have {:.3e} elements, and the limit is {limit:e}",
                count as f64
            ),
            100_000.. if !has_room(count * ELEMENT_BYTES) => format!(
                "memory ran out for the {} MB that {count} {what} need at least",
                count * ELEMENT_BYTES / 1_000_000
            ),
            _ => return Some(()),
        };
        self.refuse(symbol, message);
        self.scope.symbols[symbol].domain = None;
        None
    }

    /// The symbols that initial values and parameters use, directly or not.
    fn needed_at_start(&self, uses: &[Vec<usize>], further: &[&str]) -> HashSet<usize> {
        let further: Vec<_> =
            further.iter().filter_map(|text| Parsed::expression(text).ok()).collect();
        let further = further
            .iter()
            .flat_map(Parsed::references)
            .filter_map(|it| Some(self.scope.resolve(it)?.0));
        let valued =
            self.items.0.iter().filter(|(_, it)| matches!(it.kind, Kind::State | Kind::Parameter));
        let mut pending: Vec<_> =
            valued.flat_map(|(&symbol, _)| uses[symbol].clone()).chain(further).collect();
        let mut needed = HashSet::new();
        while let Some(symbol) = pending.pop() {
            if needed.insert(symbol) {
                pending.extend(&uses[symbol]);
            }
        }
        needed
    }

    /// A parameter that events set is a state too. A state whose initial value others use is a
    /// parameter too, so that they follow it in sweeps and gradients.
    fn lay_out(&mut self, held: &HashSet<usize>, at_start: &HashSet<usize>) {
        let of_kind =
            |kind| self.items.0.iter().filter(move |it| it.1.kind == kind).map(|it| *it.0);
        let [all_states, parameters, definitions] =
            [Kind::State, Kind::Parameter, Kind::Definition]
                .map(|kind| of_kind(kind).collect::<Vec<_>>());
        for &symbol in [&all_states, &parameters, &definitions].into_iter().flatten() {
            self.settle_domain(symbol);
        }
        let velocities: HashSet<_> =
            self.scope.symbols.iter().filter_map(|it| it.velocity).collect();
        let mut states = Vec::new();
        for position in all_states.into_iter().filter(|state| !velocities.contains(state)) {
            states.push(position);
            self.add_state(position);
            if let Some(velocity) = self.scope.symbols[position].velocity {
                let shape = |symbol: usize| {
                    self.scope.symbols[symbol].domain.as_ref().map(|it| {
                        it.0.iter().map(|range| (range.first, range.len)).collect::<Vec<_>>()
                    })
                };
                if shape(position).zip(shape(velocity)).is_some_and(|(a, b)| a != b) {
                    self.refuse(velocity, "a velocity has the same indices as its state");
                    self.scope.symbols[velocity].domain = None;
                }
                states.push(velocity);
                self.add_state(velocity);
                self.declared
                    .positions
                    .extend(self.state_of.get(&position).filter(|_| !self.declared.is_incomplete));
            }
        }
        let count = self.declared.states.0.len();
        parameters.iter().filter(|it| held.contains(it)).for_each(|&symbol| self.add_state(symbol));
        self.declared.held = self.declared.states.0.len() - count;
        for symbol in
            parameters.into_iter().chain(states.into_iter().filter(|it| at_start.contains(it)))
        {
            if let Some(array) = self.array(
                symbol,
                self.declared.parameters.arrays.len(),
                MOST_PARAMETERS,
                "parameters",
            ) {
                self.parameter_of.insert(symbol, self.declared.parameters.arrays.0.len());
                self.declared.parameters.arrays.0.push(array);
            }
        }
        self.declared.parameters.values = vec![0.0; self.declared.parameters.arrays.len()];
    }

    fn array(&mut self, symbol: usize, start: usize, limit: usize, what: &str) -> Option<Array> {
        let domain = self.scope.symbols[symbol].domain.clone()?;
        self.admit(symbol, domain.points().saturating_add(start), limit, what)?;
        Some(Array {
            name: self.scope.symbols[symbol].name.clone(),
            start,
            axes: self.scope.axes(&domain),
        })
    }

    fn add_state(&mut self, symbol: usize) {
        let Some(array) = self.array(symbol, self.declared.states.len(), MOST_STATES, "states")
        else {
            self.declared.is_incomplete = true;
            return;
        };
        self.scope.symbols[symbol].running = Some(Meaning::Stored(Slot::State, array.start));
        self.state_of.insert(symbol, self.declared.states.0.len());
        self.declared.states.0.push(array);
        self.declared.keys.push(self.items.0[&symbol].entry.key);
    }

    fn settle_table(&mut self, symbol: usize) {
        let item = &self.items.0[&symbol];
        let Some(section) = item.table else { return };
        match section.pieces(&item.path(item.entry.key)) {
            Ok(pieces) => {
                let table =
                    Table::new(self.scope.graph(), item.entry.key, section.outside, &pieces);
                self.scope.symbols[symbol].table = Some(self.scope.tables.len());
                self.scope.tables.push(table);
            }
            Err(mistake) => self.scope.add_mistake(mistake),
        }
    }

    /// Lowers a definition or a function, as it is during a run or at the start.
    fn template(&mut self, symbol: usize, is_initial: bool) -> Option<Template> {
        self.scope.is_initial = is_initial;
        let item = &self.items.0[&symbol];
        let (Kind::Function(_), Some(Values::Expression(body))) = (item.kind, &item.entry.values)
        else {
            return self.items.value(self.scope, symbol).map(Template::from);
        };
        let body = self.scope.lower(
            &item.path(item.entry.key),
            body,
            Indices::Arguments(&item.entry.parts),
        )?;
        Some(Template { value: body.values[0], checks: body.checks })
    }

    fn settle_expression(&mut self, symbol: usize, differs: bool, is_needed_at_start: bool) {
        let running = self.template(symbol, false);
        let initial = match running {
            Some(_) if differs && is_needed_at_start => self.template(symbol, true),
            _ => running.clone(),
        };
        let symbol = &mut self.scope.symbols[symbol];
        (symbol.running, symbol.initial) =
            (running.map(Meaning::Template), initial.map(Meaning::Template));
    }

    /// Gives a parameter its values from an expression, and returns what it stands for.
    fn load(&mut self, symbol: usize, expression: Id, follows: bool) -> Option<(Id, usize)> {
        let array = self.declared.parameters.arrays.0[*self.parameter_of.get(&symbol)?].clone();
        let domain = self.scope.symbols[symbol].domain.clone()?;
        let family = Family::filling(self.scope.graph(), 0, domain, expression);
        let parameters = &mut self.declared.parameters;
        let evaluated = parameters.evaluate(self.scope, &array, &family, self.initial_time);
        let flags = if follows { parameters.add_follower(&array) } else { 0 };
        let node = parameters.following(self.scope, symbol, &array, flags, expression)?;
        self.noting(symbol, evaluated).map(|()| (node, flags))
    }

    fn start_from(&mut self, symbol: usize, value: Id) -> Option<()> {
        self.scope.symbols[symbol].initial = Some(value.into());
        let start = self.declared.states.0[*self.state_of.get(&symbol)?].start;
        let domain = self.scope.symbols[symbol].domain.clone()?;
        let family = Family::filling(self.scope.graph(), start, domain, value);
        self.declared.start.push((self.items.0[&symbol].entry.key, family));
        Some(())
    }

    fn settle_state(&mut self, symbol: usize) -> Option<()> {
        let expression = self.template(symbol, true)?.value.node;
        let (value, _) = self.load(symbol, expression, true)?;
        self.start_from(symbol, value)
    }

    fn settle_parameter(
        &mut self,
        symbol: usize,
        uses: &[usize],
        has_states: bool,
        differs: bool,
    ) -> Option<()> {
        let (item, start) = (
            &self.items.0[&symbol],
            self.declared.parameters.arrays.0[*self.parameter_of.get(&symbol)?].start,
        );
        if let (Some(Values::Number(value)), [], []) =
            (&item.entry.values, &item.entry.parts[..], &item.exceptions[..])
            && !self.state_of.contains_key(&symbol)
        {
            self.declared.parameters.values[start] = *value;
            self.scope.define(symbol, Some(Meaning::Stored(Slot::Parameter, start)));
            return Some(());
        }
        let expression = self.template(symbol, true)?.value.node;
        if has_states || !self.scope.graph().is_fixed(expression) {
            let cure = "what changes during a run belongs under `Definitions`";
            self.refuse(
                symbol,
                format!("a parameter may use other parameters, but not `t` or a state; {cure}"),
            );
            return None;
        }
        let is_followed =
            |&used: &usize| matches!(self.scope.symbols[used].kind, Kind::Size | Kind::Parameter);
        let follows =
            uses.iter().any(is_followed) || !self.scope.formulas.graph.is_known(expression);
        let (mut node, flags) = self.load(symbol, expression, follows)?;
        if self.start_from(symbol, node).is_some() {
            return Some(());
        } else if differs {
            let expression = self.template(symbol, false)?.value.node;
            let parameters = &self.declared.parameters;
            let array = &parameters.arrays.0[self.parameter_of[&symbol]];
            node = parameters.following(self.scope, symbol, array, flags, expression)?;
        }
        self.scope.symbols[symbol].running = Some(node.into());
        Some(())
    }
}
