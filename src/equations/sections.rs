//! Reads the lists that a deck may hold for any model: initial values, constraints, events, responses
//! and quantities. After a mistake, which the scope notes, an entry is left out or zero stands in.

use std::collections::HashSet;

use super::backend::{Assignments, Factory};
use super::events::{Cue, EventDraft};
use super::excursions::strict;
use super::graph::{Id, Slot};
use super::indexed::{Domain, Family};
use super::language::{Indices, Kind, Scope};
use super::syntax::{Operator, Parsed, Term};
use crate::model::{Array, Arrays, EventSection, ModelError, Response, ResponseSection, Sign};

/// The most events, counting each element of one that has indices.
const MOST_EVENTS: usize = 100_000;

/// The most values of all quantities in one row.
const MOST_QUANTITIES: usize = 10_000_000;

pub(super) struct Reader<'s> {
    pub scope: &'s mut Scope,
    /// The settings that use a derivative, which only explicit equations can give them.
    rate_uses: Vec<Vec<String>>,
    /// What is evaluated all along a run.
    pub followed: Vec<Family>,
    event_count: usize,
}

impl<'s> Reader<'s> {
    pub fn new(scope: &'s mut Scope) -> Self {
        Self { scope, rate_uses: Vec::new(), followed: Vec::new(), event_count: 0 }
    }

    /// The node, and whether it is a condition.
    fn expression(&mut self, path: &[&str], text: &str, domain: &Domain) -> (Id, bool) {
        let Some(value) = self.scope.expression(path, text, Indices::Of(domain)) else {
            return (Id::ZERO, false);
        };
        self.note_rates(path, value.node);
        (value.node, value.is_condition)
    }

    fn note_rates(&mut self, path: &[&str], node: Id) {
        if self.scope.graph().inputs(node).contains(Slot::Rate) {
            self.rate_uses.push(path.iter().map(ToString::to_string).collect());
        }
    }

    fn follow(&mut self, domain: &Domain, value: Id) {
        self.followed.push(Family {
            domain: domain.clone(),
            condition: Id::ONE,
            place: Id::ZERO,
            value,
        });
    }

    pub fn uses_rates(&self) -> bool {
        !self.rate_uses.is_empty()
    }

    /// For a model that is not explicit, or not typed.
    pub fn refuse_rates(&mut self) {
        for path in std::mem::take(&mut self.rate_uses) {
            self.scope.refuse(
                &path.iter().map(String::as_str).collect::<Vec<_>>(),
                "a derivative can stand here only if the model is typed as explicit equations; add a \
                 state `v` with the equation `v = x'`, and use that",
            );
        }
    }

    /// Reads the list of expressions by state at `path`, which may use the indices of `outer` too.
    pub fn by_state<'d>(
        &mut self,
        path: &[&str],
        texts: impl IntoIterator<Item = (&'d String, &'d String)>,
        outer: &Domain,
    ) -> Vec<(&'d str, Family)> {
        let read = |(key, text): (&'d String, &'d String)| {
            let path = [path, &[key]].concat();
            let was_initial = std::mem::take(&mut self.scope.is_initial);
            let states = self.scope.states(&path, key);
            self.scope.is_initial = was_initial;
            // Without its key, which indices the value may use is not known.
            if states.is_none() && key.contains('[') {
                return None;
            }
            let domain = states.as_ref().map_or(outer.clone(), |it| outer.union(&it.domain));
            let (value, _) = self.expression(&path, text, &domain);
            let mut family = Family { value, ..states? };
            family.domain.0.retain(|range| outer.axis_of(range.variable).is_none());
            Some((key.as_str(), family))
        };
        texts.into_iter().filter_map(read).collect()
    }

    /// The same with no state twice. A key for one element wins over one for many.
    pub fn assignments(&mut self, path: &[&str], families: Vec<(&str, Family)>) -> Assignments {
        let (mut all, mut seen) = (Assignments::default(), HashSet::new());
        let (single, repeated): (Vec<_>, Vec<_>) =
            families.into_iter().partition(|it| it.1.domain.0.is_empty());
        let twice = "this gives a second value to a state";
        for (key, Family { place, value, .. }) in single {
            let state = self.scope.graph().as_place(place);
            if seen.insert(state) {
                all.single.push((state, value));
            } else {
                self.scope.refuse(&[path, &[key]].concat(), twice);
            }
        }
        for (key, mut family) in repeated {
            let places = Family { value: Id::ZERO, ..family.clone() };
            let (mut states, mut excepted) = (Vec::new(), Vec::new());
            let listed = self.scope.formulas.evaluate(&places, &[], |state, _| {
                if seen.contains(&state) { excepted.push(state) } else { states.push(state) }
            });
            self.scope.noting(&[path, &[key]].concat(), listed);
            for state in excepted {
                let graph = self.scope.graph();
                let state = graph.constant(state as f64);
                let is_other = graph.differs(family.place, state);
                family.condition = graph.and(family.condition, is_other);
            }
            all.repeated_states.extend(states);
            all.repeated_states.sort_unstable();
            if all.repeated_states.windows(2).any(|pair| pair[0] == pair[1]) {
                self.scope.refuse(&[path, &[key]].concat(), twice);
                all.repeated_states.dedup();
            }
            all.repeated.push(family);
        }
        all
    }

    /// Reads expressions for initial values, under keys that name states.
    pub fn initial_values<'d>(
        &mut self,
        list: &str,
        texts: impl IntoIterator<Item = (&'d String, &'d String)>,
    ) -> Vec<(&'d str, Family)> {
        self.scope.is_initial = true;
        let families = self.by_state(&["Model", list], texts, &Domain::default());
        self.scope.is_initial = false;
        families
    }

    /// Passes on each state of these families with its value, given the time and the parameters.
    pub fn evaluate_start(
        &mut self,
        list: &str,
        families: &[(&str, Family)],
        inputs: &[&[f64]],
        name: impl Fn(usize) -> String,
        mut take: impl FnMut(usize, f64),
    ) {
        for (key, family) in families {
            let mut wrong = None;
            let mut take = |state, value: f64| {
                wrong = wrong.or((!value.is_finite()).then_some((state, value)));
                take(state, value);
            };
            let graph = &self.scope.formulas.graph;
            let outcome = match (graph.as_constant(family.place), graph.as_constant(family.value)) {
                _ if graph.inputs(family.value).contains(Slot::State) => {
                    Err("an initial value for a Rust model may use parameters, but not a state"
                        .to_owned())
                }
                (Some(state), Some(value)) if family.domain.0.is_empty() => {
                    take(state as usize, value);
                    Ok(())
                }
                _ => self.scope.formulas.evaluate(family, inputs, take),
            };
            let wrong = wrong.map(|(state, value)| {
                format!("the initial value for `{}` is {value}; it must be finite", name(state))
            });
            self.scope.noting(&["Model", list, key], outcome.and(wrong.map_or(Ok(()), Err)));
        }
    }

    pub fn constraints(&mut self, texts: &[String]) -> Vec<(usize, Sign)> {
        let mut constraints = Vec::new();
        for (index, text) in texts.iter().enumerate() {
            let path = ["Model", "Constraints", &index.to_string()];
            let Some(parsed) = self.scope.parse(&path, text, Parsed::repeated) else { continue };
            let Some((key, sign)) = constraint(&parsed) else {
                let message = format!(
                    "`{text}` is not a constraint: one compares a state with zero, as in `x >= 0`"
                );
                self.scope.refuse(&path, message);
                continue;
            };
            let Some(states) = self.scope.states(&path, &key) else { continue };
            let listed = self.scope.formulas.evaluate(
                &Family { value: Id::ZERO, ..states },
                &[],
                |state, _| constraints.push((state, sign)),
            );
            self.scope.noting(&path, listed);
        }
        constraints
    }

    /// One event, or one for each element if its name has indices.
    pub fn events<'d>(&mut self, key: &'d str, section: &'d EventSection) -> Vec<EventDraft<'d>> {
        let Some((stem, domain)) = self.scope.indexed_name(&["Events", key], key) else {
            return Vec::new();
        };
        self.event_count = self.event_count.saturating_add(domain.points());
        if self.event_count > MOST_EVENTS {
            self.scope.refuse(
                &["Events", key],
                format!("with this, there are more than the limit of {MOST_EVENTS} events"),
            );
            return Vec::new();
        }
        let mut cue = Cue::read(section, |keys, text| {
            self.expression(&[&["Events", key], keys].concat(), text, &domain)
        });
        cue.clone().nodes_mut().for_each(|node| self.follow(&domain, *node));
        let path = ["Events", key, "Set"];
        let mut set = self.by_state(&path, &section.set, &domain);
        set.iter_mut().for_each(|(_, family)| family.value = strict(self.scope, family.value));
        let whole = EventDraft {
            name: key.to_owned(),
            key,
            section,
            cue: cue.clone(),
            set: Assignments::default(),
        };
        if let Some((blamed, message)) = whole.mistake(self.scope.graph()) {
            self.scope.refuse(&[&["Events", key], blamed.as_slice()].concat(), message);
        }
        let names = Array { name: stem.to_owned(), start: 0, axes: self.scope.axes(&domain) };
        let roots: Vec<_> = cue
            .nodes_mut()
            .map(|node| *node)
            .chain(set.iter().flat_map(|it| it.1.roots()))
            .collect();
        let afforded = self
            .scope
            .formulas
            .spend_on_copies(&roots, domain.points() - usize::from(domain.0.is_empty()));
        let mut drafts = Vec::new();
        for number in
            0..self.scope.noting(&["Events", key], afforded).map_or(0, |()| domain.points())
        {
            let (mut roots, mut cue, mut set) = (roots.clone(), cue.clone(), set.clone());
            domain.fix(self.scope.graph(), &mut roots, &domain.point(number));
            let of_set = set
                .iter_mut()
                .flat_map(|(_, it)| [&mut it.condition, &mut it.place, &mut it.value]);
            cue.nodes_mut().chain(of_set).zip(roots).for_each(|(node, fixed)| *node = fixed);
            let set = self.assignments(&path, set);
            drafts.push(EventDraft { name: names.element_name(number), key, section, cue, set });
        }
        drafts
    }

    pub fn response<'d>(
        &mut self,
        name: &'d str,
        section: &'d ResponseSection,
    ) -> ResponseDraft<'d> {
        check_terms(self.scope, name, section);
        let term = |reader: &mut Self, key, text: &Option<String>| {
            text.as_ref().map(|text| {
                reader.expression(&["Responses", name, key], text, &Domain::default()).0
            })
        };
        let integral = term(self, "Integral", &section.integral);
        integral.into_iter().for_each(|node| self.follow(&Domain::default(), node));
        let terminal = term(self, "Terminal", &section.terminal);
        for (index, (column, values)) in section.data.iter().enumerate() {
            let path = ["Responses", name, "Data", column];
            match self.scope.kind_of(column).filter(|_| section.data_file.is_some()) {
                Some(kind) => self.scope.refuse(
                    &["Responses", name, "Data File"],
                    format!(
                        "the column `{column}` has the name of {}; rename it, as `{column}_data`",
                        kind.noun()
                    ),
                ),
                None => self.scope.declare_datum(&path, index),
            }
            let (count, times) = (values.len(), section.times.len());
            if count != times && times > 0 {
                let message =
                    format!("`{column}` has {count} values and `Times` has {times}; give one each");
                self.scope.refuse(&path, message);
            }
        }
        let sum = term(self, "Sum", &section.sum);
        self.scope.forget_data();
        let [terminal, sum] = [terminal, sum].map(|node| node.map(|node| strict(self.scope, node)));
        ResponseDraft { name, section, integral, terminal, sum }
    }

    /// Each is a name with an expression, or the name of a definition alone.
    pub fn quantities(&mut self, entries: &[(&str, Option<&str>)]) -> (Arrays, Vec<Family>) {
        let (mut arrays, mut families) = (Arrays::default(), Vec::new());
        for (number, &(key, text)) in entries.iter().enumerate() {
            let number = number.to_string();
            let path = ["Output", "Quantities", if text.is_some() { key } else { &number }];
            let Some((name, domain, value)) = self.quantity(&path, key, text) else { continue };
            let is_state = self.scope.kind_of(name.trim_end_matches('\'')) == Some(Kind::State)
                && !name.ends_with('\'');
            if arrays.0.iter().any(|array| array.name == name) || name == "t" || is_state {
                self.scope.refuse(&path, format!("`{name}` already names a column of the results"));
            }
            if domain.points().saturating_add(arrays.len()) > MOST_QUANTITIES {
                self.scope.refuse(&path, format!("with this, the quantities have more than the limit of {MOST_QUANTITIES:e} elements"));
                continue;
            }
            self.note_rates(&path, value);
            self.follow(&domain, value);
            let start = arrays.len();
            arrays.0.push(Array { name: name.to_owned(), start, axes: self.scope.axes(&domain) });
            families.push(Family::filling(self.scope.graph(), start, domain, value));
        }
        (arrays, families)
    }

    fn quantity<'k>(
        &mut self,
        path: &[&str],
        key: &'k str,
        text: Option<&str>,
    ) -> Option<(&'k str, Domain, Id)> {
        if text.is_none()
            && let Some((domain, value)) = self.scope.whole(key)
        {
            return Some((key, domain, value.node));
        }
        let (name, domain) = self.scope.indexed_name(path, key)?;
        let value = self.scope.expression(path, text.unwrap_or(key), Indices::Of(&domain))?;
        Some((name, domain, value.node))
    }
}

/// The states that a constraint is on, with its `for` if it has one, and their sign.
fn constraint(parsed: &Parsed) -> Option<(String, Sign)> {
    let [.., (right, right_span), (Term::Infix(comparison), whole)] = &parsed.terms[..] else {
        return None;
    };
    let (state_first, zero_first) = match comparison {
        Operator::Greater => (Sign::Positive, Sign::Negative),
        Operator::GreaterOrEqual => (Sign::NonNegative, Sign::NonPositive),
        Operator::LessOrEqual => (Sign::NonPositive, Sign::NonNegative),
        Operator::Less => (Sign::Negative, Sign::Positive),
        _ => return None,
    };
    let (left, left_span) =
        parsed.terms.iter().rev().find(|(_, span)| span.end <= right_span.start)?;
    let (states, sign) = match (left, right) {
        (Term::Name(_), Term::Number(0.0)) => (left_span, state_first),
        (Term::Number(0.0), Term::Name(_)) => (right_span, zero_first),
        _ => return None,
    };
    let repeats = parsed.text[whole.end..].trim_start_matches([')', ' ']);
    Some((format!("{} {repeats}", &parsed.text[states.clone()]).trim().to_owned(), sign))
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
