//! Finds the index of a DAE, and reduces it to 1.
//!
//! `offsets` says how often each equation must be differentiated, once `combine` has made the
//! dependences among equations plain. `reduce` then writes the system that steppers see, and what
//! [`Reduction`](crate::model::Reduction) needs to keep the constraints that were replaced.

mod atoms;
mod combine;
mod offsets;
mod reduce;

use self::combine::{Dependence, combine, dependences};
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

    /// The same with each sum in which the rates cancel in place of one of its equations. A short step
    /// makes the terms with rates so large that their rounding would swamp that sum.
    fn with_plain_constraints(
        self,
        graph: &mut Graph,
        combined: &mut [Vec<usize>],
    ) -> Result<Self, TooLarge> {
        let size = self.residuals.len();
        let rates = Offsets { equations: vec![0; size], states: vec![1; size], owners: Vec::new() };
        let dependences = dependences(graph, &self.by_rate, |_| 0);
        Ok(self.combined(graph, &rates, &dependences, combined)?.unwrap_or(self))
    }

    /// With these sums, unless none can be made. `combined` lists what has been added to each equation.
    fn combined(
        &self,
        graph: &mut Graph,
        offsets: &Offsets,
        dependences: &[Dependence],
        combined: &mut [Vec<usize>],
    ) -> Result<Option<Self>, TooLarge> {
        let mut changed = self.residuals.clone();
        for dependence in dependences {
            if let Some(sum) = combine(graph, self, offsets, dependence)? {
                changed[dependence.row] = sum;
                combined[dependence.row].extend(dependence.others.iter().map(|it| it.0));
            }
        }
        (changed != self.residuals).then(|| Self::new(graph, changed)).transpose()
    }

    /// How many values a system of index 1 with these rates could start from.
    fn rate_count(&self) -> usize {
        let columns = |row: &Vec<(usize, Id)>| row.iter().map(|it| it.0).collect::<Vec<_>>();
        let mut matching = Matching::new(self.residuals.len(), self.residuals.len());
        matching.grow(&self.by_rate.iter().map(columns).collect::<Vec<_>>());
        matching.rows.iter().flatten().count()
    }
}

pub(super) enum Analysis {
    /// Equations of index 1, which may be sums of those that were given. They may also be singular.
    Plain(Vec<Id>),
    Reduced(Box<Reduced>),
}

/// A system of index 1 that has the same solutions. There is one residual for each state.
pub(super) fn reduce(
    graph: &mut Graph,
    residuals: &[Id],
    [by_state, by_rate]: [Rows; 2],
    start: &[&[f64]],
) -> Result<Analysis, Irreducible> {
    let (mass, mut combined) = (by_rate.clone(), vec![Vec::new(); residuals.len()]);
    let posed = Linearised { residuals: residuals.to_vec(), by_state, by_rate };
    let mut system = posed.with_plain_constraints(graph, &mut combined)?;
    let (rates, plain) = (system.rate_count(), system.residuals.clone());
    for _ in 0..MOST_ROUNDS {
        let Some(offsets) = Offsets::new(&system.by_state, &system.by_rate) else { break };
        let dependences =
            dependences(graph, &system.leading(&offsets), |row| offsets.equations[row]);
        if let Some(changed) = system.combined(graph, &offsets, &dependences, &mut combined)? {
            system = changed;
        } else if offsets.freedoms() >= rates {
            break;
        } else if offsets.depth() > MOST_DIFFERENTIATIONS {
            return Err(Irreducible::TooDeep);
        } else {
            let reduced = Reduced::new(graph, &system, offsets, start, (mass, combined));
            return Ok(Analysis::Reduced(Box::new(reduced)));
        }
    }
    Ok(Analysis::Plain(plain))
}
