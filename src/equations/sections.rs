//! Reads the lists that a deck may hold for any model: initial values, constraints, events and
//! responses.

use std::sync::Arc;

use indexmap::IndexMap;

use super::graph::{Graph, Id, Node, Slot};
use super::scope::{Meaning, Scope};
use super::syntax::{Operator, Parsed, Term};
use crate::model::{Event, EventSection, Function, ModelError, Response, ResponseSection, Sign};

/// Expressions for some of the states, by the state's index.
pub(super) type Assignments = Vec<(usize, Id)>;

/// Turns expressions into functions, in the way that one kind of model needs.
pub(super) trait Factory {
    /// A function with one value. `data` has the values of [`Slot::Datum`] for each data point.
    fn scalar(&mut self, node: Id, data: Vec<Vec<f64>>) -> Result<Arc<dyn Function>, ModelError>;

    /// A function that gives the state with these entries replaced.
    fn reset(&mut self, assignments: &[(usize, Id)]) -> Result<Arc<dyn Function>, ModelError>;
}

/// Expressions for initial values, and their values at these parameters.
pub(super) fn initial_values<'d>(
    scope: &mut Scope<'d>,
    list: &str,
    texts: &'d IndexMap<String, String>,
    parameters: &[f64],
) -> Vec<(usize, Id, f64)> {
    let mut entries = Vec::new();
    for (name, text) in texts {
        let path = ["Model", list, name];
        match (scope.state(&path, name), scope.expression(&path, text)) {
            (_, Some(value)) if !scope.graph.is_fixed(value.node) => {
                scope.refuse(&path, "an initial value may use parameters, but not `t` or a state");
            }
            (Some(state), Some(value)) => entries.push((name, state, value.node)),
            _ => {}
        }
    }
    let nodes: Vec<Id> = entries.iter().map(|&(.., node)| node).collect();
    let values = scope.graph.evaluate(&nodes, &[&[], &[], &[], parameters]);
    let checked = entries.into_iter().zip(values).map(|((name, state, node), value)| {
        if !value.is_finite() {
            let message = format!("the initial value for `{name}` is {value}; it must be finite");
            scope.refuse(&["Model", list, name], message);
        }
        (state, node, value)
    });
    checked.collect()
}

pub(super) fn constraints<'d>(scope: &mut Scope<'d>, texts: &'d [String]) -> Vec<(usize, Sign)> {
    let read = |(index, text): (usize, &'d String)| {
        let path = ["Model", "Constraints", &index.to_string()];
        let Some((name, sign)) = constraint(&scope.parse(&path, text, Parsed::expression)?) else {
            let message = format!(
                "`{text}` is not a constraint: one compares a state with zero, as in `x >= 0`"
            );
            scope.refuse(&path, message);
            return None;
        };
        Some((scope.state(&path, name)?, sign))
    };
    texts.iter().enumerate().filter_map(read).collect()
}

fn constraint<'t>(parsed: &Parsed<'t>) -> Option<(&'t str, Sign)> {
    let [(left, _), (right, _), (Term::Infix(comparison), _)] = parsed.terms[..] else {
        return None;
    };
    let (state_first, zero_first) = match comparison {
        Operator::Greater => (Sign::Positive, Sign::Negative),
        Operator::GreaterOrEqual => (Sign::NonNegative, Sign::NonPositive),
        Operator::LessOrEqual => (Sign::NonPositive, Sign::NonNegative),
        Operator::Less => (Sign::Negative, Sign::Positive),
        _ => return None,
    };
    match (left, right) {
        (Term::Name(name), Term::Number(0.0)) => Some((name, state_first)),
        (Term::Number(0.0), Term::Name(name)) => Some((name, zero_first)),
        _ => None,
    }
}

/// Replaces each x' in `roots`.
pub(super) fn substitute_rates(graph: &mut Graph, roots: &mut [Id], rate: impl Fn(usize) -> Id) {
    graph.rewrite(roots, |graph, id, node| match node {
        Node::Input(Slot::Rate, state) => rate(state as usize),
        _ if graph.inputs(id).contains(Slot::Rate) => graph.build(node),
        _ => id,
    });
}

/// What x' means outside the equations.
#[derive(Clone, Copy)]
pub(super) enum Rates<'a> {
    /// The right-hand sides of an explicit model.
    Explicit(&'a [Id]),
    Unavailable,
    /// The equations have mistakes, so their form is not known.
    Undecided,
}

/// Reads expressions of t, x and p. After a mistake, which the scope notes, zero stands in.
pub(super) struct Reader<'s, 'd> {
    pub scope: &'s mut Scope<'d>,
    pub rates: Rates<'s>,
}

impl<'d> Reader<'_, 'd> {
    fn expression(&mut self, path: &[&str], text: &'d str) -> Id {
        let value = self.scope.expression(path, text);
        value.map_or(Id::ZERO, |value| self.without_rates(path, value.node))
    }

    fn without_rates(&mut self, path: &[&str], node: Id) -> Id {
        let mut roots = [node];
        match self.rates {
            _ if !self.scope.graph.inputs(node).contains(Slot::Rate) => {}
            Rates::Explicit(f) => substitute_rates(&mut self.scope.graph, &mut roots, |i| f[i]),
            Rates::Unavailable => self.scope.refuse(
                path,
                "a derivative can stand here only if the model is typed as explicit equations; \
                 add a state `v` with the equation `v = x'`, and use that",
            ),
            Rates::Undecided => {}
        }
        roots[0]
    }

    /// Reads the list of expressions by state at `path`.
    pub fn assignments(
        &mut self,
        path: &[&str],
        texts: &'d IndexMap<String, String>,
    ) -> Assignments {
        let read = |(name, text): (&'d String, &'d String)| {
            let path = [path, &[name]].concat();
            let (state, node) = (self.scope.state(&path, name), self.expression(&path, text));
            Some((state?, node))
        };
        texts.iter().filter_map(read).collect()
    }

    pub fn event(&mut self, name: &'d str, section: &'d EventSection) -> EventDraft<'d> {
        let path = ["Events", name, "When"];
        let when = if section.when.trim().is_empty() {
            let message = "an event needs `When`: the expression whose change of sign is the event";
            self.scope.refuse(&path[..2], message);
            None
        } else {
            self.scope.expression(&path, &section.when)
        };
        if when.is_some_and(|when| when.is_condition) {
            let message = "a condition never changes sign; for `a > b` write `When: a - b` and \
                `Direction: Rising`";
            self.scope.refuse(&path, message);
        }
        let when = when.map_or(Id::ZERO, |when| self.without_rates(&path, when.node));
        let set = self.assignments(&["Events", name, "Set"], &section.set);
        EventDraft { name, section, when, set }
    }

    pub fn response(&mut self, name: &'d str, section: &'d ResponseSection) -> ResponseDraft<'d> {
        check_terms(self.scope, name, section);
        let term = |reader: &mut Self, key, text: &'d Option<String>| {
            text.as_ref().map(|text| reader.expression(&["Responses", name, key], text))
        };
        let integral = term(self, "Integral", &section.integral);
        let terminal = term(self, "Terminal", &section.terminal);
        for (index, (column, values)) in section.data.iter().enumerate() {
            let path = ["Responses", name, "Data", column];
            self.scope.declare(&path, Meaning::Datum(index));
            let (count, times) = (values.len(), section.times.len());
            if count != times && times > 0 {
                let message =
                    format!("`{column}` has {count} values and `Times` has {times}; give one each");
                self.scope.refuse(&path, message);
            }
        }
        let sum = term(self, "Sum", &section.sum);
        self.scope.forget_data();
        ResponseDraft { name, section, integral, terminal, sum }
    }
}

fn check_terms(scope: &mut Scope, name: &str, section: &ResponseSection) {
    let message = match (&section.sum, section.times.is_empty()) {
        (Some(_), true) => "`Sum` needs `Times`: the times at which to add it up",
        (None, no_times) if !no_times || !section.data.is_empty() => {
            "`Times` and `Data` belong to `Sum`, which this response lacks"
        }
        (None, _) if section.integral.is_none() && section.terminal.is_none() => {
            "a response needs at least one of `Integral`, `Terminal` and `Sum`"
        }
        _ => return,
    };
    scope.refuse(&["Responses", name], message);
}

/// An event whose expressions are read but not yet compiled.
pub(super) struct EventDraft<'d> {
    pub name: &'d str,
    section: &'d EventSection,
    pub when: Id,
    set: Assignments,
}

impl EventDraft<'_> {
    pub fn compile(&self, factory: &mut dyn Factory) -> Result<Event, ModelError> {
        Ok(Event {
            name: self.name.to_owned(),
            when: factory.scalar(self.when, Vec::new())?,
            crossing: self.section.direction,
            action: self.section.action,
            reset: (!self.set.is_empty()).then(|| factory.reset(&self.set)).transpose()?,
            is_marker: false,
            text: Some(self.section.when.split_whitespace().collect::<Vec<_>>().join(" ").into()),
        })
    }
}

/// A response whose expressions are read but not yet compiled.
pub(super) struct ResponseDraft<'d> {
    name: &'d str,
    section: &'d ResponseSection,
    pub integral: Option<Id>,
    terminal: Option<Id>,
    sum: Option<Id>,
}

impl ResponseDraft<'_> {
    pub fn compile(&self, factory: &mut dyn Factory) -> Result<Response, ModelError> {
        let ResponseSection { times, data, .. } = self.section;
        let row = |datum| data.values().map(|column| column[datum]).collect();
        let mut term = |node: Option<Id>, data| node.map(|n| factory.scalar(n, data)).transpose();
        Ok(Response {
            name: self.name.to_owned(),
            integral: term(self.integral, Vec::new())?,
            terminal: term(self.terminal, Vec::new())?,
            sum: term(self.sum, (0..times.len()).map(row).collect())?,
            times: times.clone(),
        })
    }
}
