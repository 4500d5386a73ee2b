//! Gives names their meanings and turns expressions into nodes, noting every mistake on the way.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};
use unicode_normalization::UnicodeNormalization;

use super::builtins::{self, Builtin, FUNCTIONS, Value};
use super::graph::{Graph, Id, Slot};
use super::syntax::{Mistake, Parsed, Term, is_name};
use crate::parameters::{InputError, canonical, nearest};

/// A suggestion costs a pass over every name, so only the first unknown names get one.
const SUGGESTION_LIMIT: usize = 20;

/// The most definitions of a cycle that a message names.
const CYCLE_LIMIT: usize = 12;

/// The accents of Newton's ẋ and ẍ.
const DOT: char = '\u{307}';
const TWO_DOTS: char = '\u{308}';

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Meaning {
    State(usize),
    Parameter(usize),
    Definition(usize),
    Datum(usize),
}

impl Meaning {
    fn noun(self) -> &'static str {
        match self {
            Self::State(_) => "a state",
            Self::Parameter(_) => "a parameter",
            Self::Definition(_) => "a definition",
            Self::Datum(_) => "a list of data",
        }
    }
}

/// A value, or `None` after a mistake that is already noted; or what is wrong with one term.
type Outcome = Result<Option<Value>, String>;

pub(super) struct Scope<'d> {
    pub graph: Graph,
    /// Each comparison and `floor` as it was first written.
    pub switch_texts: HashMap<Id, &'d str>,
    names: IndexMap<String, Meaning>,
    /// The declared names that are not in their canonical form, by that form.
    variants: HashMap<String, IndexSet<String>>,
    definitions: Vec<Option<Value>>,
    mistakes: Vec<InputError>,
    suggestions: usize,
}

impl<'d> Scope<'d> {
    pub fn new() -> Self {
        Self {
            graph: Graph::new(),
            switch_texts: HashMap::new(),
            names: IndexMap::new(),
            variants: HashMap::new(),
            definitions: Vec::new(),
            mistakes: Vec::new(),
            suggestions: 0,
        }
    }

    pub fn refuse(&mut self, path: &[&str], message: impl Into<String>) {
        self.mistakes.push(InputError::at(path, message));
    }

    /// All mistakes so far, if there are any.
    pub fn check(&mut self) -> Result<(), InputError> {
        InputError::gather(self.mistakes.drain(..))
    }

    /// Declares a name that a Rust model chose. The first meaning of a name stands.
    pub fn adopt(&mut self, name: &str, meaning: Meaning) {
        self.names.entry(name.to_owned()).or_insert(meaning);
        let form = canonical(name);
        if form != name {
            self.variants.entry(form.into_owned()).or_default().insert(name.to_owned());
        }
    }

    /// Declares the name that ends `path`.
    pub fn declare(&mut self, path: &[&str], meaning: Meaning) {
        let name = path[path.len() - 1];
        if name == "t" {
            return self.refuse(path, "`t` is always the time; choose another name");
        } else if let Some(other) = self.names.get(name) {
            return self.refuse(path, format!("`{name}` is already {}", other.noun()));
        } else if !is_name(name) {
            let message = format!(
                "`{name}` cannot be a name: a name starts with a letter or `_`, and goes on with \
                 letters, digits and `_`"
            );
            self.refuse(path, message);
        }
        self.adopt(name, meaning);
    }

    /// Ends the life of one response's data.
    pub fn forget_data(&mut self) {
        while matches!(self.names.last(), Some((_, Meaning::Datum(_)))) {
            self.names.pop();
        }
    }

    /// That of the name as it is spelt, or else of the only one with the same canonical form.
    fn meaning(&self, name: &str) -> Option<Meaning> {
        self.names.get(name).copied().or_else(|| {
            let form = canonical(name);
            let variants = self.variants.get(form.as_ref()).into_iter().flatten();
            let spellings = variants.map(String::as_str).chain([form.as_ref()]);
            let mut found = spellings.filter_map(|spelling| self.names.get(spelling).copied());
            found.next().filter(|_| found.next().is_none())
        })
    }

    fn as_state(&self, name: &str) -> Option<usize> {
        if let Some(Meaning::State(index)) = self.meaning(name) { Some(index) } else { None }
    }

    /// The state whose name this is with one accent added.
    fn state_under(&self, accent: char, name: &str) -> Option<usize> {
        let letters: String = name.nfd().collect();
        let (start, end) = letters.rsplit_once(accent)?;
        self.as_state(&[start, end].concat().nfc().collect::<String>())
    }

    /// The state of `dy` or `dydt`, which stand for derivatives in other notations.
    fn differentiated<'n>(&self, name: &'n str) -> Option<&'n str> {
        let rest = name.strip_prefix('d')?;
        let states = [Some(rest), rest.strip_suffix("dt"), rest.strip_suffix("_dt")];
        states.into_iter().flatten().find(|state| self.as_state(state).is_some())
    }

    /// The state that the setting at `path` names.
    pub fn state(&mut self, path: &[&str], name: &str) -> Option<usize> {
        let found = self.find_state(name);
        found.map_err(|message| self.refuse(path, message)).ok()
    }

    fn find_state(&mut self, name: &str) -> Result<usize, String> {
        match self.meaning(name) {
            Some(Meaning::State(index)) => Ok(index),
            Some(other) => Err(format!("`{name}` is {}, not a state", other.noun())),
            None => {
                let advice = self.suggestion(name, |meaning| matches!(meaning, Meaning::State(_)));
                Err(format!("`{name}` is not one of the states{advice}"))
            }
        }
    }

    fn suggestion(&mut self, name: &str, eligible: fn(Meaning) -> bool) -> String {
        self.suggestions += 1;
        let known = self.names.iter().filter(|(_, meaning)| eligible(**meaning));
        let search = || nearest(name, known.map(|(name, _)| name.as_str()));
        did_you_mean((self.suggestions <= SUGGESTION_LIMIT).then(search).flatten())
    }

    /// Declares the definitions, and lowers each after those that it uses.
    pub fn define(&mut self, definitions: &'d IndexMap<String, String>) {
        let names: Vec<&str> = definitions.keys().map(String::as_str).collect();
        let path = |index: usize| ["Model", "Definitions", names[index]];
        let count = definitions.len();
        (0..count).for_each(|index| self.declare(&path(index), Meaning::Definition(index)));
        self.definitions = vec![None; count];
        let parsed: Vec<_> =
            (0..count).map(|i| self.parse(&path(i), &definitions[i], Parsed::expression)).collect();
        let used_by = |parsed: &Option<Parsed>| -> Vec<usize> {
            let meanings = parsed.iter().flat_map(Parsed::names).map(|name| self.meaning(name));
            let used = meanings.filter_map(|meaning| match meaning {
                Some(Meaning::Definition(index)) => Some(index),
                _ => None,
            });
            used.collect()
        };
        let (order, cycles) = dependency_order(parsed.iter().map(used_by).collect());
        for cycle in cycles {
            let more = format!("... ({} in all)", cycle.len());
            let mut round: Vec<_> = cycle.iter().take(CYCLE_LIMIT).map(|&i| names[i]).collect();
            round.extend((cycle.len() > CYCLE_LIMIT).then_some(more.as_str()));
            round.push(names[cycle[0]]);
            let message = format!("these definitions form a cycle: {}", round.join(" -> "));
            self.refuse(&path(cycle[0]), message);
        }
        for index in order {
            let value = parsed[index].as_ref().and_then(|parsed| self.lower(&path(index), parsed));
            self.definitions[index] = value;
        }
    }

    pub fn parse(
        &mut self,
        path: &[&str],
        text: &'d str,
        parser: fn(&'d str) -> Result<Parsed<'d>, Mistake>,
    ) -> Option<Parsed<'d>> {
        parser(text).map_err(|mistake| self.refuse(path, mistake.show(text))).ok()
    }

    pub fn expression(&mut self, path: &[&str], text: &'d str) -> Option<Value> {
        let parsed = self.parse(path, text, Parsed::expression)?;
        self.lower(path, &parsed)
    }

    /// The left side minus the right.
    pub fn equation(&mut self, path: &[&str], text: &'d str) -> Option<Id> {
        let parsed = self.parse(path, text, Parsed::equation)?;
        Some(self.lower(path, &parsed)?.node)
    }

    fn lower(&mut self, path: &[&str], parsed: &Parsed<'d>) -> Option<Value> {
        let mut stack: Vec<Option<Value>> = Vec::new();
        let mut reported = HashSet::new();
        for (term, span) in &parsed.terms {
            let (text, known) = (&parsed.text[span.clone()], self.graph.len());
            let operands = stack.drain(stack.len() - term.operand_count()..);
            let operands: Option<Vec<Value>> = operands.collect();
            stack.push(self.term(*term, operands.as_deref()).unwrap_or_else(|message| {
                // `dy/dt` is one mistake.
                if self.differentiated(text).is_some() {
                    reported.insert("dt");
                }
                if reported.insert(text) {
                    self.refuse(path, Mistake::new(span.clone(), message).show(parsed.text));
                }
                None
            }));
            let added = self.graph.ids_from(known).filter(|&id| self.graph.node(id).is_discrete());
            self.switch_texts.extend(added.map(|id| (id, text)));
        }
        stack.pop().flatten()
    }

    fn term(&mut self, term: Term, operands: Option<&[Value]>) -> Outcome {
        let graph = &mut self.graph;
        Ok(match term {
            Term::Number(value) => Some(Value::number(graph.constant(value))),
            Term::Negate => operands.map(|of| Value::number(graph.negate(of[0].node))),
            Term::Not => operands.map(|of| of[0].not(graph)),
            Term::Infix(op) => operands.map(|of| builtins::infix(graph, op, of[0], of[1])),
            Term::Name(name) => self.named(name)?,
            Term::Derivative(name) => {
                let state = self.find_state(name)?;
                Some(Value::number(self.graph.input(Slot::Rate, state)))
            }
            Term::Call(name, count) => {
                let function = self.function(name, count)?;
                operands.map(|arguments| function.apply(&mut self.graph, arguments))
            }
        })
    }

    fn named(&mut self, name: &str) -> Outcome {
        let node = match (name, self.meaning(name)) {
            ("t", _) => self.graph.input(Slot::Time, 0),
            (_, Some(Meaning::State(index))) => self.graph.input(Slot::State, index),
            (_, Some(Meaning::Parameter(index))) => self.graph.input(Slot::Parameter, index),
            (_, Some(Meaning::Datum(index))) => self.graph.input(Slot::Datum, index),
            (_, Some(Meaning::Definition(index))) => return Ok(self.definitions[index]),
            (_, None) => self.undeclared(name)?,
        };
        Ok(Some(Value::number(node)))
    }

    fn undeclared(&mut self, name: &str) -> Result<Id, String> {
        match canonical(name).as_ref() {
            "t" => return Ok(self.graph.input(Slot::Time, 0)),
            "pi" | "π" => return Ok(self.graph.constant(std::f64::consts::PI)),
            _ => {}
        }
        let advice = if let Some(state) = self.state_under(DOT, name) {
            return Ok(self.graph.input(Slot::Rate, state));
        } else if Builtin::named(name).is_some() {
            return Err(format!("`{name}` is a function; write `{name}(...)`"));
        } else if self.state_under(TWO_DOTS, name).is_some() {
            "; a second derivative needs a state of its own: write `x' = v` and `v' = ...`".into()
        } else if let Some(state) = self.differentiated(name) {
            format!("; the derivative of {state} is written `{state}'`")
        } else if let Some(translation) = builtins::translation(name) {
            format!("; {translation}")
        } else {
            self.suggestion(name, |_| true)
        };
        Err(format!("unknown name `{name}`{advice}"))
    }

    fn function(&self, name: &str, count: usize) -> Result<Builtin, String> {
        if let Some(meaning) = self.meaning(name) {
            return Err(format!(
                "`{name}` is {}, not a function: write it without `(t)` or an index, or for \
                 multiplication write `{name}*(...)`",
                meaning.noun()
            ));
        }
        let Some(function) = Builtin::named(name) else {
            let translation = builtins::translation(name).map(|advice| format!("; {advice}"));
            let similar = || did_you_mean(nearest(name, FUNCTIONS.map(|(name, _)| name)));
            return Err(format!(
                "unknown function `{name}`{}",
                translation.unwrap_or_else(similar)
            ));
        };
        match function.wants_other_than(count) {
            None => Ok(function),
            Some(wanted) => Err(format!(
                "`{name}` takes {wanted}, but has {count} here (decimals take a point, not a comma)"
            )),
        }
    }
}

fn did_you_mean(name: Option<&str>) -> String {
    name.map_or_else(String::new, |name| format!("; did you mean `{name}`?"))
}

/// An order in which each item follows those that it uses, and the cycles that prevent one. Each
/// depth-first search reports one cycle at most, which keeps the report linear in size.
fn dependency_order(mut uses: Vec<Vec<usize>>) -> (Vec<usize>, Vec<Vec<usize>>) {
    let (mut started, mut finished) = (vec![false; uses.len()], vec![false; uses.len()]);
    let (mut order, mut cycles) = (Vec::new(), Vec::new());
    for root in 0..uses.len() {
        let (mut trail, known_cycles) = (vec![root], cycles.len());
        while let Some(&item) = trail.last().filter(|&&item| !finished[item]) {
            started[item] = true;
            match uses[item].pop() {
                Some(used) if !started[used] => trail.push(used),
                Some(used) if !finished[used] && cycles.len() == known_cycles => {
                    cycles.push(trail.iter().copied().skip_while(|&i| i != used).collect());
                }
                Some(_) => {}
                None => {
                    finished[item] = true;
                    order.extend(trail.pop());
                }
            }
        }
    }
    (order, cycles)
}
