//! Differentiates the equations, and keeps what they replace.
//!
//! A state with an equation x' = f of its own has f for its rate, and that equation stays as it is.
//! So a pendulum keeps its five states and its constant mass matrix. Any other state whose second
//! derivative is needed gets its first as a further state.

use std::sync::Arc;

use super::Linearised;
use super::offsets::Offsets;
use crate::equations::function::Compiled;
use crate::equations::graph::{Graph, Id, Rows, Slot, Source};
use crate::equations::structure::substitute_rates;
use crate::linear::Sparsity;
use crate::linear::direct::Scheme;
use crate::model::{Differentiated, Function, Level, ModelError, Reduction};

pub(in crate::equations) struct Reduced {
    /// One for each of the deck's equations, and then one for each further state.
    pub residuals: Vec<Id>,
    /// For each further state: the state that it is a derivative of, and the order.
    pub further_states: Vec<(usize, usize)>,
    pub projection: Projection,
}

/// A [`Reduction`] whose expressions are yet to be compiled.
pub(in crate::equations) struct Projection {
    offsets: Offsets,
    /// For each equation, the others that were added to it.
    combined: Vec<Vec<usize>>,
    /// For each state, the states that hold it and its derivatives.
    holders: Vec<Vec<usize>>,
    /// From the system of index 1 down: the equations that each level has, with their residuals.
    levels: Vec<Vec<(usize, Id)>>,
    leading: Rows,
    mass: Rows,
    /// What each equation is called in messages.
    pub labels: Vec<String>,
}

/// For each state whose own equation gives its highest derivative: that equation, and the rate.
fn explicit_rates(
    graph: &mut Graph,
    system: &Linearised,
    offsets: &Offsets,
    start: &[&[f64]],
) -> Vec<Option<(usize, Id)>> {
    let mut rests = system.residuals.clone();
    substitute_rates(graph, &mut rests, |_| Id::ZERO);
    let mut rates = vec![None; rests.len()];
    for (row, entries) in system.by_rate.iter().enumerate() {
        if let [(state, factor)] = entries[..]
            && rates[state].is_none()
            && offsets.is_leading(row, state, 1)
            && graph.is_fixed(factor)
            && graph.evaluate(&[factor], start)[0].is_normal()
        {
            let right_side = graph.negate(rests[row]);
            rates[state] = Some((row, graph.divide(right_side, factor)));
        }
    }
    rates
}

impl Reduced {
    pub(super) fn new(
        graph: &mut Graph,
        system: &Linearised,
        offsets: Offsets,
        start: &[&[f64]],
        (mass, combined): (Rows, Vec<Vec<usize>>),
    ) -> Self {
        let (size, explicit) =
            (system.residuals.len(), explicit_rates(graph, system, &offsets, start));
        let (mut holders, mut further_states) = (Vec::new(), Vec::new());
        let mut rates: Vec<_> = (0..size).map(|state| graph.input(Slot::Rate, state)).collect();
        let (mut residuals, mut is_kept) = (system.residuals.clone(), vec![false; size]);
        for (state, explicit) in explicit.into_iter().enumerate() {
            let mut chain = vec![state];
            if let Some((row, rate)) = explicit {
                (rates[state], is_kept[row]) = (rate, true);
            }
            for order in (1..offsets.states[state]).filter(|_| explicit.is_none()) {
                let (last, next) = (chain[order - 1], rates.len());
                let value = graph.input(Slot::State, next);
                residuals.push(graph.subtract(rates[last], value));
                rates[last] = value;
                rates.push(graph.input(Slot::Rate, next));
                further_states.push((state, order));
                chain.push(next);
            }
            holders.push(chain);
        }
        let mut rows: Vec<_> = (0..size).filter(|&row| !is_kept[row]).collect();
        let mut nodes: Vec<_> = rows.iter().map(|&row| residuals[row]).collect();
        substitute_rates(graph, &mut nodes, |state| rates[state]);
        let mut levels = vec![Vec::new(); offsets.depth() + 1];
        for times in 0..levels.len() {
            for (&row, &node) in rows.iter().zip(&nodes) {
                levels[offsets.equations[row] - times].push((row, node));
                residuals[row] = node;
            }
            let goes_on = |it: &(usize, Id)| offsets.equations[it.0] > times;
            (rows, nodes) = rows.into_iter().zip(nodes).filter(goes_on).unzip();
            nodes = graph.forward_from(&nodes, |graph, source, place| match source {
                Source::Slot(Slot::Time) => Id::ONE,
                Source::Slot(Slot::State) => rates[graph.as_place(place)],
                _ => Id::ZERO,
            });
        }
        let mut leading = system.leading(&offsets);
        let mut entries: Vec<_> = leading.iter().flatten().map(|it| it.1).collect();
        substitute_rates(graph, &mut entries, |state| rates[state]);
        leading.iter_mut().flatten().zip(entries).for_each(|(entry, node)| entry.1 = node);
        let labels = Vec::new();
        let projection = Projection { offsets, combined, holders, levels, leading, mass, labels };
        Self { residuals, further_states, projection }
    }
}

impl Projection {
    /// The expressions, whose switches must be held with those of the equations.
    pub fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        let lists = self.levels.iter_mut().chain(&mut self.leading);
        lists.flatten().map(|entry| &mut entry.1)
    }

    pub fn compile(&self, graph: &Graph) -> Result<Reduction, ModelError> {
        let Offsets { equations, states, owners } = &self.offsets;
        // Each equation takes the row of the state that it determines, so the diagonal is full.
        let mut rows = vec![0; owners.len()];
        owners.iter().enumerate().for_each(|(state, &equation)| rows[equation] = state);
        let function = |entries: Vec<(usize, Id)>| {
            Compiled::scattered(graph, entries).map(|it| Arc::new(it) as Arc<dyn Function>)
        };
        let level = |(depth, residuals): (usize, &Vec<(usize, Id)>)| {
            let holder = |(holders, &highest): (&Vec<usize>, &usize)| {
                holders.get(highest.checked_sub(depth)?).copied()
            };
            Ok(Level {
                residuals: function(residuals.iter().map(|&(it, id)| (rows[it], id)).collect())?,
                is_imposed: owners.iter().map(|&it| equations[it] >= depth).collect(),
                states: self.holders.iter().zip(states).map(holder).collect(),
            })
        };
        let leading = || entries(&self.leading).map(|(it, state, id)| (rows[it], state, id));
        let sparsity = Sparsity::from_entries(rows.len(), leading().map(|it| (it.0, it.1)));
        let placed = leading().filter_map(|(i, j, id)| Some((sparsity.position(i, j)?, id)));
        let is_constraint = |&(_, equation): &(usize, usize)| {
            self.levels[equations[equation]].iter().any(|it| it.0 == equation)
        };
        let differentiated = |(row, equation): (usize, usize)| {
            let others = self.combined[equation].iter().map(|&it| self.labels[it].clone());
            let (label, times) = (self.labels[equation].clone(), equations[equation]);
            Differentiated { row, label, added: others.collect(), times }
        };
        let constraints = rows.iter().copied().zip(0..).filter(|it| equations[it.1] > 0);
        Ok(Reduction {
            index: self.offsets.index(),
            differentiated: constraints.filter(is_constraint).map(differentiated).collect(),
            levels: self.levels.iter().enumerate().map(level).collect::<Result<_, ModelError>>()?,
            matrix: function(placed.collect())?,
            scheme: Scheme::fastest(&sparsity, f64::INFINITY)
                .unwrap_or_else(|| Scheme::sparse(&sparsity)),
            sparsity,
            mass: function(entries(&self.mass).map(|it| it.2).enumerate().collect())?,
            mass_places: entries(&self.mass).map(|it| (it.0, it.1)).collect(),
        })
    }
}

fn entries(rows: &Rows) -> impl Iterator<Item = (usize, usize, Id)> {
    rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, id)| (i, j, id)))
}
