//! The stages of a fully implicit Runge-Kutta method, as one problem for the nonlinear solver.

use num_complex::Complex64;

use super::augmented::System;
use super::evaluator::Evaluator;
use super::linearization::{Linearization, Request, Site};
use super::norms::Norms;
use super::state::State;
use super::transform::StageTransform;
use crate::linear::size::Size;
use crate::linear::vector::{map, mix, reduce, update, weighted_square};
use crate::nonlinear::{Convergence, NonlinearProblem, Patience, StepFailure};

/// The unknowns and workspace of the coupled stages, each with one row per stage.
pub(crate) struct CoupledStages {
    /// The stage values less the step's start. With `slopes`, a guess on entry that satisfies the
    /// method's linear relation, and the solution on return.
    pub increments: Vec<f64>,
    pub slopes: Vec<f64>,
    residuals: Vec<f64>,
    correction: Vec<f64>,
    point: Vec<f64>,
}

/// What the iteration for one step needs to know.
#[derive(Clone, Copy)]
pub(crate) struct CoupledStep<'a> {
    pub transform: &'a StageTransform,
    pub from: &'a State,
    pub h: f64,
    pub tolerance: f64,
    pub iterations: usize,
    /// The contraction to expect.
    pub rate: f64,
}

impl CoupledStages {
    pub fn new(stages: usize, len: usize) -> Self {
        let rows = || vec![0.0; stages * len];
        let point = vec![0.0; len];
        Self { increments: rows(), slopes: rows(), residuals: rows(), correction: rows(), point }
    }

    /// Iterates to convergence. Sensitivities are solved simultaneously with the states.
    #[inline(always)]
    pub fn solve(
        &mut self,
        size: impl Size,
        count: impl Size,
        system: &mut System,
        step: &CoupledStep,
    ) -> Result<Convergence, StepFailure> {
        let uses_jacobian = system.uses_jacobian();
        if uses_jacobian && system.linearization.renewal.is_due() {
            system.linearize(step.from, step.h)?;
        }
        let (tolerance, patience) =
            system.effort(step.tolerance, Patience::Forecasting(step.iterations));
        let mut convergence =
            Convergence::new(tolerance, patience, step.rate).with_curvature(system.norms.curvature);
        let mut problem = Problem {
            size,
            count,
            linear_tolerance: tolerance * system.nonlinear.linear_safety(),
            evaluator: &mut system.evaluator,
            norms: &system.norms,
            linearization: &mut system.linearization,
            stages: self,
            step,
            inverse_h: step.h.recip(),
            uses_jacobian,
        };
        problem.factor()?;
        let result = system.nonlinear.solve(&mut problem, &mut convergence);
        system.count_iterations(&convergence, result)?;
        if system.layout().integrals > 0 {
            self.integrate(&mut system.evaluator, step);
        }
        Ok(convergence)
    }

    /// The integrals follow from the converged stages, with no iteration.
    fn integrate(&mut self, evaluator: &mut Evaluator, step: &CoupledStep) {
        let (len, integrals) = (self.point.len(), evaluator.layout.all_integrals());
        let StageTransform { nodes, a, .. } = step.transform;
        for (j, node) in nodes.iter().enumerate() {
            let increment = &self.increments[j * len..][..len];
            map(len, &mut self.point, [&step.from.x, increment], |[x, change]| x + change);
            let (slope, new) =
                (&self.slopes[j * len..][..len], &mut self.residuals[j * len..][..len]);
            evaluator.integrands(
                step.from.t + node * step.h,
                &self.point,
                slope,
                &mut new[integrals.clone()],
            );
        }
        for (j, k) in (0..nodes.len()).flat_map(|j| integrals.clone().map(move |k| (j, k))) {
            let change = self.residuals[j * len + k] - self.slopes[j * len + k];
            self.slopes[j * len + k] += change;
            for i in 0..nodes.len() {
                self.increments[i * len + k] += step.h * a[i * nodes.len() + j] * change;
            }
        }
    }
}

struct Problem<'a, 'm, N, S> {
    size: N,
    count: S,
    evaluator: &'a mut Evaluator<'m>,
    norms: &'a Norms,
    linearization: &'a mut Linearization<'m>,
    stages: &'a mut CoupledStages,
    step: &'a CoupledStep<'a>,
    inverse_h: f64,
    uses_jacobian: bool,
    linear_tolerance: f64,
}

impl<N: Size, S: Size> Problem<'_, '_, N, S> {
    #[inline(always)]
    fn factor(&mut self) -> Result<(), StepFailure> {
        if self.uses_jacobian {
            for (index, shift) in self.step.transform.shifts.iter().enumerate() {
                self.linearization.factor(self.evaluator, index, shift * self.inverse_h)?;
            }
        }
        Ok(())
    }

    /// Leaves the negated residuals in `residuals`, and the last stage's value in `point`.
    #[inline(always)]
    fn evaluate(&mut self) {
        let (size, len, layout) = (self.size, self.size.len(), self.evaluator.layout);
        let CoupledStages { increments, slopes, residuals, point, .. } = &mut *self.stages;
        let CoupledStep { from, h, transform, .. } = *self.step;
        let (model, is_explicit) = (self.evaluator.implicit_model, self.evaluator.is_explicit());
        for (i, node) in transform.nodes[..self.count.len()].iter().enumerate() {
            let (slope, residual) = (&slopes[i * len..][..len], &mut residuals[i * len..][..len]);
            map(size, point, [&from.x, &increments[i * len..][..len]], |[x, change]| x + change);
            self.evaluator.equations(
                model,
                0..layout.blocks,
                from.t + node * h,
                point,
                slope,
                residual,
            );
        }
        for i in 0..self.count.len() {
            let (slope, residual) = (&slopes[i * len..][..len], &mut residuals[i * len..][..len]);
            if is_explicit {
                update(size, [&mut *residual], [slope], |[f], [slope]| [f - slope]);
            } else {
                update(size, [&mut *residual], [], |[residual], []| [-residual]);
            }
            if layout.integrals > 0 {
                residual[layout.all_integrals()].fill(0.0);
            }
        }
    }

    /// Evaluates the Jacobian at the last stage, for an iteration that cannot fall back on a
    /// shorter step.
    #[cold]
    fn relinearize(&mut self) -> Result<(), StepFailure> {
        let (last, CoupledStep { from, h, transform, .. }) = (self.count.len() - 1, *self.step);
        let (t, x_dot) =
            (from.t + transform.nodes[last] * h, &self.stages.slopes[last * self.size.len()..]);
        let site = Site { t, x: &self.stages.point, x_dot, value: None, step: h };
        self.linearization.linearize(self.evaluator, &self.norms.weights, site)?;
        self.factor()
    }

    #[inline(always)]
    fn solve_uncoupled(&mut self) -> Result<(), StepFailure> {
        let is_direct = self.uses_jacobian && !self.linearization.is_matrix_free();
        let is_simple = is_direct && self.evaluator.layout.is_plain();
        let (len, mut row) = (self.size.len(), 0);
        for (index, shift) in self.step.transform.shifts.iter().enumerate() {
            let rows = row * len..(row + 1 + usize::from(shift.im != 0.0)) * len;
            row += 1 + usize::from(shift.im != 0.0);
            if is_simple {
                let (re, im) = self.stages.correction[rows].split_at_mut(len);
                self.linearization.solve_direct(index, re, im);
            } else {
                self.solve_blocks(index, shift * self.inverse_h, rows)?;
            }
        }
        Ok(())
    }

    fn solve_blocks(
        &mut self,
        index: usize,
        shift: Complex64,
        rows: std::ops::Range<usize>,
    ) -> Result<(), StepFailure> {
        let (re, im) = self.stages.correction[rows].split_at_mut(self.size.len());
        if !self.uses_jacobian {
            divide(re, im, shift);
            return Ok(());
        }
        let (from, layout) = (self.step.from, self.evaluator.layout);
        let site =
            Site { t: from.t, x: &from.x, x_dot: &from.x_dot, value: None, step: self.step.h };
        for block in 0..layout.blocks {
            let request = Request {
                index,
                block,
                site,
                shift,
                tolerance: self.linear_tolerance,
                may_fall_short: false,
            };
            let im = im.get_mut(layout.block(block)).unwrap_or_default();
            let re = &mut re[layout.block(block)];
            self.linearization.solve(self.evaluator, self.norms, &request, re, im)?;
        }
        Ok(())
    }
}

/// The solve of a fixed-point iteration, whose matrix is the shift alone.
fn divide(re: &mut [f64], im: &mut [f64], shift: Complex64) {
    for (i, re) in re.iter_mut().enumerate() {
        let quotient = Complex64::new(*re, im.get(i).copied().unwrap_or(0.0)) / shift;
        *re = quotient.re;
        if let Some(im) = im.get_mut(i) {
            *im = quotient.im;
        }
    }
}

impl<N: Size, S: Size> NonlinearProblem for Problem<'_, '_, N, S> {
    fn propose(&mut self) -> Result<&mut [f64], StepFailure> {
        self.evaluate();
        if self.uses_jacobian && self.linearization.renewal.is_due() {
            self.relinearize()?;
        }
        let CoupledStages { residuals, correction, .. } = &mut *self.stages;
        mix(self.size, self.count, correction, 1.0, &self.step.transform.uncouple, residuals);
        self.solve_uncoupled()?;
        Ok(&mut self.stages.correction)
    }

    fn apply(&mut self) -> f64 {
        let (size, count, len, transform) =
            (self.size, self.count, self.size.len(), self.step.transform);
        let CoupledStages { increments, slopes, residuals: change, correction, .. } =
            &mut *self.stages;
        let rows = |i: usize| i * len..(i + 1) * len;
        mix(size, count, change, self.inverse_h, &transform.to_slopes, correction);
        for row in (0..count.len()).map(rows) {
            update(size, [&mut slopes[row.clone()]], [&change[row]], |[old], [change]| {
                [old + change]
            });
        }
        mix(size, count, change, 1.0, &transform.to_values, correction);
        let (weights, mut squares) = (self.norms.tested_weights(), 0.0);
        for row in (0..count.len()).map(rows) {
            let change = &change[row.clone()];
            update(size, [&mut increments[row]], [change], |[old], [change]| [old + change]);
            squares += weighted_square(size, change, weights);
        }
        if self.norms.is_simple() {
            self.norms.root_mean(squares * (count.len() as f64).recip())
        } else {
            self.norms.correction(0..self.evaluator.layout.blocks, change, count.len(), len)
        }
    }

    fn correction(&mut self) -> &mut [f64] {
        &mut self.stages.correction
    }

    fn dot(&self, a: &[f64], b: &[f64]) -> f64 {
        let (len, weights) = (self.size.len(), &self.norms.weights[..]);
        let rows = a.chunks(len.max(1)).zip(b.chunks(len.max(1)));
        let dot = |(a, b)| reduce(len, [a, b, weights], |[a, b, w]| (a * w) * (b * w));
        self.norms.ranks.sum(rows.map(dot).sum())
    }

    fn refresh_jacobian(&mut self) {
        self.linearization.renewal.discard();
    }
}
