//! The model augmented by its sensitivities and integrals: the [`System`].

use std::sync::Arc;

use super::consistent::{Consistency, Solving};
use super::evaluator::Evaluator;
use super::layout::Layout;
use super::linearization::{Linearization, Request, Site};
use super::norms::Norms;
use super::projection::Projector;
use super::stage::{Corrector, Stage, StageProblem};
use super::state::State;
use crate::archive::Archive;
use crate::linear::size::Size;
use crate::linear::vector::update;
use crate::model::{Form, Purpose, Scales, Sign};
use crate::nonlinear::{Convergence, NonlinearSolver, Patience, StepFailure};
use crate::parameters::InputError;
use crate::statistics::Statistics;

/// The tolerance of the iteration under fixed steps, in units of the integration tolerances.
pub(super) const FIXED_STEP_TOLERANCE: f64 = 1e-3;

/// How far inside a strict bound a state is put, in the same units.
pub(crate) const SIGN_MARGIN: f64 = 1e-3;

/// The equations that a [`Stepper`](crate::components::Stepper) advances.
///
/// Its vectors hold the model's states and then any sensitivities and integrals, so a stepper
/// written against it serves ODEs, DAEs and gradients alike, on one rank or many.
pub struct System<'m> {
    pub(crate) evaluator: Evaluator<'m>,
    pub(crate) norms: Norms,
    pub(crate) linearization: Linearization<'m>,
    pub(super) nonlinear: Box<dyn NonlinearSolver>,
    pub(crate) consistency: Consistency,
    pub(crate) corrector: Corrector,
    /// For a DAE whose index was reduced.
    pub(crate) projector: Option<Arc<Projector>>,
    /// Whether a failed step ends the run, so that iterations must try harder.
    pub(crate) is_fixed_step: bool,
    /// Set while a stepper is asked for another method, because its own cannot go on.
    pub(crate) is_stuck: bool,
    pub(crate) statistics: Statistics,
    /// The nonlinear iterations of the current attempt.
    pub(crate) iterations: usize,
    value: Vec<f64>,
    correction: Vec<f64>,
    imaginary: Vec<f64>,
}

impl<'m> System<'m> {
    pub(crate) fn new(
        evaluator: Evaluator<'m>,
        norms: Norms,
        linearization: Linearization<'m>,
        nonlinear: Box<dyn NonlinearSolver>,
        consistency: Consistency,
    ) -> Self {
        let reduction = evaluator.model.description().reduction.clone();
        Self {
            projector: reduction.map(|it| Arc::new(Projector::new(it))),
            evaluator,
            norms,
            linearization,
            nonlinear,
            consistency,
            corrector: Corrector::default(),
            is_fixed_step: false,
            is_stuck: false,
            statistics: Statistics::default(),
            iterations: 0,
            value: Vec::new(),
            correction: Vec::new(),
            imaginary: Vec::new(),
        }
    }

    /// The length of the vectors to advance.
    #[inline]
    pub fn size(&self) -> usize {
        self.evaluator.layout.len()
    }

    #[inline]
    pub(crate) fn layout(&self) -> Layout {
        self.evaluator.layout
    }

    pub(crate) fn form(&self) -> Form {
        self.evaluator.form
    }

    /// Writes x' at (t, x).
    ///
    /// For a model that is not explicit this solves for x', from the guess in `x_dot`, and also
    /// corrects the algebraic states in `x`.
    #[inline]
    pub fn derivative(
        &mut self,
        t: f64,
        x: &mut [f64],
        x_dot: &mut [f64],
    ) -> Result<(), StepFailure> {
        if self.evaluator.is_explicit() {
            self.evaluator.evaluate(t, x, &[], x_dot);
            Ok(())
        } else {
            self.solving().restore(t, x, x_dot)
        }
    }

    /// [`derivative`](Self::derivative) at a point off the solution, which later solves do not learn from.
    pub(crate) fn derivative_aside(&mut self, at: &mut State) -> Result<(), StepFailure> {
        let Consistency { probe, is_algebraic, .. } = self.consistency;
        let may_change = self.evaluator.form == Form::Implicit || probe == 0.0;
        let null_space = may_change.then(|| self.consistency.null_space.clone());
        self.linearization.renewal.discard();
        let result = self.derivative(at.t, &mut at.x, &mut at.x_dot);
        self.linearization.renewal.discard();
        (self.consistency.probe, self.consistency.is_algebraic) = (probe, is_algebraic);
        if let Some(null_space) = null_space {
            self.consistency.null_space = null_space;
        }
        result
    }

    /// Whether the equations are finite at a point, on every rank.
    pub(crate) fn is_defined_at(&mut self, at: &State) -> bool {
        self.make_room();
        self.evaluator.evaluate(at.t, &at.x, &at.x_dot, &mut self.value);
        !self.norms.ranks.any(self.value.iter().any(|value| !value.is_finite()))
    }

    /// Completes a point from its differential states.
    pub(crate) fn make_consistent(&mut self, at: &mut State) -> Result<(), StepFailure> {
        let guess =
            (!self.evaluator.is_explicit() && !self.evaluator.is_careful()).then(|| at.clone());
        match self.complete(at) {
            Err(_)
                if !self.evaluator.is_careful() && !self.evaluator.is_doomed(&self.norms.ranks) =>
            {
                guess.iter().for_each(|guess| at.assign(guess));
                self.norms.reweigh(&at.x);
                self.become_careful();
                self.complete(at)
            }
            result => result,
        }
    }

    /// See [`Evaluator::is_careful`].
    pub(crate) fn become_careful(&mut self) {
        self.evaluator.be_careful(&self.norms.weights);
        self.linearization.renewal.discard();
    }

    pub(crate) fn scales(&self) -> Scales<'_> {
        Scales { weights: &self.norms.weights, held: &self.evaluator.held }
    }

    /// Whether a careful run would have to move a point by more than so many tolerances.
    pub(crate) fn is_outside(&self, at: &State, tolerances: f64) -> bool {
        self.evaluator.inside(at.t, &at.x, Purpose::Result).is_some_and(|inside| {
            let mut moves = inside.iter().zip(&at.x).zip(&self.norms.weights);
            moves.any(|((inside, x), weight)| (inside - x).abs() * weight > tolerances)
        })
    }

    /// In a careful run, moves a point that has strayed outside the domain to its edge.
    #[inline]
    pub(crate) fn keep_inside(&self, at: &mut State) {
        if self.evaluator.is_careful()
            && let Some(inside) = self.evaluator.inside(at.t, &at.x, Purpose::Result)
        {
            at.x = inside;
        }
    }

    fn complete(&mut self, at: &mut State) -> Result<(), StepFailure> {
        let State { t, x, x_dot } = at;
        if self.evaluator.is_explicit() {
            self.evaluator.evaluate(*t, x, &[], x_dot);
        } else {
            self.solving().start(*t, x, x_dot)?;
        }
        let is_finite = x.iter().chain(&*x_dot).all(|value| value.is_finite());
        if self.norms.ranks.any(!is_finite) { Err(StepFailure::NotFinite) } else { Ok(()) }
    }

    /// Puts a point that is near the constraints of a reduced DAE on them. Tells whether it could.
    pub(crate) fn correct_drift(&mut self, at: &mut State) -> bool {
        if self.projector.is_none() {
            return true;
        }
        self.make_room();
        let Self { projector: Some(projector), evaluator, value, .. } = self else { return true };
        value.copy_from_slice(&at.x);
        let is_corrected = projector.correct(evaluator, at, value).is_ok();
        if is_corrected {
            at.x.copy_from_slice(value);
        }
        is_corrected
    }

    /// Whether the tolerances can account for all that a point misses those constraints by.
    pub(crate) fn is_near_constraints(&self, at: &State) -> bool {
        let errors = self.norms.weights[self.layout().block(0)].iter().map(|it| it.recip());
        let (errors, at) = (Vec::from_iter(errors), self.evaluator.point(at.t, &at.x, &at.x_dot));
        let mut levels = self.projector.iter().flat_map(|it| &it.reduction.levels[1..]);
        levels.all(|level| level.misses(&at, &errors).iter().all(|miss| miss.1 <= 1.0))
    }

    /// Takes from the held parameters whatever rounding has added to them since an earlier point.
    #[inline(always)]
    pub(crate) fn hold_parameters(&self, from: &State, to: &mut State) {
        for i in self.evaluator.held.clone() {
            (to.x[i], to.x_dot[i]) = (from.x[i], 0.0);
        }
    }

    /// Moves the states that have strayed across zero back to their declared sides.
    pub(crate) fn keep_signs(&self, x: &mut [f64]) {
        for &(i, sign) in &self.evaluator.constraints {
            if !sign.admits(x[i]) {
                let margin = SIGN_MARGIN / self.norms.weights[i];
                x[i] = match sign {
                    Sign::Positive => margin,
                    Sign::Negative => -margin,
                    Sign::NonNegative | Sign::NonPositive => 0.0,
                };
            }
        }
    }

    #[inline]
    fn make_room(&mut self) {
        if self.value.is_empty() {
            self.value = vec![0.0; self.layout().len()];
            self.correction = vec![0.0; self.layout().all_integrals().start];
        }
    }

    pub(crate) fn solving(&mut self) -> Solving<'_, 'm> {
        let Self { evaluator, norms, linearization, consistency, .. } = self;
        Solving { evaluator, norms, linearization, consistency }
    }

    /// The size of an error in units of the tolerances: a step may have an error of up to 1.
    pub fn error_norm(&self, error: &[f64]) -> f64 {
        self.norms.error(error.len(), error)
    }

    /// Solves the equations of an implicit stage, and its integrals.
    pub fn solve_stage(&mut self, stage: &mut Stage) -> Result<(), StepFailure> {
        let layout = self.layout();
        self.make_room();
        let mut next = 0;
        while next < layout.blocks {
            let blocks = self.corrector.group(next, layout.blocks);
            next = blocks.end;
            self.solve_blocks(stage, blocks)?;
        }
        if layout.integrals > 0 {
            let range = layout.all_integrals();
            let slopes = &mut self.value[range.clone()];
            self.evaluator.integrands(stage.t, stage.x, stage.x_dot, slopes);
            let integrals = stage.x[range.clone()].iter_mut().zip(&mut stage.x_dot[range]);
            for ((integral, guess), &slope) in integrals.zip(&*slopes) {
                *integral += (slope - *guess) / stage.shift;
                *guess = slope;
            }
        }
        Ok(())
    }

    #[inline]
    fn solve_blocks(
        &mut self,
        stage: &mut Stage,
        blocks: std::ops::Range<usize>,
    ) -> Result<(), StepFailure> {
        let (tolerance, patience) = self.effort(stage.tolerance, Patience::Adaptive(4));
        let (group, len) =
            (usize::from(blocks.start > 0), self.layout().span(blocks.clone()).len());
        let is_factored = self.uses_jacobian() && !self.linearization.is_matrix_free();
        let lone_share = if is_factored { stage.lone_share } else { 1.0 };
        let mut problem = StageProblem {
            evaluator: &mut self.evaluator,
            norms: &self.norms,
            linearization: &mut self.linearization,
            value: &mut self.value[..len],
            correction: &mut self.correction[..len],
            uses_jacobian: self.nonlinear.uses_jacobian(),
            linear_tolerance: tolerance * self.nonlinear.linear_safety(),
            is_fixed_step: self.is_fixed_step,
            is_first: true,
            damping: 1.0,
            blocks,
            stage,
        };
        let rate = problem.begin(group)?;
        let mut convergence = Convergence::new(tolerance, patience, rate)
            .with_lone_share(lone_share)
            .with_curvature(self.norms.curvature);
        let result = self.nonlinear.solve(&mut problem, &mut convergence);
        let (mismatch, observed) = ((problem.damping - 1.0).abs(), convergence.observed_rate());
        let floor = convergence.lasting_memory() * rate;
        self.linearization
            .renewal
            .after_iteration(group, observed.map(|observed| observed.max(floor)));
        if let (true, Some(rate)) = (is_factored && result.is_ok(), observed) {
            self.linearization.renewal.after_contraction(rate - mismatch, &self.norms.ranks);
        }
        self.count_iterations(&convergence, result)
    }

    /// The tolerance and patience for an iteration, given those for a variable step.
    #[inline]
    pub(super) fn effort(&self, tolerance: f64, patience: Patience) -> (f64, Patience) {
        if self.is_fixed_step {
            (FIXED_STEP_TOLERANCE, Patience::Fixed)
        } else {
            (tolerance, patience)
        }
    }

    #[inline]
    pub(super) fn count_iterations(
        &mut self,
        convergence: &Convergence,
        result: Result<(), StepFailure>,
    ) -> Result<(), StepFailure> {
        self.iterations += convergence.iterations();
        self.statistics.nonlinear_iterations += convergence.iterations();
        self.statistics.nonlinear_failures += usize::from(result.is_err());
        result
    }

    /// Whether stages are solved by Newton's method.
    pub(crate) fn uses_jacobian(&self) -> bool {
        self.nonlinear.uses_jacobian()
    }

    /// Sets up the linear solver now, so that a mistake in its settings is found before the run.
    pub(crate) fn prepare_implicit(&mut self) -> Result<(), InputError> {
        if self.uses_jacobian() {
            self.linearization.prepare(self.evaluator.implicit_model)?;
        } else if !self.evaluator.is_explicit() {
            return Err(InputError::at(
                &["Nonlinear Solver Selection", "Nonlinear Solver Type"],
                "fixed-point iteration needs an explicit model, x' = f(t, x); use `Newton`",
            ));
        }
        Ok(())
    }

    /// Writes f − x', or −F: what a Newton correction solves for.
    #[inline(always)]
    pub(crate) fn defect(
        &mut self,
        size: impl Size,
        t: f64,
        x: &[f64],
        x_dot: &[f64],
        out: &mut [f64],
    ) {
        self.evaluator.evaluate(t, x, x_dot, out);
        if self.evaluator.is_explicit() {
            update(size, [out], [x_dot], |[f], [slope]| [f - slope]);
        } else {
            update(size, [&mut *out], [], |[residual], []| [-residual]);
            let range = self.layout().all_integrals();
            for (out, slope) in out[range.clone()].iter_mut().zip(&x_dot[range]) {
                *out = -*out - slope;
            }
        }
    }

    /// Turns a defect into an estimate of the error that it causes over a time `1 / shift`, by
    /// solving with factorisation 0. Stiff components are damped as the equations damp them.
    #[inline]
    pub(crate) fn filter(
        &mut self,
        at: &State,
        shift: f64,
        v: &mut [f64],
    ) -> Result<(), StepFailure> {
        let layout = self.layout();
        let mut solved = 0;
        let factored = self.linearization.factored_shift(0);
        if factored.re != 0.0 {
            // A method with no real factorisation solves with a complex one, and keeps the real part.
            let complex = if factored.im == 0.0 { 0 } else { layout.states };
            let site =
                Site { t: at.t, x: &at.x, x_dot: &at.x_dot, value: None, step: shift.recip() };
            for block in 0..layout.blocks {
                let request = Request {
                    index: 0,
                    block,
                    site,
                    shift: if complex == 0 { shift.into() } else { factored },
                    tolerance: 0.05,
                    may_fall_short: true,
                };
                let (re, im) = (&mut v[layout.block(block)], &mut self.imaginary);
                im.clear();
                im.resize(complex, 0.0);
                self.linearization.solve(&mut self.evaluator, &self.norms, &request, re, im)?;
            }
            solved = layout.all_integrals().start;
        }
        v[solved..].iter_mut().for_each(|value| *value /= shift);
        Ok(())
    }

    /// The error of an interpolant that has the value and slope of `sample`, from its defect.
    pub(crate) fn interpolation_error(
        &mut self,
        from: &State,
        shift: f64,
        sample: &State,
        work: &mut [f64],
    ) -> Result<f64, StepFailure> {
        self.defect(work.len(), sample.t, &sample.x, &sample.x_dot, work);
        self.filter(from, shift, work)?;
        Ok(self.error_norm(work))
    }

    /// Evaluates the Jacobian at the start of a step.
    pub(crate) fn linearize(&mut self, at: &State, step: f64) -> Result<(), StepFailure> {
        let site = Site { t: at.t, x: &at.x, x_dot: &at.x_dot, value: None, step };
        self.linearization.linearize(&mut self.evaluator, &self.norms.weights, site)
    }

    pub(crate) fn all_statistics(&self) -> Statistics {
        let mut all = self.statistics;
        let differenced = self.evaluator.differentiator.evaluations();
        all.model_evaluations += self.evaluator.evaluations.wrapping_add(differenced);
        if let Some(matrix) = self.linearization.matrix() {
            all += matrix.statistics();
        }
        all
    }

    pub(crate) fn persist(&mut self, archive: &mut Archive) {
        let mut statistics = self.all_statistics();
        let (branches, surfaces) =
            (&mut self.evaluator.branches, &self.evaluator.model.description().surfaces);
        let mut sliding = branches.split_off(
            surfaces.as_ref().map_or(usize::MAX, |it| it.branch_count).min(branches.len()),
        );
        archive.essential("branches", |archive| archive.numbers(branches));
        if surfaces.is_some() {
            sliding.truncate(if archive.is_loading() { 0 } else { usize::MAX });
            archive.advisory("sliding", |archive| archive.vector(&mut sliding));
            branches.extend(sliding);
        }
        if archive.is_loading() {
            self.linearization.renewal.discard();
        }
        let mut is_careful = self.evaluator.is_careful();
        archive.advisory("care", |archive| archive.flag(&mut is_careful));
        match is_careful {
            _ if !archive.is_loading() => {}
            true => self.evaluator.be_careful(&self.norms.weights),
            false => self.evaluator.be_careless(),
        }
        archive.advisory("least tolerances", |archive| self.norms.persist_floors(archive));
        archive.advisory("iteration matrix", |it| self.linearization.persist(it, &self.evaluator));
        let n = self.evaluator.layout.states;
        archive.advisory("null space", |archive| self.consistency.persist(archive, n));
        archive.advisory("statistics", |archive| statistics.persist(archive));
        if archive.is_loading() {
            self.linearization.reset_statistics();
            self.evaluator.evaluations = self.evaluator.differentiator.evaluations().wrapping_neg();
            self.statistics = statistics;
        }
    }
}
