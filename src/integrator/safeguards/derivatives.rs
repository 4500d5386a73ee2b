//! The model's Jacobian at a point of a safeguard's choosing, apart from the stepper's own.

use crate::linear::Sparsity;
use crate::model::{Frame, Linearizer};
use crate::system::{State, System};

/// Without a declared pattern a Jacobian may take an evaluation for each state.
const MOST_DENSE_STATES: usize = 100;

pub(super) struct Derivatives {
    /// The pattern of a model that declares none.
    dense: Option<Sparsity>,
    linearizer: Linearizer,
}

/// The derivatives of f or of F. `by_x_dot` is empty for an explicit model.
#[derive(Clone, Copy)]
pub(super) struct Entries<'a> {
    pub pattern: &'a Sparsity,
    pub by_x: &'a [f64],
    pub by_x_dot: &'a [f64],
}

impl Derivatives {
    /// Larger models are left alone, so that the cost of a check has a bound.
    pub const MOST_STATES: usize = 5000;

    /// Whether the model is small enough, and on one rank.
    pub fn are_affordable(system: &System) -> bool {
        let description = system.evaluator.model.description();
        let most = if description.has_sparsity() { Self::MOST_STATES } else { MOST_DENSE_STATES };
        description.size() <= most && !system.norms.ranks.is_distributed()
    }

    /// `None` in a matrix-free run, which has promised a Rust model not to ask for its pattern.
    pub fn new(system: &System) -> Option<Self> {
        let description = system.evaluator.model.description();
        if system.linearization.is_matrix_free()
            && description.has_sparsity()
            && !description.is_typed
        {
            return None;
        }
        let dense = (!description.has_sparsity()).then(|| Sparsity::dense(description.size()));
        let pattern = dense.as_ref().or(description.sparsity())?;
        let linearizer = Linearizer::new(description.form, pattern);
        (pattern.size() == description.size()).then_some(Self { dense, linearizer })
    }

    pub fn pattern<'a, 'm: 'a>(&'a self, system: &System<'m>) -> Option<&'a Sparsity> {
        self.dense.as_ref().or(system.evaluator.model.description().sparsity())
    }

    /// `h` is the time scale for differences. An error of the model only makes this fail, since the
    /// solution need not come by this point.
    #[inline]
    pub fn evaluate<'a, 'm: 'a>(
        &'a mut self,
        system: &mut System<'m>,
        at: &State,
        h: f64,
    ) -> Option<Entries<'a>> {
        let (evaluator, linearizer) = (&mut system.evaluator, &mut self.linearizer);
        let pattern = self.dense.as_ref().or(evaluator.model.description().sparsity())?;
        let (at, weights) = (evaluator.point(at.t, &at.x, &at.x_dot), &system.norms.weights);
        let frame = Frame { at, value: None, weights: &weights[..pattern.size()], step: h };
        let before = linearizer.evaluations();
        let outcome = linearizer.evaluate(evaluator.model, pattern, &frame);
        let cost = (linearizer.evaluations() - before).max(1);
        evaluator.evaluations = evaluator.evaluations.wrapping_add(cost);
        let Linearizer { by_x, by_x_dot, .. } = linearizer;
        outcome.ok().map(|_| Entries { pattern, by_x, by_x_dot })
    }
}

/// Writes f or F for the states, on the same terms.
pub(super) fn equations(system: &mut System, at: &State, out: &mut Vec<f64>) -> Option<()> {
    let evaluator = &mut system.evaluator;
    out.resize(evaluator.layout.states, 0.0);
    evaluator.evaluations = evaluator.evaluations.wrapping_add(1);
    evaluator.model.evaluate(&evaluator.point(at.t, &at.x, &at.x_dot), out).ok()
}
