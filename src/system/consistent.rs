//! Consistent values for a DAE (Brown, Hindmarsh & Petzold, SIAM J. Sci. Comput. 19, 1998).
//!
//! With E = ∂F/∂x' and Q the projector onto its null space, a correction d moves the state by Q d
//! and the slope by (I − Q) d / h. For a tiny h the Jacobian of that problem is close to
//! E / h + ∂F/∂x, the matrix that steppers use, so every linear solver and preconditioner serves.
//! The residual is exact, so the answer does not depend on h.

use super::evaluator::Evaluator;
use super::linearization::{Linearization, Site, report};
use super::norms::Norms;
use super::null_space::NullSpace;
use crate::archive::Archive;
use crate::linear::vector::{add_scaled, map, scale};
use crate::model::Form;
use crate::nonlinear::StepFailure;
use crate::nonlinear::matrix::LinearError;

/// h, as a share of the shortest time scale known.
pub(super) const PROBE: f64 = 1e-6;
/// The size of correction, in units of the tolerances, that ends the iteration.
const GOAL: f64 = 1e-3;
/// The least share of a displacement that one correction must undo.
const RESPONSE: f64 = 0.3;
const ITERATIONS: usize = 200;
const GUESS_REDUCTIONS: usize = 4;
const LEAST_DAMPING: f64 = 1e-6;
/// The most states for which work vectors are kept between calls.
const MOST_KEPT: usize = 10_000;

/// What the iteration keeps between calls.
#[derive(Debug, Default)]
pub(crate) struct Consistency {
    pub null_space: NullSpace,
    /// Whether any rank has an algebraic direction.
    pub is_algebraic: bool,
    /// The signed length of the run.
    pub span: f64,
    /// The h of the module's notes; zero until the first Jacobian.
    pub(super) probe: f64,
    /// Kept, since an explicit stepper solves at every stage.
    work: [Move; 3],
}

impl Consistency {
    pub fn new(span: f64) -> Self {
        Self { span: if span == 0.0 { 1.0 } else { span }, ..Self::default() }
    }

    pub fn persist(&mut self, archive: &mut Archive, n: usize) {
        self.null_space.persist(archive, n);
        archive.flag(&mut self.is_algebraic);
        archive.number(&mut self.probe);
    }
}

/// The unknowns of a consistent start.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknowns {
    AlgebraicStatesAndSlopes,
    States,
}

/// A correction, split between the state and its slope.
#[derive(Debug, Default)]
pub(super) struct Move {
    pub x: Vec<f64>,
    pub x_dot: Vec<f64>,
}

pub(super) struct Iterate<'a> {
    pub t: f64,
    pub x: &'a mut [f64],
    pub x_dot: &'a mut [f64],
    pub block: usize,
    pub unknowns: Unknowns,
}

pub(crate) struct Solving<'a, 'm> {
    pub evaluator: &'a mut Evaluator<'m>,
    pub norms: &'a mut Norms,
    pub linearization: &'a mut Linearization<'m>,
    pub consistency: &'a mut Consistency,
}

impl Solving<'_, '_> {
    /// Makes a new point consistent, from guesses that may be poor, holding differential states.
    pub fn start(&mut self, t: f64, x: &mut [f64], x_dot: &mut [f64]) -> Result<(), StepFailure> {
        self.consistency.probe = 0.0;
        self.norms.reweigh(x);
        self.restore(t, x, x_dot)
    }

    /// Makes a point near the last one consistent.
    pub fn restore(&mut self, t: f64, x: &mut [f64], x_dot: &mut [f64]) -> Result<(), StepFailure> {
        let unknowns = Unknowns::AlgebraicStatesAndSlopes;
        for block in 0..self.evaluator.layout.blocks {
            let mut iterate = Iterate { t, x, x_dot, block, unknowns };
            self.with_work(|this, work| this.converge(&mut iterate, work))?;
            if self.consistency.is_algebraic && !self.norms.tolerances.suppresses_algebraic {
                self.with_work(|this, work| this.algebraic_slopes(&mut iterate, work));
            }
        }
        self.integrands(t, x, x_dot);
        Ok(())
    }

    /// Finds all the states from given slopes.
    pub fn states(&mut self, t: f64, x: &mut [f64], x_dot: &mut [f64]) -> Result<(), StepFailure> {
        self.consistency.probe = 0.0;
        self.norms.reweigh(x);
        for block in 0..self.evaluator.layout.blocks {
            let mut iterate = Iterate { t, x, x_dot, block, unknowns: Unknowns::States };
            self.with_work(|this, work| this.converge(&mut iterate, work))?;
        }
        Ok(())
    }

    /// Finds the algebraic states and leaves the point as it is.
    pub fn survey(&mut self, t: f64, x: &mut [f64], x_dot: &mut [f64]) -> Result<(), StepFailure> {
        self.norms.reweigh(x);
        self.integrands(t, x, x_dot);
        self.linearize(&Iterate {
            t,
            x,
            x_dot,
            block: 0,
            unknowns: Unknowns::AlgebraicStatesAndSlopes,
        })
    }

    fn integrands(&mut self, t: f64, x: &[f64], x_dot: &mut [f64]) {
        let (slopes, integrands) = x_dot.split_at_mut(self.evaluator.layout.all_integrals().start);
        self.evaluator.integrands(t, x, slopes, integrands);
    }

    /// Lends three moves of zeros.
    fn with_work<R>(&mut self, task: impl FnOnce(&mut Self, &mut [Move; 3]) -> R) -> R {
        let mut work = std::mem::take(&mut self.consistency.work);
        for vector in work.iter_mut().flat_map(|it| [&mut it.x, &mut it.x_dot]) {
            vector.clear();
            vector.resize(self.evaluator.layout.states, 0.0);
        }
        let result = task(self, &mut work);
        // A large system is seldom solved here, and needs the memory.
        if self.evaluator.layout.states <= MOST_KEPT {
            self.consistency.work = work;
        }
        result
    }

    /// Damped Newton iteration, with the natural monotonicity test (Deuflhard, 3.3).
    fn converge(
        &mut self,
        at: &mut Iterate,
        [step, next, base]: &mut [Move; 3],
    ) -> Result<(), StepFailure> {
        let range = self.evaluator.layout.block(at.block);
        let is_start = self.consistency.probe == 0.0;
        let mut is_fresh = is_start || self.linearization.renewal.is_due();
        if is_fresh && let Err(failure) = self.linearize(at) {
            if !is_start || self.evaluator.is_doomed(&self.norms.ranks) {
                return Err(failure);
            }
            self.leave_undefined_guess(at)?;
        }
        let (mut has_step, mut rescues) = (false, 0);
        for _ in 0..ITERATIONS {
            base.x.copy_from_slice(&at.x[range.clone()]);
            base.x_dot.copy_from_slice(&at.x_dot[range.clone()]);
            let proposal = if has_step { Ok(()) } else { self.propose(at, step) };
            let size = proposal.map(|()| self.size(at, step, base));
            let searched = match size {
                Ok(size) if size <= GOAL => {
                    if is_fresh || self.is_responsive(at, base, next) {
                        self.place(at, base, step, 1.0);
                        return Ok(());
                    }
                    Err(StepFailure::NoConvergence)
                }
                Ok(size) if size.is_finite() => self.search(at, base, step, next, is_fresh),
                Ok(_) => Err(StepFailure::NotFinite),
                Err(failure) => Err(failure),
            };
            has_step = matches!(searched, Ok(contraction) if contraction < 0.1);
            match searched {
                Ok(_) => std::mem::swap(step, next),
                Err(_) if !is_fresh => {}
                // Within the tolerances and no longer shrinking: this is rounding error.
                Err(_) if size.is_ok_and(|size| size <= 1.0) => return Ok(()),
                Err(StepFailure::Singular(_)) if !self.evaluator.is_careful() => {
                    self.evaluator.be_careful(&self.norms.weights)
                }
                Err(failure) if rescues == 3 || self.evaluator.is_doomed(&self.norms.ranks) => {
                    return Err(failure);
                }
                Err(failure) => {
                    rescues += 1;
                    self.rescue(at, failure, rescues);
                }
            }
            if is_start {
                self.norms.reweigh(at.x);
            }
            is_fresh = !has_step;
            if is_fresh {
                self.linearize(at)?;
            }
        }
        Err(StepFailure::NoConvergence)
    }

    /// Whether the iteration would undo a displacement of the algebraic states by a tolerance. With a
    /// Jacobian from far up an exponential, every correction is small and none shows convergence.
    fn is_responsive(&mut self, at: &mut Iterate, base: &Move, spare: &mut Move) -> bool {
        let is_exposed = at.block == 0 && at.unknowns == Unknowns::AlgebraicStatesAndSlopes;
        if !(is_exposed && self.consistency.is_algebraic) || self.linearization.is_matrix_free() {
            return true;
        }
        let n = base.x.len();
        map(n, &mut spare.x_dot, [&base.x, &self.norms.weights], |[x, w]| w.recip().copysign(x));
        self.consistency.null_space.project(&spare.x_dot, &mut spare.x);
        add_scaled(&mut at.x[..n], 1.0, &spare.x);
        let is_solved = self.propose(at, spare).is_ok();
        let is_undone = (0..n).all(|i| {
            let moved = at.x[i] - base.x[i];
            moved.abs() * self.norms.weights[i] < 0.1 || spare.x[i] / moved < -RESPONSE
        });
        at.x[..n].copy_from_slice(&base.x);
        !self.norms.ranks.any(!(is_solved && is_undone))
    }

    /// Moves along `step` as far as makes the next correction smaller, and returns by how much.
    fn search(
        &mut self,
        at: &mut Iterate,
        base: &Move,
        step: &Move,
        next: &mut Move,
        is_fresh: bool,
    ) -> Result<f64, StepFailure> {
        let size = self.size(at, step, base);
        // A truncated Krylov solve measures a correction only roughly.
        let slack = if self.linearization.is_matrix_free() && size > 1.0 { 4.0 } else { 1.0 };
        let mut damping = 1.0;
        while damping >= LEAST_DAMPING {
            self.place(at, base, step, damping);
            if self.keeps_signs(at) && self.propose(at, next).is_ok() {
                let contraction = self.size(at, next, base) / size;
                if contraction <= slack * (1.0 - 0.25 * damping) {
                    return Ok(contraction);
                }
            }
            damping = if is_fresh && size > 1.0 { 0.5 * damping } else { 0.0 };
        }
        self.place(at, base, step, 0.0);
        Err(StepFailure::NoConvergence)
    }

    fn keeps_signs(&self, at: &Iterate) -> bool {
        let constraints = &self.evaluator.constraints;
        let violated = at.block == 0
            && constraints.iter().any(|&(i, sign)| {
                !sign.admits(at.x[i]) && at.x[i].abs() * self.norms.weights[i] > 1.0
            });
        !self.norms.ranks.any(violated)
    }

    /// A guess of zero often sits where the Jacobian is singular, as for z² = 4: move off it.
    /// Otherwise h may be too long for the model's fastest time scale.
    fn rescue(&mut self, at: &mut Iterate, failure: StepFailure, attempt: usize) {
        if failure == StepFailure::NoConvergence && attempt != 2 || at.block > 0 {
            self.consistency.probe *= 1e-3;
            return;
        }
        let n = self.evaluator.layout.states;
        let nudge = |value: &mut f64| {
            *value += 0.1 * attempt as f64 * value.abs() + f64::from(*value == 0.0)
        };
        if at.unknowns == Unknowns::States {
            at.x[..self.evaluator.free_states()].iter_mut().for_each(nudge);
        } else {
            self.consistency.null_space.algebraic.iter().for_each(|&state| nudge(&mut at.x[state]));
            at.x_dot[..n].iter_mut().for_each(nudge);
            for &(state, sign) in &self.evaluator.constraints {
                if !sign.admits(at.x[state])
                    && self.consistency.null_space.algebraic.binary_search(&state).is_ok()
                {
                    at.x[state] = -at.x[state];
                }
            }
        }
    }

    /// The equations may be undefined at a guess of zero, as log z is, or overflow at a large one, as
    /// a diode's exponential does.
    fn leave_undefined_guess(&mut self, at: &mut Iterate) -> Result<(), StepFailure> {
        let declared = self.evaluator.model.description().algebraic.as_deref();
        self.consistency.null_space =
            NullSpace::of_mask(declared.unwrap_or_default().iter().copied());
        self.rescue(at, StepFailure::NotFinite, 1);
        let mut result = Ok(());
        for _ in 0..GUESS_REDUCTIONS {
            self.consistency.probe = 0.0;
            self.norms.reweigh(at.x);
            result = self.linearize(at);
            if result.is_ok() || self.evaluator.is_doomed(&self.norms.ranks) {
                break;
            }
            self.consistency.null_space.algebraic.iter().for_each(|&state| at.x[state] *= 0.03);
        }
        result
    }

    fn place(&self, at: &mut Iterate, base: &Move, step: &Move, damping: f64) {
        let range = self.evaluator.layout.block(at.block);
        for (i, place) in range.enumerate() {
            at.x[place] = base.x[i] + damping * step.x[i];
            at.x_dot[place] = base.x_dot[i] + damping * step.x_dot[i];
        }
    }

    /// A slope matters by how far it moves the state over the model's shortest time scale.
    pub(super) fn slope_weight(&self, weight: f64, slope: f64) -> f64 {
        let horizon = self.consistency.probe.abs() / PROBE;
        (self.norms.tolerances.relative.max(1e-11) * slope.abs() + (weight * horizon).recip())
            .recip()
    }

    pub(super) fn size(&self, at: &Iterate, step: &Move, base: &Move) -> f64 {
        let weights = &self.norms.weights[self.evaluator.layout.block(at.block)];
        let squares = weights.iter().enumerate().map(|(i, &weight)| {
            (step.x[i] * weight).powi(2)
                + (step.x_dot[i] * self.slope_weight(weight, base.x_dot[i])).powi(2)
        });
        self.norms.root_mean(squares.sum())
    }

    fn propose(&mut self, at: &Iterate, step: &mut Move) -> Result<(), StepFailure> {
        let (model, range) = (self.evaluator.model, self.evaluator.layout.block(at.block));
        self.evaluator.equations(
            model,
            at.block..at.block + 1,
            at.t,
            at.x,
            at.x_dot,
            &mut step.x_dot,
        );
        if self.evaluator.is_explicit() {
            add_scaled(&mut step.x_dot, -1.0, &at.x_dot[range]);
        } else {
            scale(&mut step.x_dot, -1.0);
        }
        self.solve(at, step)
    }

    /// Turns the negated residual in `step.x_dot` into a correction.
    pub(super) fn solve(&mut self, at: &Iterate, step: &mut Move) -> Result<(), StepFailure> {
        let probe = self.consistency.probe;
        let shift = if at.unknowns == Unknowns::States { 1e-100 / probe } else { probe.recip() };
        self.linearization.factor(self.evaluator, 0, shift.into())?;
        if self.linearization.is_matrix_free() {
            self.solve_iteratively(at, shift, step)?;
        } else {
            self.linearization.solve_direct(0, &mut step.x_dot, &mut []);
        }
        if at.unknowns == Unknowns::States {
            step.x.copy_from_slice(&step.x_dot);
        } else {
            self.consistency.null_space.project(&step.x_dot, &mut step.x);
        }
        step.x_dot.iter_mut().zip(&step.x).for_each(|(all, of_x)| *all = (*all - of_x) * shift);
        step.x[self.evaluator.held.clone()].fill(0.0);
        Ok(())
    }

    fn solve_iteratively(
        &mut self,
        at: &Iterate,
        shift: f64,
        step: &mut Move,
    ) -> Result<(), StepFailure> {
        let range = self.evaluator.layout.block(at.block);
        let (plain, weights) = (&self.norms.weights[range.clone()], &mut step.x);
        weights.copy_from_slice(plain);
        if at.unknowns != Unknowns::States {
            for (weight, &slope) in weights.iter_mut().zip(&at.x_dot[range]) {
                *weight = self.slope_weight(*weight, slope) * shift.abs();
            }
            self.consistency.null_space.algebraic.iter().for_each(|&i| weights[i] = plain[i]);
        }
        let frame = self.site(at).frame(self.evaluator, weights);
        let (shift, b) = (shift.into(), &mut step.x_dot);
        match self.linearization.solve_in_frame(0, &frame, shift, 0.1 * GOAL, b, &mut []) {
            // The outer iteration restarts a solve that ran out of iterations.
            Err(LinearError::NotConverged { .. }) => Ok(()),
            result => report(self.evaluator, result),
        }
    }

    fn site<'s>(&self, at: &'s Iterate) -> Site<'s> {
        Site {
            t: at.t,
            x: at.x,
            x_dot: at.x_dot,
            value: None,
            step: self.consistency.probe / PROBE,
        }
    }

    fn linearize(&mut self, at: &Iterate) -> Result<(), StepFailure> {
        let is_first = self.consistency.probe == 0.0;
        if is_first {
            self.consistency.probe = PROBE * self.consistency.span;
        }
        let site = self.site(at);
        self.linearization.linearize(self.evaluator, &self.norms.weights, site)?;
        if is_first || self.evaluator.form == Form::Implicit {
            self.analyse(at);
        }
        Ok(())
    }
}
