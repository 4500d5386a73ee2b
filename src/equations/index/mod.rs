//! Finds the index of a DAE, and reduces it to 1.
//!
//! `offsets` says how often each equation must be differentiated, once `combine` has made the
//! dependences among equations plain. `reduce` then writes the system that steppers see, and what
//! [`Reduction`](crate::model::Reduction) needs to keep the constraints that were replaced.

mod atoms;
mod combine;
mod offsets;
mod reduce;

use self::combine::{combine, dependences};
use self::offsets::Offsets;
pub(super) use self::reduce::{Projection, Reduced};
use super::graph::{Graph, Id, Rows, Slot, TooLarge};
use crate::linear::matching::Matching;

/// The most times that one equation is differentiated.
const MOST_DIFFERENTIATIONS: usize = 12;

/// Each round of combining uncovers one more level of constraints.
const MOST_ROUNDS: usize = 8;

#[derive(Debug, thiserror::Error)]
pub(super) enum Irreducible {
    #[error(transparent)]
    TooLarge(#[from] TooLarge),
    #[error(
        "the index of these equations is too high: one would have to be differentiated more than the \
         limit of {MOST_DIFFERENTIATIONS} times"
    )]
    TooDeep,
}

/// Equations with their derivatives by the states and by the rates.
struct Linearised {
    residuals: Vec<Id>,
    by_state: Rows,
    by_rate: Rows,
}

impl Linearised {
    fn new(graph: &mut Graph, residuals: Vec<Id>) -> Result<Self, TooLarge> {
        let by_state = graph.jacobian(&residuals, Slot::State)?;
        Ok(Self { by_rate: graph.jacobian(&residuals, Slot::Rate)?, by_state, residuals })
    }

    /// Pryce's system Jacobian: the derivatives by the highest derivative of each state.
    fn leading(&self, offsets: &Offsets) -> Rows {
        let row = |i: usize| {
            let orders = [&self.by_state[i], &self.by_rate[i]].into_iter().enumerate();
            let entries = orders.flat_map(|(order, entries)| {
                entries.iter().filter(move |it| offsets.is_leading(i, it.0, order))
            });
            entries.copied().collect()
        };
        (0..self.residuals.len()).map(row).collect()
    }

    /// How many values a system of index 1 with these rates could start from.
    fn independent_rates(&self, graph: &Graph) -> usize {
        let columns = |row: &Vec<(usize, Id)>| row.iter().map(|it| it.0).collect::<Vec<_>>();
        let mut options: Vec<_> = self.by_rate.iter().map(columns).collect();
        for dependence in dependences(graph, &self.by_rate, |_| 0) {
            options[dependence.row].clear();
        }
        let mut matching = Matching::new(options.len(), options.len());
        matching.grow(&options);
        matching.rows.iter().flatten().count()
    }
}

/// The system of index 1 that has the same solutions, unless the index is 1 already or the equations
/// are singular. There is one residual for each state.
pub(super) fn reduce(
    graph: &mut Graph,
    residuals: &[Id],
    [by_state, by_rate]: [Rows; 2],
    start: &[&[f64]],
) -> Result<Option<Reduced>, Irreducible> {
    let mut system = Linearised { residuals: residuals.to_vec(), by_state, by_rate };
    let (rates, mass) = (system.independent_rates(graph), system.by_rate.clone());
    let mut combined = vec![Vec::new(); residuals.len()];
    for _ in 0..MOST_ROUNDS {
        let Some(offsets) = Offsets::new(&system.by_state, &system.by_rate) else { break };
        let leading = system.leading(&offsets);
        let mut changed = system.residuals.clone();
        for dependence in dependences(graph, &leading, |row| offsets.equations[row]) {
            if let Some(sum) = combine(graph, &system, &offsets, &dependence)? {
                changed[dependence.row] = sum;
                combined[dependence.row].extend(dependence.others.iter().map(|it| it.0));
            }
        }
        if changed != system.residuals {
            system = Linearised::new(graph, changed)?;
        } else if offsets.freedoms() >= rates {
            break;
        } else if offsets.depth() > MOST_DIFFERENTIATIONS {
            return Err(Irreducible::TooDeep);
        } else {
            return Ok(Some(Reduced::new(graph, &system, offsets, start, (mass, combined))));
        }
    }
    Ok(None)
}
