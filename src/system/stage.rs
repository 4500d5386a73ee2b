//! The equations of one implicit stage, as a problem for the nonlinear solver.

use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::evaluator::Evaluator;
use super::linearization::{Linearization, Request, Site};
use super::norms::Norms;
use crate::linear::size::sized;
use crate::linear::vector::{map, update, weighted_square};
use crate::nonlinear::{NonlinearProblem, StepFailure};
use crate::parallel::threads;

/// An implicit stage: the x for which the model holds at time `t` with
/// `x' = x_dot + shift * (x − guess)`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Stage<'a> {
    /// The stage's time.
    pub t: f64,
    /// The change in x' for a unit change in x, such as 1/h for backward Euler.
    pub shift: f64,
    /// A guess on entry, and the solution on return.
    pub x: &'a mut [f64],
    /// The slope that the method assigns to `x`, on entry and on return.
    pub x_dot: &'a mut [f64],
    /// The error that the iteration may leave, in units of the tolerances.
    pub tolerance: f64,
    /// The share of that which a lone correction from a factorisation may leave.
    pub(crate) lone_share: f64,
    /// How far the shift may differ from a factored one, relative to itself.
    pub(crate) drift: f64,
}

impl<'a> Stage<'a> {
    /// A stage with the tolerance that suits a Runge-Kutta method.
    #[inline]
    pub fn new(t: f64, shift: f64, x: &'a mut [f64], x_dot: &'a mut [f64]) -> Self {
        Self { t, shift, x, x_dot, tolerance: 0.01, lone_share: 1.0, drift: 0.3 }
    }
}

/// How forward sensitivities join the nonlinear iteration.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub(crate) enum Corrector {
    /// One iteration for the states and all sensitivities.
    Simultaneous,
    /// The states converge first, then all sensitivities together.
    #[default]
    Staggered,
    /// The states converge first, then each sensitivity in turn.
    #[serde(rename = "Staggered One At A Time")]
    OneAtATime,
}

impl Corrector {
    /// The blocks that are solved together, starting from `first`.
    #[inline]
    pub(super) fn group(self, first: usize, blocks: usize) -> Range<usize> {
        match (self, first) {
            (Self::OneAtATime, _) | (Self::Staggered, 0) => first..first + 1,
            _ => first..blocks,
        }
    }
}

pub(super) struct StageProblem<'a, 's, 'm> {
    pub evaluator: &'a mut Evaluator<'m>,
    pub norms: &'a Norms,
    pub linearization: &'a mut Linearization<'m>,
    pub stage: &'a mut Stage<'s>,
    pub blocks: Range<usize>,
    pub value: &'a mut [f64],
    pub correction: &'a mut [f64],
    pub uses_jacobian: bool,
    pub is_fixed_step: bool,
    pub linear_tolerance: f64,
    /// Whether the iterate is still the guess, whose `value` is known.
    pub is_first: bool,
    /// The factor on the residual, which makes up for a factorisation at another shift.
    pub damping: f64,
}

impl StageProblem<'_, '_, '_> {
    /// Evaluates the guess and readies the matrix. Returns the contraction to expect.
    #[inline]
    pub fn begin(&mut self, group: usize) -> Result<f64, StepFailure> {
        self.evaluate();
        if !self.uses_jacobian {
            self.damping = self.stage.shift.recip();
            return Ok(1.0);
        }
        let mismatch = self.update_matrix()?;
        Ok(self.linearization.renewal.rate(group).max(mismatch))
    }

    #[inline]
    fn evaluate(&mut self) {
        let (model, stage) = (self.evaluator.implicit_model, &*self.stage);
        self.evaluator.equations(
            model,
            self.blocks.clone(),
            stage.t,
            stage.x,
            stage.x_dot,
            self.value,
        );
    }

    /// Returns the relative error of a correction that the factored shift alone causes.
    #[inline]
    fn update_matrix(&mut self) -> Result<f64, StepFailure> {
        let (shift, linearization) = (self.stage.shift, &mut *self.linearization);
        let site = site(self.stage, &self.blocks, self.value);
        linearization.update(
            self.evaluator,
            &self.norms.weights,
            site,
            shift,
            if self.is_fixed_step { 1e-10 } else { self.stage.drift },
        )?;
        if !linearization.is_matrix_free() {
            // Halfway between what stiff and nonstiff components need (Brenan et al., 5.2.2).
            let factored = linearization.factored_shift(0).re;
            self.damping = 2.0 * factored / (factored + shift);
        }
        Ok((self.damping - 1.0).abs())
    }
}

#[inline]
fn site<'a>(stage: &'a Stage, blocks: &Range<usize>, value: &'a [f64]) -> Site<'a> {
    let value = (blocks.start == 0).then_some(value);
    Site { t: stage.t, x: stage.x, x_dot: stage.x_dot, value, step: stage.shift.recip() }
}

impl NonlinearProblem for StageProblem<'_, '_, '_> {
    fn propose(&mut self) -> Result<&mut [f64], StepFailure> {
        let is_first = std::mem::take(&mut self.is_first);
        if !is_first {
            self.evaluate();
            if self.uses_jacobian && self.linearization.renewal.is_due() {
                self.update_matrix()?;
            }
        }
        let (layout, damping) = (self.evaluator.layout, self.damping);
        let slope = &self.stage.x_dot[layout.span(self.blocks.clone())];
        let (of_value, of_slope) =
            if self.evaluator.is_explicit() { (damping, 1.0) } else { (-damping, 0.0) };
        sized!(slope.len(), |size| map(
            size,
            self.correction,
            [self.value, slope],
            |[value, slope]| { of_value * (value - of_slope * slope) }
        ));
        if self.uses_jacobian {
            let site = site(self.stage, &self.blocks, self.value);
            let (shift, tolerance) = (self.stage.shift.into(), self.linear_tolerance);
            for (position, block) in self.blocks.clone().enumerate() {
                let request = Request {
                    index: 0,
                    block,
                    site,
                    shift,
                    tolerance,
                    may_fall_short: is_first || self.is_fixed_step,
                };
                let correction = &mut self.correction[layout.block(position)];
                self.linearization.solve(
                    self.evaluator,
                    self.norms,
                    &request,
                    correction,
                    &mut [],
                )?;
            }
        }
        Ok(self.correction)
    }

    fn apply(&mut self) -> f64 {
        let (range, shift) = (self.evaluator.layout.span(self.blocks.clone()), self.stage.shift);
        let iterate = [&mut self.stage.x[range.clone()], &mut self.stage.x_dot[range.clone()]];
        let (correction, weights) = (&*self.correction, &self.norms.tested_weights()[range]);
        let is_simple = self.blocks.len() == 1 && !self.norms.is_tracing;
        let corrected =
            |[x, slope]: [f64; 2], [change]: [f64; 1]| [x + change, slope + shift * change];
        if is_simple && correction.len() > threads::CHUNK {
            // Each piece is measured while it is in cache.
            return self.norms.root_mean(threads::fill_and_sum(iterate, |piece, iterate| {
                let change = &correction[piece.clone()];
                update(change.len(), iterate, [change], corrected);
                weighted_square(change.len(), change, &weights[piece])
            }));
        }
        sized!(correction.len(), |size| {
            update(size, iterate, [correction], corrected);
            if is_simple {
                return self.norms.root_mean(weighted_square(size, correction, weights));
            }
        });
        self.norms.correction(self.blocks.clone(), correction, 1, 0)
    }

    fn correction(&mut self) -> &mut [f64] {
        self.correction
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        self.norms.dot(self.blocks.clone(), a, b)
    }

    fn refresh_jacobian(&mut self) {
        self.linearization.renewal.discard();
    }
}
