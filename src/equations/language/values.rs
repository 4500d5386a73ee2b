//! What a key is given: a number, an expression, a list or a file.

use serde_json::Value as Json;

use super::builtins::Value;
use super::lowering::Indices;
use super::scope::Scope;
use crate::equations::graph::Id;
use crate::equations::indexed::Domain;
use crate::equations::syntax::Parsed;
use crate::model::{Amount, FileSection, Given};

/// The most items of a list that use other names. Each is a case of its own in the machine code.
const MOST_EXPRESSIONS: usize = 1000;

pub(super) enum Values<'d> {
    Number(f64),
    Expression(Parsed<'d>),
    /// As it is nested in the deck, and each of its texts parsed, in order.
    List(&'d [Json], Vec<Parsed<'d>>),
    File(&'d FileSection),
}

impl<'d> Values<'d> {
    pub fn of_given(scope: &mut Scope, path: &[&str], given: &'d Given) -> Option<Self> {
        match given {
            Given::Expression(text) => {
                scope.parse(path, text, Parsed::expression).map(Self::Expression)
            }
            Given::List(items) => Self::of_list(scope, path, items),
            Given::File(file) => Some(Self::File(file)),
        }
    }

    pub fn of_amount(scope: &mut Scope, path: &[&str], amount: &'d Amount) -> Option<Self> {
        match amount {
            Amount::Number(value) => Some(Self::Number(*value)),
            Amount::Expression(text) => {
                scope.parse(path, text, Parsed::expression).map(Self::Expression)
            }
            Amount::List(items) => Self::of_list(scope, path, items),
            Amount::File(file) => Some(Self::File(file)),
        }
    }

    fn of_list(scope: &mut Scope, path: &[&str], items: &'d [Json]) -> Option<Self> {
        let parsed =
            texts_in(items).into_iter().map(|text| scope.parse(path, text, Parsed::expression));
        Some(Self::List(items, parsed.collect::<Option<_>>()?))
    }

    pub fn expressions(&self) -> &[Parsed<'d>] {
        match self {
            Self::Expression(parsed) => std::slice::from_ref(parsed),
            Self::List(_, parsed) => parsed,
            Self::Number(_) | Self::File(_) => &[],
        }
    }

    /// The value, in terms of the domain's indices.
    pub fn lower(&self, scope: &mut Scope, path: &[&str], domain: &Domain) -> Option<Value> {
        let shape: Vec<_> = domain.0.iter().map(|range| range.len).collect();
        let node = match self {
            Self::Number(value) => scope.graph().constant(*value),
            Self::Expression(parsed) => {
                return Some(scope.lower(path, parsed, Indices::Of(domain))?.values[0]);
            }
            _ if shape.is_empty() => {
                scope.refuse(
                    path,
                    "a list or a file gives an array, whose key names its indices, as in `k[i]`",
                );
                return None;
            }
            Self::File(file) => {
                let numbers = scope.noting(path, file.numbers(&shape))?;
                let place = domain.place(scope.graph(), 0);
                scope.graph().known(numbers, place)
            }
            Self::List(items, parsed) => {
                let mut leaves = Vec::new();
                let axes: Vec<_> =
                    scope.axes(domain).into_iter().map(|axis| (axis.name, axis.len)).collect();
                scope.noting(path, flatten(items, &axes, &mut leaves))?;
                let place = domain.place(scope.graph(), 0);
                lower_list(scope, path, &leaves, parsed, place)?
            }
        };
        Some(Value::number(node))
    }
}

/// The texts of a nested list, in order.
pub(crate) fn texts_in(items: &[Json]) -> Vec<&str> {
    let texts = items.iter().flat_map(|item| match item {
        Json::String(text) => vec![text.as_str()],
        Json::Array(inner) => texts_in(inner),
        _ => Vec::new(),
    });
    texts.collect()
}

/// Adds the items of a list that is nested along these axes: each number, and `None` for each text.
fn flatten(
    items: &[Json],
    axes: &[(String, usize)],
    leaves: &mut Vec<Option<f64>>,
) -> Result<(), String> {
    let ((index, len), inner) = (&axes[0], &axes[1..]);
    if items.len() != *len {
        return Err(format!(
            "a list has {} items, but the index `{index}` has {len} values",
            items.len()
        ));
    }
    items.iter().try_for_each(|item| match (item, inner) {
        (Json::Array(items), [_, ..]) => flatten(items, inner, leaves),
        (Json::Number(_) | Json::String(_), []) => {
            leaves.push(item.as_f64());
            Ok(())
        }
        (_, [(next, _), ..]) => {
            Err(format!("each item along `{index}` must itself be a list, along `{next}`"))
        }
        (_, []) => Err(format!("each item along `{index}` must be a number or an expression")),
    })
}

fn lower_list(
    scope: &mut Scope,
    path: &[&str],
    leaves: &[Option<f64>],
    parsed: &[Parsed],
    place: Id,
) -> Option<Id> {
    let mut numbers: Vec<_> = leaves.iter().map(|leaf| leaf.unwrap_or(0.0)).collect();
    let mut others = Vec::new();
    for (at, parsed) in (0..leaves.len()).filter(|&at| leaves[at].is_none()).zip(parsed) {
        let node = scope.lower(path, parsed, Indices::None)?.values[0].node;
        match scope.graph().as_constant(node) {
            Some(value) => numbers[at] = value,
            None => others.push((at, node)),
        }
    }
    if others.len() > MOST_EXPRESSIONS {
        scope.refuse(
            path,
            format!("more than the limit of {MOST_EXPRESSIONS} items of this list use other names"),
        );
        return None;
    }
    let graph = scope.graph();
    let listed = graph.known(numbers, place);
    Some(others.into_iter().fold(listed, |rest, (at, node)| {
        let at = graph.constant(at as f64);
        let is_elsewhere = graph.differs(place, at);
        graph.select(is_elsewhere, rest, node)
    }))
}
