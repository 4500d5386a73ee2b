//! Runs an expression's terms on a stack of nodes.

use std::collections::HashSet;

use super::builtins::{self, Builtin, Value};
use super::reductions::Binding;
use super::scope::{Kind, Scope, Template};
use super::subscripts::Check;
use crate::equations::graph::{Id, Node, Slot, Slots, Source};
use crate::equations::indexed::Domain;
use crate::equations::syntax::{Mistake, Operator, Parsed, Reference, Span, Term};
use crate::parameters::canonical;

/// How many characters of a switch a message quotes.
const QUOTED_LENGTH: usize = 80;

/// The declared indices that an expression may use outside a `for`.
#[derive(Clone, Copy)]
pub(crate) enum Indices<'a> {
    /// Any: it repeats over them.
    Free,
    Of(&'a Domain),
    None,
    /// It is the body of a function with these arguments.
    Arguments(&'a [&'a str]),
}

pub(crate) struct Lowered {
    /// One, or the two ends of a range.
    pub values: Vec<Value>,
    /// The indices that it repeats over, and the points among them that count.
    pub domain: Domain,
    pub condition: Id,
    pub(super) checks: Vec<Check>,
}

/// A value, or `None` after a mistake that is already noted; or what is wrong with one term.
pub(super) type Outcome = Result<Option<Value>, String>;

/// A value on the stack. The checks from `first_check` on, up to the next operand's, are its own.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub value: Option<Value>,
    pub first_check: usize,
}

pub(super) struct Lowering<'a> {
    pub scope: &'a mut Scope,
    indices: Indices<'a>,
    /// The declared indices that it has used outside a `for`.
    free: Domain,
    pub bindings: Vec<Binding<'a>>,
    pub checks: Vec<Check>,
    /// Of the current term.
    pub span: Span,
}

impl Scope {
    /// The value of an expression that may use these indices.
    pub fn expression(&mut self, path: &[&str], text: &str, indices: Indices) -> Option<Value> {
        let parsed = self.parse(path, text, Parsed::expression)?;
        Some(self.lower(path, &parsed, indices)?.values[0])
    }

    pub fn lower(&mut self, path: &[&str], parsed: &Parsed, indices: Indices) -> Option<Lowered> {
        let (free, bindings, checks, span) = Default::default();
        let mut lowering = Lowering { scope: self, indices, free, bindings, checks, span };
        let values = lowering.run(path, parsed);
        let condition = lowering.close_bindings(0);
        let Lowering { free, bindings, checks, .. } = lowering;
        let ranges = bindings.iter().map(|binding| binding.range).collect::<Option<_>>();
        let domain = free.union(&Domain(ranges?));
        let checks = self.verify(path, parsed.text, checks)?;
        Some(Lowered { values: values?, domain, condition, checks })
    }
}

impl<'a> Lowering<'a> {
    fn run(&mut self, path: &[&str], parsed: &Parsed<'a>) -> Option<Vec<Value>> {
        let (mut stack, mut reported) = (Vec::<Operand>::new(), HashSet::new());
        for (term, span) in &parsed.terms {
            let (text, known) = (&parsed.text[span.clone()], self.scope.graph().len());
            let operands = stack.split_off(stack.len() - term.operand_count());
            let first_check = operands.first().map_or(self.checks.len(), |it| it.first_check);
            self.span = span.clone();
            let value = self.term(*term, &operands).unwrap_or_else(|message| {
                // `dy/dt` is one mistake.
                if self.scope.in_leibniz_notation(text).is_some() {
                    reported.insert("dt");
                }
                if reported.insert(text) {
                    self.scope.refuse(path, Mistake::new(span.clone(), message).show(parsed.text));
                }
                None
            });
            if !matches!(term, Term::For { .. }) {
                stack.push(Operand { value, first_check });
            }
            self.scope.graph().name_switches(known, || quote(text).into());
        }
        stack.iter().map(|operand| operand.value).collect()
    }

    fn term(&mut self, term: Term<'a>, operands: &[Operand]) -> Outcome {
        let values: Option<Vec<Value>> = operands.iter().map(|operand| operand.value).collect();
        let (values, graph) = (values.as_deref(), self.scope.graph());
        Ok(match term {
            Term::Number(value) => Some(Value::number(graph.constant(value))),
            Term::Negate => values.map(|of| Value::number(graph.negate(of[0].node))),
            Term::Not => values.map(|of| of[0].not(graph)),
            Term::Infix(operator) => {
                let value = values.map(|of| builtins::infix(graph, operator, of[0], of[1]));
                if matches!(operator, Operator::And | Operator::Or) {
                    self.guard(
                        operands[0].value,
                        operator == Operator::And,
                        operands[1].first_check..,
                    );
                }
                value
            }
            Term::Name(reference) => self.named(reference, values)?,
            Term::Call(name, _) => self.call(name, operands, values)?,
            Term::For { index, .. } => self.bind(index, values).map(|()| None)?,
            Term::Reduce(name, count) => self.reduce(name, count, operands[0])?,
        })
    }

    /// An index that a `for` has brought in, or an argument.
    fn local(&mut self, name: &str) -> Option<Option<Id>> {
        let is_same = |other: &str| canonical(other) == canonical(name);
        if let Some(binding) = self.bindings.iter().rev().find(|binding| is_same(binding.name)) {
            return Some(binding.range.map(|_| binding.index));
        }
        let Indices::Arguments(arguments) = self.indices else { return None };
        let place = arguments.iter().position(|argument| is_same(argument))?;
        Some(Some(self.scope.graph().input(Slot::Argument, place)))
    }

    fn named(&mut self, reference: Reference, subscripts: Option<&[Value]>) -> Outcome {
        let name = reference.name;
        let plain = |node: Option<Id>, noun: &str| match reference {
            Reference { subscripts: 1.., .. } => Err(format!("`{name}` is {noun}, not an array")),
            Reference { primes: 1.., .. } => Err(format!("`{name}` is {noun}, not a state")),
            _ => Ok(node.map(Value::number)),
        };
        if let Some(node) = self.local(name) {
            return plain(node, "one number");
        }
        let Some((symbol, primes)) = self.scope.resolve(reference) else {
            return match canonical(name).as_ref() {
                "t" if matches!(self.indices, Indices::Arguments(_)) => {
                    Err(unseen("`t` is the time"))
                }
                "t" => plain(Some(self.scope.graph().input(Slot::Time, 0)), "the time"),
                "pi" | "π" => {
                    plain(Some(self.scope.graph().constant(std::f64::consts::PI)), "a number")
                }
                _ if reference.primes > 0 => {
                    let advice = self.scope.suggestion(name, |kind| kind == Kind::State);
                    Err(format!("`{name}` is not one of the states{advice}"))
                }
                _ => Err(self.scope.unknown_name(name)),
            };
        };
        let kind = self.scope.symbols[symbol].kind;
        match kind {
            Kind::Index => return plain(self.free_index(symbol)?, kind.noun()),
            Kind::Function(_) | Kind::Table => {
                return Err(format!("`{name}` is {}; write `{name}(...)`", kind.noun()));
            }
            Kind::State | Kind::Definition if matches!(self.indices, Indices::Arguments(_)) => {
                return Err(unseen(&format!("`{name}` is {}", kind.noun())));
            }
            Kind::State if primes > 1 => {
                return Err(format!("`{name}` has no such derivative in the equations"));
            }
            _ if primes > 0 && kind != Kind::State => {
                return Err(format!("`{name}` is {}, not a state", kind.noun()));
            }
            _ => {}
        }
        let Some(mut value) = self.element(symbol, reference, subscripts)? else { return Ok(None) };
        if primes == 1 {
            if self.scope.is_initial {
                return Err(format!(
                    "a derivative such as `{name}'` is not known before the start"
                ));
            }
            let graph = self.scope.graph();
            value.node = graph.intern(match graph.node(value.node) {
                Node::Input(_, state) => Node::Input(Slot::Rate, state),
                Node::Element(_, place) => Node::Element(Source::Slot(Slot::Rate), place),
                other => unreachable!("{other:?} is not a state"),
            });
        }
        Ok(Some(value))
    }

    fn free_index(&mut self, symbol: usize) -> Result<Option<Id>, String> {
        let symbol = &self.scope.symbols[symbol];
        let Some(&range) = symbol.domain.as_ref().and_then(|it| it.0.first()) else {
            return Ok(None);
        };
        match self.indices {
            Indices::Free => self.free = self.free.union(&Domain(vec![range])),
            Indices::Of(domain) if domain.axis_of(range.variable).is_some() => {}
            _ => {
                let name = &symbol.name;
                return Err(format!(
                    "the index `{name}` has no value here: add over it, as in `sum(... for {name})`, \
                     or give the name on the left that index too"
                ));
            }
        }
        Ok(Some(range.node(self.scope.graph())))
    }

    fn call(&mut self, name: &str, operands: &[Operand], values: Option<&[Value]>) -> Outcome {
        let count = operands.len();
        let takes = |wanted: &str| {
            let hint = if count > 1 { " (decimals take a point, not a comma)" } else { "" };
            format!("`{name}` takes {wanted}, but has {count} here{hint}")
        };
        let Some(symbol) = self.scope.names.find(name) else {
            let function = Builtin::named(name).ok_or_else(|| self.scope.unknown_function(name))?;
            function.wants_other_than(count).map_or(Ok(()), |wanted| Err(takes(wanted)))?;
            if let (Builtin::If, [condition, first, second]) = (function, operands) {
                self.guard(condition.value, true, first.first_check..second.first_check);
                self.guard(condition.value, false, second.first_check..);
            }
            return Ok(values.map(|arguments| {
                let value = function.apply(self.scope.graph(), arguments);
                // A choice between conditions on the indices alone is itself one.
                let is_choice = function == Builtin::If
                    && self.scope.graph().inputs(arguments[0].node) == Slots::of(&[Slot::Index]);
                Value {
                    is_condition: is_choice && arguments[1..].iter().all(|it| it.is_condition),
                    ..value
                }
            }));
        };
        let symbol_domain = self.scope.symbols[symbol].domain.as_ref();
        match self.scope.symbols[symbol].kind {
            Kind::Function(_) if self.scope.symbols[symbol].running.is_none() => Ok(None),
            Kind::Table if count != 1 => Err(takes("one argument")),
            Kind::Function(1) if count != 1 => Err(takes("one argument")),
            Kind::Function(wanted) if count != wanted => Err(takes(&format!("{wanted} arguments"))),
            Kind::Table => Ok(values.and_then(|of| self.look_up(symbol, of[0].node))),
            Kind::Function(_) => {
                values.map_or(Ok(None), |arguments| self.expand(symbol, arguments))
            }
            kind if kind != Kind::Index && symbol_domain.is_some_and(|it| !it.0.is_empty()) => {
                Err(format!("`{name}` is an array, whose subscripts go in brackets: `{name}[...]`"))
            }
            kind => Err(format!(
                "`{name}` is {}, not a function: write it without `(t)` or an index, or for \
                 multiplication write `{name}*(...)`",
                kind.noun()
            )),
        }
    }

    /// The body of a function, with these arguments.
    fn expand(&mut self, function: usize, arguments: &[Value]) -> Outcome {
        let Some(Template { mut value, mut checks }) = self.scope.template(function) else {
            return Ok(None);
        };
        let mut nodes: Vec<_> =
            checks.iter_mut().flat_map(Check::nodes).chain([&mut value.node]).collect();
        let mut roots: Vec<Id> = nodes.iter().map(|node| **node).collect();
        self.scope.formulas.spend_on_copies(&roots, 1)?;
        self.scope
            .graph()
            .substitute(&mut roots, Slot::Argument, |k| Some(arguments[k as usize].node));
        nodes.iter_mut().zip(roots).for_each(|(node, new)| **node = new);
        checks.into_iter().try_for_each(|check| self.add_check(check))?;
        Ok(Some(value))
    }
}

fn unseen(what: &str) -> String {
    format!(
        "{what}, and a function sees only its arguments, parameters, sizes, tables and other \
         functions; pass it as an argument"
    )
}

fn quote(text: &str) -> String {
    let cut = text.char_indices().nth(QUOTED_LENGTH);
    cut.map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}
