//! An attempted step as the risky operations see it. Those of a large model read only some states,
//! which every rank is then given, so that all decide alike.

use std::ops::Range;

use super::span::strictness;
use crate::integrator::safeguards::contract::Trial;
use crate::model::{Point, Subset};
use crate::system::State;

pub(super) struct Attempt<'a> {
    pub from: &'a State,
    pub to: &'a State,
    pub h: f64,
    pub weights: &'a [f64],
    /// How many of the weights are the states', and which are the integrals'.
    pub states: usize,
    pub integrals: Range<usize>,
    pub strictness: f64,
    pub is_explicit: bool,
    pub is_cornered: bool,
    parameters: &'a [f64],
    branches: &'a [f64],
}

/// The entries of a subset of the states.
#[derive(Default)]
pub(super) struct Excerpt {
    ends: [State; 2],
    weights: Vec<f64>,
    gathered: Vec<f64>,
}

impl<'a> Attempt<'a> {
    /// Collective.
    #[inline(always)]
    pub fn new(trial: &'a Trial, subset: Option<&Subset>, excerpt: &'a mut Excerpt) -> Self {
        let (evaluator, layout) = (&trial.system.evaluator, trial.system.layout());
        let whole = Self {
            from: trial.from,
            to: trial.to,
            h: trial.h,
            weights: &trial.system.norms.weights,
            states: layout.states,
            integrals: layout.integrals_of(0),
            strictness: strictness(trial.method),
            is_explicit: evaluator.is_explicit(),
            is_cornered: trial.is_cornered(),
            parameters: &evaluator.parameters,
            branches: &evaluator.branches,
        };
        let Some(subset) = subset else { return whole };
        excerpt.take(trial, subset);
        let (Excerpt { ends: [from, to], weights, .. }, states) = (excerpt, subset.local.len());
        Self { from, to, states, integrals: states..weights.len(), weights, ..whole }
    }

    /// The model's view of a state, with its derivative even if the model is explicit.
    #[inline]
    pub fn point<'b>(&'b self, at: &'b State) -> Point<'b> {
        let (x, x_dot) = (&at.x[..self.states], &at.x_dot[..self.states]);
        Point { branches: self.branches, ..Point::new(at.t, x, x_dot, self.parameters) }
    }
}

impl Excerpt {
    #[inline(never)]
    fn take(&mut self, trial: &Trial, subset: &Subset) {
        let (Self { ends: [from, to], weights, gathered }, norms) = (self, &trial.system.norms);
        let sources =
            [&trial.from.x, &trial.from.x_dot, &trial.to.x, &trial.to.x_dot, &norms.weights];
        gathered.clear();
        for source in sources {
            gathered.extend(subset.local.iter().map(|place| place.map_or(0.0, |it| source[it])));
        }
        let (ranks, len) =
            (&trial.system.evaluator.model.description().communicator, subset.local.len());
        ranks.sum_each(gathered);
        (from.t, to.t) = (trial.from.t, trial.to.t);
        let parts = [&mut from.x, &mut from.x_dot, &mut to.x, &mut to.x_dot, &mut *weights];
        for (k, part) in parts.into_iter().enumerate() {
            gathered[k * len..][..len].clone_into(part);
        }
        weights.extend(&norms.weights[trial.system.layout().integrals_of(0)]);
    }
}
