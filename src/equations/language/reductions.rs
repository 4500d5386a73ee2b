//! The indices that a `for` brings in, and the sums, products and extremes over them.

use super::builtins::{Builtin, Value};
use super::lowering::{Lowering, Operand, Outcome};
use super::scope::{Kind, Scope};
use super::subscripts::Demand;
use crate::equations::graph::{Graph, Id, Slot};
use crate::equations::indexed::{Domain, Family, IndexRange, MOST_POINTS};

/// A sum is written out if it then has no more nodes than this.
const MOST_WRITTEN_OUT: usize = 400;

/// A product or an extreme is built as a tree, of which each level combines this many values.
const BRANCHES: usize = 8;

/// An index from a `for`. If its ends depend on other indices, its variable counts from 0 up to the
/// greatest length that the range has anywhere.
pub(super) struct Binding<'t> {
    pub name: &'t str,
    /// `None` after a mistake.
    pub range: Option<IndexRange>,
    pub index: Id,
    /// The variable's last value that counts.
    last: Id,
    first_check: usize,
}

impl Scope {
    /// A variable for an index with these ends, and its last value that counts.
    pub(super) fn variable(
        &mut self,
        name: &str,
        [first, last]: [Id; 2],
    ) -> Result<(IndexRange, Id), String> {
        let graph = &mut self.formulas.graph;
        if !(graph.is_known(first) && graph.is_known(last)) {
            return Err(
                "the ends of a range are made of sizes and other indices alone; a number that \
                        they need belongs under `Sizes`"
                    .to_owned(),
            );
        }
        let distance = graph.subtract(last, first);
        let (mut most, mut is_regular) = (f64::NEG_INFINITY, true);
        for end in [first, distance] {
            if end == distance
                || !self.formulas.graph.is_whole(end)
                || self.formulas.graph.as_constant(end).is_some()
            {
                let domain = self.formulas.domain_of(&[end]);
                let values = Family { domain, condition: Id::ONE, place: Id::ZERO, value: end };
                most = -1.0;
                self.formulas.evaluate(&values, &[], |_, value| {
                    is_regular &= value.fract() == 0.0 && value.abs() < 1e15;
                    most = most.max(value);
                })?;
            }
        }
        let start = self.formulas.graph.as_constant(first).filter(|first| first.abs() < 1e15);
        if !is_regular {
            return Err(format!(
                "the ends of the range of `{name}` must be whole numbers below 1e15"
            ));
        } else if most >= MOST_POINTS as f64 {
            return Err(format!(
                "`{name}` has {:.1e} values, and the limit is {MOST_POINTS:e}",
                most + 1.0
            ));
        }
        let range =
            self.formulas.add_variable(name, start.unwrap_or(0.0) as i64, (most + 1.0) as usize);
        if start.is_some() {
            return Ok((range, last));
        }
        let counter = range.node(self.graph());
        self.formulas.variables[range.variable as usize].index = self.graph().add(first, counter);
        Ok((range, distance))
    }
}

impl<'a> Lowering<'a> {
    /// Brings in an index, between these ends or over its declared range.
    pub fn bind(&mut self, name: &'a str, ends: Option<&[Value]>) -> Result<(), String> {
        let first_check = self.checks.len();
        self.bindings.push(Binding {
            name,
            range: None,
            index: Id::ZERO,
            last: Id::ZERO,
            first_check,
        });
        let ends = match (ends, self.scope.names.find(name).map(|it| &self.scope.symbols[it])) {
            _ if name == "t" => {
                return Err("`t` is always the time; choose another index".to_owned());
            }
            (None, _) => return Ok(()),
            (Some([first, last]), _) => [first.node, last.node],
            (_, Some(symbol)) if symbol.kind == Kind::Index => {
                let Some(&range) = symbol.domain.as_ref().and_then(|it| it.0.first()) else {
                    return Ok(());
                };
                [range.first, range.last()].map(|end| self.scope.graph().constant(end as f64))
            }
            _ => {
                return Err(format!(
                    "`{name}` is not under `Indices`; declare it there, or give its range here, as in \
                     `for {name} in 1..N`"
                ));
            }
        };
        let (range, last) = self.scope.variable(name, ends)?;
        let index = self.scope.formulas.variables[range.variable as usize].index;
        self.bindings.pop();
        self.bindings.push(Binding { name, range: Some(range), index, last, first_check });
        Ok(())
    }

    /// Where the variables of the bindings from `first` on all count. That guards their checks.
    pub fn close_bindings(&mut self, first: usize) -> Id {
        (first..self.bindings.len()).fold(Id::ONE, |all, binding| {
            let Binding { range, last, first_check, .. } = self.bindings[binding];
            let graph = self.scope.graph();
            let counts = match range.filter(|range| range.len > 0) {
                None => Id::ZERO,
                Some(_) if graph.as_constant(last).is_some() => Id::ONE,
                Some(range) => {
                    let (counter, past) = (range.node(graph), graph.shifted(last, 1.0));
                    graph.less(counter, past)
                }
            };
            self.checks[first_check..].iter_mut().for_each(|check| check.guards.push(counts));
            self.scope.graph().and(all, counts)
        })
    }

    /// Ends the last `count` bindings with a function over them.
    pub fn reduce(&mut self, name: &str, count: usize, term: Operand) -> Outcome {
        let first = self.bindings.len() - count;
        let function =
            Builtin::named(name).filter(|it| it.reduces() && self.scope.names.find(name).is_none());
        let is_extreme = matches!(function, Some(Builtin::Min | Builtin::Max));
        if is_extreme {
            for binding in first..self.bindings.len() {
                self.demand_values(binding);
            }
        }
        let condition = self.close_bindings(first);
        let bindings = self.bindings.split_off(first);
        let function = function.ok_or_else(|| match self.scope.kind_of(name) {
            Some(kind) => format!("`{name}` is {} in this deck, so it takes no `for`", kind.noun()),
            None => "only `sum`, `prod`, `min` and `max` take a `for`".to_owned(),
        })?;
        let ranges: Option<Vec<_>> = bindings.iter().map(|binding| binding.range).collect();
        let (Some(Value { mut node, .. }), Some(ranges)) = (term.value, ranges) else {
            return Ok(None);
        };
        let neutral = if function == Builtin::Prod { Id::ONE } else { Id::ZERO };
        if condition == Id::ZERO {
            return Ok(Some(Value::number(neutral)));
        } else if !is_extreme {
            node = self.scope.graph().select(condition, node, neutral);
        } else if condition != Id::ONE {
            node = self.kept_in_range(node, bindings[0].first_check)?;
            // Repeating a value changes no extreme, so a variable rests on its last value.
            for (binding, &range) in bindings.iter().zip(&ranges).rev() {
                let graph = self.scope.graph();
                let (counter, first) = (range.node(graph), graph.constant(range.first as f64));
                let is_empty = graph.less(binding.last, first);
                let resting = graph.minimum(counter, binding.last);
                node = replaced(self.scope, node, range, resting);
                node = self.scope.graph().select(is_empty, Id::ZERO, node);
            }
        }
        let node = self.combine_all(
            function,
            node,
            ranges,
            bindings[0].first_check,
            condition == Id::ONE,
        )?;
        Ok(Some(Value {
            node,
            is_condition: is_extreme && term.value.is_some_and(|it| it.is_condition),
        }))
    }

    fn demand_values(&mut self, binding: usize) {
        let Binding { range: Some(range), last, first_check, .. } = self.bindings[binding] else {
            return;
        };
        let distance = self.scope.graph().shifted(last, -range.first as f64);
        if self.demand(distance, [0.0, f64::MAX], Demand::NotEmpty).is_ok() {
            // It holds before this index has a value, and so takes only the earlier ones' guards.
            self.checks[first_check..].rotate_right(1);
            self.bindings[binding..].iter_mut().for_each(|later| later.first_check += 1);
        }
    }

    fn combine_all(
        &mut self,
        function: Builtin,
        mut node: Id,
        mut ranges: Vec<IndexRange>,
        first_check: usize,
        is_box: bool,
    ) -> Result<Id, String> {
        let mut is_guarded = false;
        while let Some(&range) = ranges.last() {
            let graph = &self.scope.formulas.graph;
            let is_short = range.len.saturating_mul(graph.cone(&[node]).len()) <= MOST_WRITTEN_OUT;
            let is_needed =
                range.len <= BRANCHES / 2 || graph.inputs(node).contains(Slot::Argument);
            let is_written_out = is_short && is_box || is_needed;
            let is_last = ranges.len() == 1;
            let needs_guard = !(is_written_out && is_last);
            if needs_guard && !std::mem::replace(&mut is_guarded, true) {
                node = self.kept_in_range(node, first_check)?;
            }
            if is_written_out {
                ranges.pop();
                node = self.write_out(function, node, range, range.len, |graph, k| {
                    graph.constant((range.first + k as i64) as f64)
                })?;
                continue;
            } else if function == Builtin::Sum {
                node = self.scope.formulas.sum(node, &Domain(ranges))?;
                break;
            }
            let coarser;
            (node, coarser) = self.next_level(function, node, range)?;
            ranges.pop();
            ranges.push(coarser);
        }
        Ok(node)
    }

    /// A total is worked out for all values of its other indices, even those for which an `if` around
    /// it leaves it unused. There its term must read nothing that is out of range.
    fn kept_in_range(&mut self, mut term: Id, first_check: usize) -> Result<Id, String> {
        for check in &self.checks[first_check..] {
            let is_subscript = matches!(check.demand, Demand::Subscript(_))
                && self.scope.graph().is_known(check.value);
            if is_subscript && self.scope.find_failure(check)?.is_some() {
                let failure = check.failure(self.scope.graph());
                term = self.scope.graph().select(failure, Id::ZERO, term);
            }
        }
        Ok(term)
    }

    /// Combines so many copies of a term, in each of which the variable has another value.
    fn write_out(
        &mut self,
        function: Builtin,
        term: Id,
        range: IndexRange,
        copies: usize,
        value: impl Fn(&mut Graph, usize) -> Id,
    ) -> Result<Id, String> {
        self.scope.formulas.spend_on_copies(&[term], copies)?;
        let mut all = None;
        for k in 0..copies {
            let value = value(self.scope.graph(), k);
            let next = replaced(self.scope, term, range, value);
            all = Some(all.map_or(next, |all| function.combine(self.scope.graph(), all, next)));
        }
        Ok(all.unwrap_or(if function == Builtin::Prod { Id::ONE } else { Id::ZERO }))
    }

    /// An array that combines runs of terms, and the variable that counts the runs.
    fn next_level(
        &mut self,
        function: Builtin,
        mut term: Id,
        range: IndexRange,
    ) -> Result<(Id, IndexRange), String> {
        let runs = self.scope.formulas.add_variable("", 0, range.len.div_ceil(BRANCHES));
        let graph = self.scope.graph();
        let (counter, last) = (range.node(graph), graph.constant(range.last() as f64));
        let is_past = graph.less(last, counter);
        let beyond = if function == Builtin::Prod {
            Id::ONE
        } else {
            replaced(self.scope, term, range, last)
        };
        term = self.scope.graph().select(is_past, beyond, term);
        let run = self.write_out(function, term, range, BRANCHES, |graph, k| {
            let (run, stride) = (runs.node(graph), graph.constant(BRANCHES as f64));
            let start = graph.multiply(stride, run);
            graph.shifted(start, (range.first + k as i64) as f64)
        })?;
        Ok((self.scope.formulas.total(run, &Domain::default())?, runs))
    }
}

fn replaced(scope: &mut Scope, node: Id, range: IndexRange, value: Id) -> Id {
    let mut roots = [node];
    Domain(vec![range]).substitute(scope.graph(), &mut roots, &[value]);
    roots[0]
}
