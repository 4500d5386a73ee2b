//! Picks an array's element, and proves that each subscript stays in range wherever it is used.

use std::slice::SliceIndex;
use std::sync::Arc;

use super::builtins::Value;
use super::lowering::{Lowering, Outcome};
use super::scope::Scope;
use crate::equations::graph::{Graph, Id, Node, Slot, Ternary, Unary, position};
use crate::equations::indexed::{Domain, find_point};
use crate::equations::syntax::{Mistake, Reference, Span};

/// The most checks that one expression may gather from the functions that it calls.
const MOST_CHECKS: usize = 1_000_000;

/// What a value that is known on loading must be.
#[derive(Clone)]
pub(super) enum Demand {
    /// A whole number within this array's range.
    Subscript(Arc<str>),
    /// The distance from the first to the last value of an index, for a `min` or a `max`.
    NotEmpty,
    /// An argument within this table's knots.
    Tabulated(Arc<str>, [f64; 2]),
}

#[derive(Clone)]
pub(super) struct Check {
    pub value: Id,
    pub range: [f64; 2],
    pub demand: Demand,
    /// Conditions that all hold wherever the value is used.
    pub guards: Vec<Id>,
    pub span: Span,
}

impl Check {
    pub fn nodes(&mut self) -> impl Iterator<Item = &mut Id> {
        self.guards.iter_mut().chain([&mut self.value])
    }

    /// A condition on indices that holds where the check fails.
    pub fn failure(&self, graph: &mut Graph) -> Id {
        let [first, last] = self.range.map(|end| graph.constant(end));
        let (below, above) = (graph.less(self.value, first), graph.less(last, self.value));
        let mut failure = graph.or(below, above);
        if matches!(self.demand, Demand::Subscript(_)) && !graph.is_whole(self.value) {
            // Written so that NaN fails too.
            let (floor, tiny) =
                (graph.call(Unary::Floor, self.value), graph.constant(f64::MIN_POSITIVE));
            let fraction = graph.subtract(self.value, floor);
            let is_whole = graph.less(fraction, tiny);
            failure = graph.select(is_whole, failure, Id::ONE);
        }
        let known: Vec<_> = self.guards.iter().filter(|&&guard| graph.is_known(guard)).collect();
        known.into_iter().fold(failure, |failure, &guard| graph.and(guard, failure))
    }

    fn message(&self, value: f64, place: &str) -> String {
        let [first, last] = self.range;
        match &self.demand {
            Demand::Subscript(name) if value.fract() != 0.0 => {
                format!("a subscript of `{name}` is {value}{place}, which is not a whole number")
            }
            Demand::Subscript(name) => format!(
                "a subscript of `{name}` is {value}{place}, outside its range {first}..{last}; narrow \
                 the range with `for`, or choose with `if` on the indices"
            ),
            Demand::NotEmpty => format!("this is the least or greatest of no values{place}"),
            Demand::Tabulated(name, [first, last]) => {
                format!(
                    "the table `{name}` is read at {value}{place}, outside its range from {first} to {last}"
                )
            }
        }
    }
}

impl Lowering<'_> {
    pub fn element(
        &mut self,
        symbol: usize,
        reference: Reference,
        subscripts: Option<&[Value]>,
    ) -> Outcome {
        let name = reference.name;
        let Some(domain) = self.scope.symbols[symbol].domain.clone() else { return Ok(None) };
        if domain.0.len() != reference.subscripts {
            let indices: Vec<_> =
                self.scope.axes(&domain).into_iter().map(|axis| axis.name).collect();
            return Err(match indices[..] {
                [] => format!(
                    "`{name}` is not an array; one is declared by a key such as `{name}[i]`"
                ),
                _ => format!(
                    "`{name}` has {} subscripts here, but is an array whose elements are written `{name}[{}]`",
                    reference.subscripts,
                    indices.join(",")
                ),
            });
        }
        let (Some(template), Some(subscripts)) = (self.scope.template(symbol), subscripts) else {
            return Ok(None);
        };
        if subscripts.is_empty() {
            return Ok(Some(template.value));
        }
        let subscripts: Vec<Id> = subscripts.iter().map(|subscript| subscript.node).collect();
        for (&value, range) in subscripts.iter().zip(&domain.0) {
            let range = [range.first as f64, range.last() as f64];
            self.demand(value, range, Demand::Subscript(name.into()))?;
        }
        let mut roots = [template.value.node];
        // Spelt-out equations may name a great many elements, and that is no expansion.
        if !self.scope.graph().node(roots[0]).is_reference() {
            self.scope.formulas.spend_on_copies(&roots, 1)?;
        }
        domain.substitute(self.scope.graph(), &mut roots, &subscripts);
        Ok(Some(Value { node: roots[0], ..template.value }))
    }

    pub fn demand(&mut self, value: Id, range: [f64; 2], demand: Demand) -> Result<(), String> {
        self.add_check(Check { value, range, demand, guards: Vec::new(), span: 0..0 })
    }

    pub fn add_check(&mut self, check: Check) -> Result<(), String> {
        if !self.scope.graph().inputs(check.value).is_within(&[Slot::Index, Slot::Argument]) {
            return Err(
                "a subscript is made of indices and sizes alone; a number that it needs, or \
                        an array of them, belongs under `Sizes`"
                    .to_owned(),
            );
        } else if self.checks.len() == MOST_CHECKS {
            return Err(format!("this has more than the limit of {MOST_CHECKS} subscripts"));
        }
        self.checks.push(Check { span: self.span.clone(), ..check });
        Ok(())
    }

    /// Notes that some checks matter only where a condition has this outcome.
    pub fn guard(
        &mut self,
        condition: Option<Value>,
        outcome: bool,
        checks: impl SliceIndex<[Check], Output = [Check]>,
    ) {
        let (checks, graph) = (&mut self.checks[checks], &mut self.scope.formulas.graph);
        if checks.is_empty() {
            return;
        }
        let guard = match condition {
            Some(condition) if outcome => condition.truth(graph),
            Some(condition) => condition.not(graph).node,
            None => Id::ZERO,
        };
        let guard = known_part(graph, guard);
        checks.iter_mut().for_each(|check| check.guards.push(guard));
    }
}

/// A condition on indices and arguments alone that holds wherever this one does. In
/// `i > 1 and u[i] > 0` it is `i > 1`.
fn known_part(graph: &mut Graph, condition: Id) -> Id {
    let cone = graph.cone(&[condition]);
    // For each node as a condition: where it may be true, and where it may be false.
    let mut may_be: Vec<[Id; 2]> = Vec::with_capacity(cone.len());
    for &id in &cone {
        let of = |id| may_be[position(&cone, id)];
        let outcomes = match graph.node(id) {
            _ if graph.inputs(id).is_within(&[Slot::Index, Slot::Argument]) => [id, graph.not(id)],
            Node::Ternary(Ternary::Select, choice, a, b) => [0, 1].map(|outcome| {
                let by_first = graph.and(of(choice)[0], of(a)[outcome]);
                let by_second = graph.and(of(choice)[1], of(b)[outcome]);
                graph.or(by_first, by_second)
            }),
            _ => [Id::ONE; 2],
        };
        may_be.push(outcomes);
    }
    may_be[cone.len() - 1][0]
}

impl Scope {
    /// Refuses the first check that fails. Otherwise returns those that wait for arguments.
    pub(super) fn verify(
        &mut self,
        path: &[&str],
        text: &str,
        checks: Vec<Check>,
    ) -> Option<Vec<Check>> {
        let mut waiting = Vec::new();
        for mut check in checks {
            if check.nodes().any(|node| self.formulas.graph.inputs(*node).contains(Slot::Argument))
            {
                waiting.push(check);
                continue;
            }
            let message = match self.find_failure(&check) {
                Ok(None) => continue,
                Ok(Some((domain, point))) => {
                    let mut value = [check.value];
                    domain.fix(self.graph(), &mut value, &point);
                    let value = self.graph().as_constant(value[0]).unwrap_or(f64::NAN);
                    check.message(value, &self.describe_point(&domain, &point))
                }
                Err(message) => message,
            };
            self.refuse(path, Mistake::new(check.span, message).show(text));
            return None;
        }
        Some(waiting)
    }

    pub(super) fn find_failure(
        &mut self,
        check: &Check,
    ) -> Result<Option<(Domain, Vec<i64>)>, String> {
        let failure = check.failure(self.graph());
        if failure == Id::ZERO {
            return Ok(None);
        }
        let domain = self.formulas.domain_of(&[failure, check.value]);
        let (graph, roots) = self.formulas.graph.extract(&[failure]);
        let point = find_point(&graph, &domain, roots[0], |points| {
            self.formulas.spend(&[failure], points)
        })?;
        Ok(point.map(|point| (domain, point)))
    }

    /// Such as ` at i = 3, j = 4`, or nothing for a point with no indices.
    pub fn describe_point(&mut self, domain: &Domain, point: &[i64]) -> String {
        let mut indices = self.indices_of(domain);
        domain.fix(self.graph(), &mut indices, point);
        self.describe_indices(domain, &indices)
    }

    /// The deck's indices that a domain's variables count.
    pub fn indices_of(&self, domain: &Domain) -> Vec<Id> {
        domain
            .0
            .iter()
            .map(|range| self.formulas.variables[range.variable as usize].index)
            .collect()
    }

    /// The same, from the values of [`indices_of`](Self::indices_of).
    pub fn describe_indices(&self, domain: &Domain, values: &[Id]) -> String {
        let graph = &self.formulas.graph;
        let named = self.axes(domain).into_iter().zip(values);
        let parts: Vec<_> = named
            .filter_map(|(axis, &id)| Some(format!("{} = {}", axis.name, graph.as_constant(id)?)))
            .collect();
        if parts.is_empty() { String::new() } else { format!(" at {}", parts.join(", ")) }
    }
}
