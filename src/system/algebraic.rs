//! Which states of a DAE are algebraic, and how fast they change.

use super::consistent::{Iterate, Move, PROBE, Solving};
use super::evaluator::Evaluator;
use super::null_space::NullSpace;
use crate::linear::vector::{add_scaled, irregular, scale};
use crate::model::{Direction, Equations, Form, Gradient, Point, Stencil};

const SLOPE_PASSES: usize = 12;

impl Solving<'_, '_> {
    /// Finds the null space, and shortens h to the fastest rate on the Jacobian's diagonal.
    pub(super) fn analyse(&mut self, at: &Iterate) {
        let description = self.evaluator.model.description();
        // A constant mass that is zero is so for the whole run, though its equation has a derivative.
        let is_settled = description.is_typed && description.form == Form::MassMatrix;
        let declared = description.algebraic.as_deref().filter(|_| !is_settled);
        let entries = self.linearization.matrix().and_then(|matrix| matrix.entries());
        self.consistency.null_space = match (entries, declared) {
            _ if self.evaluator.is_explicit() => NullSpace::default(),
            (Some((pattern, by_x, Some(by_x_dot))), _) if !self.norms.ranks.is_distributed() => {
                let diagonal = (0..pattern.size()).filter_map(|i| pattern.position(i, i));
                let rates = diagonal.map(|entry| (by_x[entry] / by_x_dot[entry]).abs());
                let fastest = rates.filter(|rate| rate.is_finite()).fold(0.0, f64::max);
                let probe = &mut self.consistency.probe;
                *probe = probe.abs().min(PROBE / fastest).copysign(*probe);
                NullSpace::of_matrix(pattern, by_x_dot, declared)
            }
            (_, Some(mask)) => NullSpace::of_mask(mask.iter().copied()),
            (_, None) => self.probe_for_algebraic_states(at),
        };
        self.consistency.is_algebraic =
            self.norms.ranks.any(!self.consistency.null_space.is_trivial());
    }

    /// Without entries to look at, the zeros of Eᵀ r for an irregular r mark the algebraic states.
    fn probe_for_algebraic_states(&mut self, at: &Iterate) -> NullSpace {
        let n = self.evaluator.layout.states;
        let irregular: Vec<_> = (0..n).map(irregular).collect();
        let mut by_x_dot = vec![0.0; n];
        let Evaluator { model, parameters, differentiator, .. } = &mut *self.evaluator;
        let point = Point::new(at.t, &at.x[..n], &at.x_dot[..n], parameters);
        let out = &mut Gradient::new(&mut [], &mut by_x_dot, &mut []);
        let result = differentiator.transposed_product(&Equations(*model), &point, &irregular, out);
        self.evaluator.absorb(result, &mut by_x_dot);
        NullSpace::of_mask(by_x_dot.iter().map(|&value| value == 0.0))
    }

    /// The slopes of algebraic states, from dF/dt = 0. They are left as they are if that fails:
    /// they only steer the first step and the interpolant.
    pub(super) fn algebraic_slopes(&mut self, at: &mut Iterate, [step, spare, _]: &mut [Move; 3]) {
        let range = self.evaluator.layout.block(at.block);
        let curvature = &mut spare.x;
        // Later passes remove the error of order h, and that of an old Jacobian.
        let mut last_change = f64::INFINITY;
        for pass in 0..if at.block == 0 { SLOPE_PASSES } else { 1 } {
            if at.block == 0 {
                let along = Direction::new(1.0, &at.x_dot[range.clone()], curvature, &[]);
                let (equations, point) =
                    (Equations(self.evaluator.model), Point::new(at.t, at.x, at.x_dot, &[]));
                self.evaluator.product(&equations, point, along, 0, &mut step.x_dot);
            } else {
                self.sensitivity_drift(at, step);
            }
            scale(&mut step.x_dot, -1.0);
            if self.solve(at, step).is_err() || !self.size(at, step, step).is_finite() {
                return;
            }
            add_scaled(&mut at.x_dot[range.clone()], 1.0, &step.x);
            add_scaled(curvature, 1.0, &step.x_dot);
            // The second pass undoes part of the first, so it need not be smaller.
            let change = if pass == 0 { f64::INFINITY } else { self.slope_change(at, &step.x) };
            if change <= 1.0 || change > 0.5 * std::mem::replace(&mut last_change, change) {
                return;
            }
        }
    }

    /// The size of a change in the slopes, in units of the tolerances.
    fn slope_change(&self, at: &Iterate, change: &[f64]) -> f64 {
        let range = self.evaluator.layout.block(at.block);
        let entries = change.iter().zip(&self.norms.weights[range.clone()]).zip(&at.x_dot[range]);
        let squares =
            entries.map(|((change, &w), &slope)| (change * self.slope_weight(w, slope)).powi(2));
        self.norms.root_mean(squares.sum())
    }

    /// Writes to `step.x_dot` the rate at which a sensitivity's residual changes along the slopes.
    fn sensitivity_drift(&mut self, at: &Iterate, step: &mut Move) {
        let (model, blocks) = (self.evaluator.model, at.block..at.block + 1);
        let dt = (at.t + 0.03 * self.consistency.probe) - at.t;
        Stencil::FORWARD.derivative(dt, &mut step.x_dot, &mut step.x, &mut |later, residual| {
            let mut moved = at.x.to_vec();
            add_scaled(&mut moved, later, at.x_dot);
            self.evaluator.equations(
                model,
                blocks.clone(),
                at.t + later,
                &moved,
                at.x_dot,
                residual,
            );
        });
    }
}
