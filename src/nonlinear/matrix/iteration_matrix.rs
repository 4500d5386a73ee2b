//! The one interface through which steppers solve linear systems.

use num_complex::Complex64;

use super::choice::Engine;
use super::error::{LinearError, regular};
use super::matrix_free::{Request, signed_modulus};
use super::preconditioning::place;
use crate::archive::Archive;
use crate::linear::direct::Decomposition;
use crate::linear::memory::get_or_make;
use crate::linear::{LinearSolverSettings, Sparsity};
use crate::model::{Form, Frame, ModelEvaluator, Snapshot, assign};
use crate::parallel::Communicator;
use crate::parameters::InputError;
use crate::statistics::Statistics;

/// More than any stepper uses; it bounds what a damaged archive can ask for.
const MOST_SLOTS: usize = 1024;

/// The frame of the last linearisation. The scales are empty unless it used them.
#[derive(Default)]
struct SavedFrame {
    is_set: bool,
    point: Snapshot,
    value: Vec<f64>,
    weights: Vec<f64>,
    step: f64,
}

/// The matrix `shift·E + A` of a model, where E = ∂F/∂x' and A = ∂F/∂x. For an explicit model,
/// E = I and A = −∂f/∂x.
///
/// Slots hold independent factorisations; real and complex ones are numbered apart. A slot must be
/// factored after each linearisation, before it solves.
pub(crate) struct IterationMatrix<'m> {
    model: &'m dyn ModelEvaluator,
    ranks: &'m Communicator,
    engine: Engine<'m>,
    /// Real slot k is at 2k, and complex slot k at 2k + 1.
    factors: Vec<Option<Decomposition>>,
    shifts: Vec<Option<Complex64>>,
    frame: SavedFrame,
    counts: Statistics,
    /// The engine's counts when they were last reset.
    discounted: (usize, usize),
}

impl<'m> IterationMatrix<'m> {
    pub fn new(
        model: &'m dyn ModelEvaluator,
        solver: &dyn LinearSolverSettings,
    ) -> Result<Self, InputError> {
        let description = model.description();
        let n = description.size();
        let engine = Engine::new(model, solver.solver().0)?;
        let ranks = &description.communicator;
        let (factors, shifts, frame, counts, discounted) = Default::default();
        let matrix = Self { model, ranks, engine, factors, shifts, frame, counts, discounted };
        match matrix.engine.assembly().map(|assembly| assembly.pencil().sparsity.size()) {
            Some(size) if size != n => Err(InputError::new(format!(
                "the model has {n} states, but its sparsity is that of a {size} by {size} matrix"
            ))),
            _ => Ok(matrix),
        }
    }

    /// Evaluates the Jacobian, or the preconditioner's part of it.
    pub fn linearize(&mut self, frame: &Frame) -> Result<(), LinearError> {
        self.frame.is_set = false;
        let outcome = match &mut self.engine {
            Engine::Direct { assembly, .. } => assembly.evaluate(frame),
            Engine::MatrixFree(solver) if solver.preconditioning.is_none() => return Ok(()),
            Engine::MatrixFree(solver) => solver.preconditioning.linearize(frame),
        };
        self.counts.jacobian_evaluations += 1;
        let (saved, uses_scales) = (&mut self.frame, outcome?);
        saved.point.set(&frame.at);
        assign(&mut saved.value, frame.value.filter(|_| uses_scales).unwrap_or_default());
        assign(&mut saved.weights, if uses_scales { frame.weights } else { &[] });
        (saved.step, saved.is_set) = (frame.step, true);
        Ok(())
    }

    /// Factors the matrix, or prepares the preconditioner, from the last linearisation.
    #[inline]
    pub fn factor(&mut self, slot: usize, shift: f64) -> Result<(), LinearError> {
        self.factor_at(2 * slot, shift.into())
    }

    #[inline]
    pub fn factor_complex(&mut self, slot: usize, shift: Complex64) -> Result<(), LinearError> {
        self.factor_at(2 * slot + 1, shift)
    }

    fn factor_at(&mut self, index: usize, shift: Complex64) -> Result<(), LinearError> {
        let outcome = match &mut self.engine {
            Engine::Direct { assembly, scheme, .. } => {
                let pencil = assembly.pencil();
                let new = || Decomposition::new(scheme, pencil.sparsity, index % 2 == 1);
                let factors = get_or_make(place(&mut self.factors, index), new).map_err(Into::into);
                regular(self.ranks, factors.and_then(|it| it.factor(scheme, &pencil, shift)))
            }
            Engine::MatrixFree(solver) if solver.preconditioning.is_none() => return Ok(()),
            Engine::MatrixFree(solver) => {
                let at = self.frame.point.point();
                solver.preconditioning.factor(self.model, index, &at, signed_modulus(shift))
            }
        };
        self.counts.factorizations += 1;
        *place(&mut self.shifts, index) = outcome.is_ok().then_some(shift);
        outcome
    }

    #[inline]
    pub fn is_matrix_free(&self) -> bool {
        matches!(self.engine, Engine::MatrixFree(_))
    }

    /// Replaces `b` by the solution. Only for a matrix that is not matrix-free.
    #[inline]
    pub fn solve_direct(&mut self, slot: usize, b: &mut [f64]) {
        self.substitute(2 * slot, b, &mut []);
    }

    #[inline]
    pub fn solve_direct_complex(&mut self, slot: usize, re: &mut [f64], im: &mut [f64]) {
        self.substitute(2 * slot + 1, re, im);
    }

    /// A slot that was never factored, as after loading a damaged archive, gives NaNs.
    #[inline(always)]
    fn substitute(&mut self, index: usize, re: &mut [f64], im: &mut [f64]) {
        match (self.factors.get_mut(index), &mut self.engine) {
            (Some(Some(factors)), Engine::Direct { assembly, .. }) => {
                assembly.solve(re, im, |re, im| factors.solve(re, im));
            }
            _ => re.fill(f64::NAN),
        }
    }

    /// Replaces `b` by the solution, with any solver. A Krylov solver works at this frame and
    /// shift, and only its preconditioner lags; `tolerance` bounds the weighted RMS norm of the
    /// error.
    #[inline]
    pub fn solve(
        &mut self,
        slot: usize,
        frame: &Frame,
        shift: f64,
        tolerance: f64,
        b: &mut [f64],
    ) -> Result<(), LinearError> {
        if let Engine::MatrixFree(solver) = &mut self.engine {
            return solver
                .solve(Request { slot: 2 * slot, frame, shift: shift.into(), tolerance }, b);
        }
        self.solve_direct(slot, b);
        Ok(())
    }

    #[inline]
    pub fn solve_complex(
        &mut self,
        slot: usize,
        frame: &Frame,
        shift: Complex64,
        tolerance: f64,
        re: &mut [f64],
        im: &mut [f64],
    ) -> Result<(), LinearError> {
        if let Engine::MatrixFree(solver) = &mut self.engine {
            return solver.solve_complex(
                Request { slot: 2 * slot + 1, frame, shift, tolerance },
                re,
                im,
            );
        }
        self.solve_direct_complex(slot, re, im);
        Ok(())
    }

    /// The pattern, A, and E unless it is the identity, when the last linearisation holds them all.
    #[allow(clippy::type_complexity)]
    pub fn entries(&self) -> Option<(&Sparsity, &[f64], Option<&[f64]>)> {
        let assembly = self.engine.assembly()?;
        let pencil = assembly.pencil();
        (assembly.is_complete && self.frame.is_set).then_some((pencil.sparsity, pencil.a, pencil.e))
    }

    /// Roughly the operations of a factorisation on one rank; `None` for a Krylov solver.
    pub fn factor_cost(&self) -> Option<f64> {
        match &self.engine {
            Engine::Direct { scheme, .. } if !self.ranks.is_distributed() => {
                Some(scheme.factor_cost)
            }
            _ => None,
        }
    }

    /// The solver in use, which for `Automatic` is the one chosen.
    pub fn name(&self) -> &'static str {
        match &self.engine {
            Engine::Direct { name, .. } => name,
            Engine::MatrixFree(solver) => solver.name(),
        }
    }

    /// The engine's evaluations of the model, and its iterations.
    fn engine_counts(&self) -> (usize, usize) {
        match &self.engine {
            Engine::Direct { assembly, .. } => (assembly.evaluations(), 0),
            Engine::MatrixFree(solver) => {
                let assembled =
                    solver.preconditioning.assembly().map_or(0, |part| part.evaluations());
                (solver.products.evaluations + assembled, solver.iterations)
            }
        }
    }

    /// The evaluations of the model so far, by which a Jacobian's cost is measured.
    #[inline]
    pub fn evaluations(&self) -> usize {
        self.engine_counts().0
    }

    pub fn reset_statistics(&mut self) {
        (self.counts, self.discounted) = (Statistics::default(), self.engine_counts());
    }

    /// The work done here alone.
    pub fn statistics(&self) -> Statistics {
        let (mut counts, (evaluations, iterations)) = (self.counts, self.engine_counts());
        counts.model_evaluations += evaluations - self.discounted.0;
        counts.linear_iterations += iterations - self.discounted.1;
        counts
    }

    /// Saves the last linearisation's frame and the slots' shifts, or loads and replays them, after
    /// which solves give the same bits. `p` holds the parameters.
    pub fn persist(&mut self, archive: &mut Archive, p: &[f64]) {
        if let Engine::MatrixFree(solver) = &mut self.engine {
            archive.flag(&mut solver.products.is_exact);
        }
        let frame = &mut self.frame;
        archive.flag(&mut frame.is_set);
        frame.point.persist(archive, p);
        archive.vector(&mut frame.value);
        archive.vector(&mut frame.weights);
        archive.number(&mut frame.step);
        let mut count = self.shifts.len();
        archive.index(&mut count, 2 * MOST_SLOTS);
        self.shifts.resize(count, None);
        for slot in &mut self.shifts {
            let (mut is_factored, mut shift) = (slot.is_some(), slot.unwrap_or_default());
            archive.flag(&mut is_factored);
            archive.number(&mut shift.re);
            archive.number(&mut shift.im);
            *slot = is_factored.then_some(shift);
        }
        if archive.is_loading() {
            self.replay();
        }
    }

    /// What succeeded before succeeds again. If it does not, the slots give NaNs, and the stepper
    /// recovers as from any failed solve.
    fn replay(&mut self) {
        let saved = std::mem::take(&mut self.frame);
        let (description, at) = (self.model.description(), saved.point.point());
        let n = description.size();
        let fits = at.x.len() == n
            && (at.x_dot.len() == n || description.form == Form::Explicit)
            && [&saved.value, &saved.weights].iter().all(|v| v.is_empty() || v.len() == n);
        if self.ranks.any(!(saved.is_set && fits)) {
            return self.factors.clear();
        }
        let ones = vec![1.0; n - saved.weights.len()];
        let weights = if saved.weights.is_empty() { &ones } else { &saved.weights };
        let value = (!saved.value.is_empty()).then_some(&saved.value[..]);
        if self.linearize(&Frame { at, value, weights, step: saved.step }).is_err() {
            return self.factors.clear();
        }
        for index in 0..self.shifts.len() {
            if let Some(shift) = self.shifts[index] {
                // A failure is recorded in `shifts`.
                self.factor_at(index, shift).ok();
            }
        }
    }
}
