//! The iteration matrix of a system: its Jacobian, its factorisations and its solves.

use num_complex::Complex64;

use super::evaluator::Evaluator;
use super::norms::Norms;
use super::renewal::{Need, Renewal};
use crate::archive::Archive;
use crate::linear::LinearSolverSettings;
use crate::linear::vector::weighted_square;
use crate::model::{ModelEvaluator, Purpose};
use crate::nonlinear::StepFailure;
use crate::nonlinear::matrix::{Frame, IterationMatrix, LinearError};
use crate::parameters::{InputError, Selection};

/// Where the model is linearised or multiplied. The vectors are whole; `value` is the model's
/// equations there, if known.
#[derive(Clone, Copy)]
pub(crate) struct Site<'a> {
    pub t: f64,
    pub x: &'a [f64],
    pub x_dot: &'a [f64],
    pub value: Option<&'a [f64]>,
    pub step: f64,
}

impl<'a> Site<'a> {
    #[inline]
    pub fn frame(self, evaluator: &'a Evaluator, weights: &'a [f64]) -> Frame<'a> {
        let n = evaluator.layout.states;
        let at = evaluator.point(self.t, self.x, self.x_dot);
        let value = self.value.map(|value| &value[..n]);
        Frame { at, value, weights: &weights[..n], step: self.step }
    }
}

/// The iteration matrix, and how old its parts are.
pub(crate) struct Linearization<'m> {
    /// Made on first need, so that an explicit run never analyses or allocates one.
    matrix: Option<IterationMatrix<'m>>,
    solver: Selection<dyn LinearSolverSettings>,
    /// The shift that each slot holds; zero for none.
    shifts: Vec<Complex64>,
    /// Step doubling keeps two step sizes factored at once, in alternate slots.
    pub bank: usize,
    pub renewal: Renewal,
}

impl<'m> Linearization<'m> {
    pub fn new(solver: Selection<dyn LinearSolverSettings>) -> Self {
        Self { matrix: None, solver, shifts: Vec::new(), bank: 0, renewal: Renewal::default() }
    }

    pub fn is_solver_named(&self) -> bool {
        self.solver.name() != "Automatic"
    }

    pub fn prepare(
        &mut self,
        model: &'m dyn ModelEvaluator,
    ) -> Result<&mut IterationMatrix<'m>, InputError> {
        let matrix = match self.matrix.take() {
            Some(matrix) => matrix,
            None => {
                let missing = || InputError::new("an implicit stepper needs a linear solver");
                IterationMatrix::new(model, self.solver.get().ok_or_else(missing)?)?
            }
        };
        Ok(self.matrix.insert(matrix))
    }

    pub fn matrix(&self) -> Option<&IterationMatrix<'m>> {
        self.matrix.as_ref()
    }

    #[inline]
    pub fn is_matrix_free(&self) -> bool {
        self.matrix.as_ref().is_some_and(IterationMatrix::is_matrix_free)
    }

    /// Evaluates the Jacobian, which empties every slot.
    pub fn linearize(
        &mut self,
        evaluator: &mut Evaluator<'m>,
        weights: &[f64],
        site: Site,
    ) -> Result<(), StepFailure> {
        self.shifts.fill(Complex64::ZERO);
        self.renewal.after_jacobian(None);
        if self.matrix.is_none()
            && let Err(error) = self.prepare(evaluator.implicit_model)
        {
            evaluator.fatal = Some(error.to_string());
        }
        let matrix = self.matrix.as_mut().ok_or(StepFailure::LinearSolver)?;
        let before = matrix.evaluations();
        let clear = evaluator
            .is_careful()
            .then(|| clear_of_singularities(evaluator, weights, site))
            .flatten();
        let site = clear.as_ref().map_or(site, |x| Site { x, value: None, ..site });
        let mut result = matrix.linearize(&site.frame(evaluator, weights));
        if result.is_err()
            && let Some(inside) = evaluator.within_constraints(site.x)
        {
            let site = Site { x: &inside, value: None, ..site };
            result = matrix.linearize(&site.frame(evaluator, weights));
        }
        self.renewal.after_jacobian(result.is_ok().then(|| matrix.evaluations() - before));
        report(evaluator, result)
    }

    #[inline]
    fn slot(&self, index: usize) -> usize {
        2 * index + self.bank
    }

    /// The shift that a factorisation holds, or zero.
    #[inline]
    pub fn factored_shift(&self, index: usize) -> Complex64 {
        self.shifts.get(self.slot(index)).copied().unwrap_or_default()
    }

    /// Makes a factorisation hold this shift, up to rounding.
    #[inline]
    pub fn factor(
        &mut self,
        evaluator: &mut Evaluator,
        index: usize,
        shift: Complex64,
    ) -> Result<(), StepFailure> {
        if (self.factored_shift(index) - shift).l1_norm() < 1e-10 * shift.l1_norm() {
            return Ok(());
        }
        self.refactor(evaluator, index, shift)
    }

    fn refactor(
        &mut self,
        evaluator: &mut Evaluator,
        index: usize,
        shift: Complex64,
    ) -> Result<(), StepFailure> {
        let slot = self.slot(index);
        let matrix = self.matrix.as_mut().ok_or(StepFailure::LinearSolver)?;
        let result = if shift.im == 0.0 {
            matrix.factor(slot, shift.re)
        } else {
            matrix.factor_complex(slot, shift)
        };
        if self.shifts.len() <= slot {
            self.shifts.resize(slot + 6, Complex64::ZERO);
        }
        self.shifts[slot] = if result.is_ok() { shift } else { Complex64::ZERO };
        self.renewal.after_factorization();
        report(evaluator, result)
    }

    /// Readies factorisation 0 for a Newton iteration, with as little work as will do.
    #[inline]
    pub fn update(
        &mut self,
        evaluator: &mut Evaluator<'m>,
        weights: &[f64],
        site: Site,
        shift: f64,
        allowed_drift: f64,
    ) -> Result<(), StepFailure> {
        let drift = (self.factored_shift(0).re / shift - 1.0).abs();
        let need = self.renewal.before_iteration(drift > allowed_drift);
        if need == Need::Jacobian {
            self.linearize(evaluator, weights, site)?;
        }
        if need == Need::Nothing { Ok(()) } else { self.factor(evaluator, 0, shift.into()) }
    }

    /// Solves with a factorisation in place; `im` is empty for a real one.
    #[inline(always)]
    pub fn solve_direct(&mut self, index: usize, re: &mut [f64], im: &mut [f64]) {
        let slot = self.slot(index);
        match &mut self.matrix {
            Some(matrix) if im.is_empty() => matrix.solve_direct(slot, re),
            Some(matrix) => matrix.solve_direct_complex(slot, re, im),
            None => re.fill(f64::NAN),
        }
    }

    /// Solves for one block in place, directly or by iteration.
    #[inline(always)]
    pub fn solve(
        &mut self,
        evaluator: &mut Evaluator,
        norms: &Norms,
        request: &Request,
        re: &mut [f64],
        im: &mut [f64],
    ) -> Result<(), StepFailure> {
        if self.is_matrix_free() {
            return self.solve_iteratively(evaluator, norms, request, re, im);
        }
        self.solve_direct(request.index, re, im);
        Ok(())
    }

    fn solve_iteratively(
        &mut self,
        evaluator: &mut Evaluator,
        norms: &Norms,
        request: &Request,
        re: &mut [f64],
        im: &mut [f64],
    ) -> Result<(), StepFailure> {
        let mut tolerance = request.tolerance;
        if request.block > 0 {
            // The solver measures with the state's weights; convert to the sensitivity's.
            let mut squares = [0, request.block].map(|block| {
                weighted_square(re.len(), re, &norms.weights[evaluator.layout.block(block)])
            });
            norms.ranks.sum_each(&mut squares);
            if squares[1] > 0.0 {
                tolerance *= (squares[0] / squares[1]).sqrt();
            }
        }
        let frame = request.site.frame(evaluator, &norms.weights);
        match self.solve_in_frame(request.index, &frame, request.shift, tolerance, re, im) {
            Err(LinearError::NotConverged { reduced: true }) if request.may_fall_short => {
                self.renewal.after_incomplete_solve();
                Ok(())
            }
            result => report(evaluator, result),
        }
    }

    pub fn solve_in_frame(
        &mut self,
        index: usize,
        frame: &Frame,
        shift: Complex64,
        tolerance: f64,
        re: &mut [f64],
        im: &mut [f64],
    ) -> Result<(), LinearError> {
        let slot = self.slot(index);
        match &mut self.matrix {
            Some(matrix) if shift.im == 0.0 => matrix.solve(slot, frame, shift.re, tolerance, re),
            Some(matrix) => matrix.solve_complex(slot, frame, shift, tolerance, re, im),
            None => Err(LinearError::Singular(None)),
        }
    }

    pub fn persist(&mut self, archive: &mut Archive, evaluator: &Evaluator<'m>) {
        let mut exists = self.matrix.is_some();
        archive.flag(&mut exists);
        if !exists {
            self.matrix = None;
        } else if let Ok(matrix) = self.prepare(evaluator.implicit_model) {
            matrix.persist(archive, &evaluator.parameters);
        }
        let mut parts = self.shifts.iter().flat_map(|shift| [shift.re, shift.im]).collect();
        archive.vector(&mut parts);
        self.shifts = parts.as_chunks().0.iter().map(|&[re, im]| Complex64::new(re, im)).collect();
        self.renewal.persist(archive);
    }

    /// Counts the matrix's work from zero again.
    pub fn reset_statistics(&mut self) {
        self.matrix.iter_mut().for_each(IterationMatrix::reset_statistics);
    }
}

/// The states a little way from where a slope is infinite, at the edge of the domain, or may be zero, as
/// that of q|q| is. An iteration cannot use the slope at either.
#[cold]
fn clear_of_singularities(evaluator: &Evaluator, weights: &[f64], site: Site) -> Option<Vec<f64>> {
    const CLEARANCE: f64 = 1e-2;
    let mut clear = evaluator.inside(site.t, site.x, Purpose::Slopes);
    let algebraic = evaluator.model.description().algebraic.iter().flatten().enumerate();
    for (i, _) in algebraic.filter(|&(i, &is)| is && site.x[i] == 0.0) {
        clear.get_or_insert_with(|| site.x.to_vec())[i] = CLEARANCE / weights[i];
    }
    // All ranks must do without the value at the site, or none.
    clear.or_else(|| {
        evaluator.model.description().communicator.is_distributed().then(|| site.x.to_vec())
    })
}

/// One linear solve. Only iterative solvers read past `index`.
pub(crate) struct Request<'a> {
    /// Which factorisation.
    pub index: usize,
    pub block: usize,
    pub site: Site<'a>,
    pub shift: Complex64,
    pub tolerance: f64,
    /// Whether any progress will do, because an iteration follows.
    pub may_fall_short: bool,
}

#[inline]
pub(super) fn report(
    evaluator: &mut Evaluator,
    result: Result<(), LinearError>,
) -> Result<(), StepFailure> {
    result.map_err(|error| {
        let failure = StepFailure::from(&error);
        evaluator.lacks_memory |= error == LinearError::OutOfMemory;
        if let LinearError::Model(error) = error {
            evaluator.note(error);
        }
        failure
    })
}
