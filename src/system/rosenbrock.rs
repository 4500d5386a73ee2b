//! Exact linear solves with the Jacobian of the whole system, which Rosenbrock methods need.
//!
//! That Jacobian is block triangular: sensitivities depend on the state, and integrals on both.
//! The blocks off the diagonal are applied as central differences.

use std::ops::Range;

use super::augmented::System;
use super::linearization::{Request, Site};
use super::state::State;
use crate::linear::vector::{add_scaled, scale};
use crate::model::{Direction, Equations, Point, Stencil};
use crate::nonlinear::StepFailure;

/// The relative increment that balances a central difference's truncation and rounding errors.
const INCREMENT: f64 = 6e-6;

/// The error that a Krylov solver may leave, in units of the tolerances. No iteration follows to
/// repair it.
const LINEAR_TOLERANCE: f64 = 1e-3;

/// Scratch vectors, which stay empty for a plain system.
#[derive(Default)]
pub(crate) struct CouplingWork {
    moved: State,
    defect: Vec<f64>,
    coupling: Vec<f64>,
}

impl System<'_> {
    /// Solves (shift·E + ∂F/∂x) u = `u` in place at `at`, where the matrix was just factored.
    #[inline(always)]
    pub(crate) fn solve_exactly(
        &mut self,
        at: &State,
        shift: f64,
        u: &mut [f64],
        work: &mut CouplingWork,
    ) -> Result<(), StepFailure> {
        if self.layout().is_plain() && !self.linearization.is_matrix_free() {
            self.linearization.solve_direct(0, u, &mut []);
            return Ok(());
        }
        self.substitute_forward(at, shift, u, work)
    }

    fn substitute_forward(
        &mut self,
        at: &State,
        shift: f64,
        u: &mut [f64],
        work: &mut CouplingWork,
    ) -> Result<(), StepFailure> {
        let layout = self.layout();
        let site = Site { t: at.t, x: &at.x, x_dot: &at.x_dot, value: None, step: shift.recip() };
        for block in 0..layout.blocks {
            if block == 1 {
                self.add_coupling(at, shift, u, 1, layout.span(1..layout.blocks), work);
            }
            let request = Request {
                index: 0,
                block,
                site,
                shift: shift.into(),
                tolerance: LINEAR_TOLERANCE,
                may_fall_short: false,
            };
            let u = &mut u[layout.block(block)];
            self.linearization.solve(&mut self.evaluator, &self.norms, &request, u, &mut [])?;
        }
        if layout.integrals > 0 {
            self.add_coupling(at, shift, u, layout.blocks, layout.all_integrals(), work);
            scale(&mut u[layout.all_integrals()], shift.recip());
        }
        Ok(())
    }

    /// Adds to `u[rows]` the change in their defect that the first `solved` blocks of `u` cause.
    fn add_coupling(
        &mut self,
        at: &State,
        shift: f64,
        u: &mut [f64],
        solved: usize,
        rows: Range<usize>,
        work: &mut CouplingWork,
    ) {
        let (len, known) = (u.len(), self.layout().span(0..solved));
        let size = self.norms.correction(0..solved, u, 1, 0);
        if size == 0.0 {
            return;
        }
        let increment = (INCREMENT * self.norms.correction(0..solved, &at.x, 1, 0)).max(1.0) / size;
        let CouplingWork { moved, defect, coupling } = work;
        defect.resize(len, 0.0);
        coupling.resize(len, 0.0);
        Stencil::CENTRAL.derivative(increment, coupling, defect, &mut |distance, defect| {
            let (known, change) = (known.clone(), &u[known.clone()]);
            moved.assign(at);
            add_scaled(&mut moved.x[known.clone()], distance, change);
            if !self.evaluator.is_explicit() {
                add_scaled(&mut moved.x_dot[known], distance * shift, change);
            }
            self.defect(len, at.t, &moved.x, &moved.x_dot, defect);
        });
        add_scaled(&mut u[rows.clone()], 1.0, &coupling[rows]);
    }

    /// Writes the partial derivative of the defect with respect to time.
    pub(crate) fn time_derivative(
        &mut self,
        at: &State,
        h: f64,
        out: &mut [f64],
        work: &mut CouplingWork,
    ) {
        let (len, layout) = (out.len(), self.layout());
        if !layout.is_plain() {
            let dt = (at.t + 1e-4 * h) - at.t;
            work.defect.resize(len, 0.0);
            Stencil::ONE_SIDED.derivative(dt, out, &mut work.defect, &mut |later, defect| {
                self.defect(len, at.t + later, &at.x, &at.x_dot, defect);
            });
        }
        let (out, equations) = (&mut out[layout.block(0)], Equations(self.evaluator.model));
        let along = Direction { t: 1.0, ..Direction::default() };
        self.evaluator.product(&equations, Point::new(at.t, &at.x, &at.x_dot, &[]), along, 0, out);
        // No shorter step avoids an infinite rate, as that of √t at 0; the error test covers it.
        out.iter_mut().filter(|rate| !rate.is_finite()).for_each(|rate| *rate = 0.0);
        if !self.evaluator.is_explicit() {
            scale(out, -1.0);
        }
    }
}
