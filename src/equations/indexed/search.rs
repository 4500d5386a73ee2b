//! Finds where a condition on indices holds, without visiting the parts that bounds rule out.

use super::domain::Domain;
use super::sweep::tabulate;
use crate::equations::graph::{Graph, Id};

/// A box with no more points is searched point by point.
const SMALL: usize = 4096;

/// An early point at which a condition on the domain's indices holds, if there is any. `admit` is
/// asked before so many points are visited.
pub(crate) fn find_point<E>(
    graph: &Graph,
    domain: &Domain,
    condition: Id,
    mut admit: impl FnMut(usize) -> Result<(), E>,
) -> Result<Option<Vec<i64>>, E> {
    let cone = graph.cone(&[condition]);
    let mut pending = vec![domain.clone()];
    while let Some(part) = pending.pop() {
        if part.points() == 0 || part.sole_value(graph, &cone) == Some(0.0) {
            continue;
        } else if part.points() <= SMALL {
            admit(SMALL)?;
            match tabulate(graph, &part, condition).iter().position(|&holds| holds > 0.0) {
                Some(number) => return Ok(Some(part.point(number))),
                None => continue,
            }
        }
        let longest = (0..part.0.len()).rev().max_by_key(|&axis| part.0[axis].len).unwrap_or(0);
        let [low, high] = part.0[longest].split(part.0[longest].len / 2);
        pending.extend([part.with(longest, high), part.with(longest, low)]);
    }
    Ok(None)
}
