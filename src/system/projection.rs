//! Moves a point onto the constraints of a DAE whose index was reduced.
//!
//! It moves as an impulse in the multipliers would: charge is conserved, and a velocity changes along
//! M⁻¹Gᵀ. So the result depends on no tolerance and no unit. Positions are put right first, then
//! velocities, each level by Newton's method with the same matrix.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::evaluator::Evaluator;
use super::state::State;
use crate::linear::direct::{Decomposition, Pencil};
use crate::model::{Direction, Function, Level, ModelError, Point, Reduction};

const ITERATIONS: usize = 60;
const LEAST_DAMPING: f64 = 1e-4;

/// A residual that is this share of its terms is rounding error. One that stops shrinking may be the
/// second share, where a constant in it outweighs the states.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
const STALLED: f64 = 1e-9;

/// A jump whose direction changes by more than this along the way depends on the way.
const BEND: f64 = 1e-7;

/// Work space for one run.
pub(crate) struct Projector {
    pub reduction: Arc<Reduction>,
    work: Mutex<Work>,
}

#[derive(Default)]
struct Work {
    entries: Vec<f64>,
    factors: Option<Decomposition>,
    step: Vec<f64>,
}

/// The move onto one level: where it ended, and by how much each unknown changed.
pub(crate) struct Move {
    pub x: Vec<f64>,
    unknowns: Vec<f64>,
    /// Whether the directions open to it changed along the way, as across a nonlinear capacitor.
    pub is_bent: bool,
}

impl Projector {
    pub fn new(reduction: Arc<Reduction>) -> Self {
        Self { reduction, work: Mutex::default() }
    }

    fn work(&self) -> MutexGuard<'_, Work> {
        self.work.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the drift of a step out of `x`, which starts as `at.x`, and out of its sensitivities. One
    /// correction on each level is enough for that.
    pub(super) fn correct(
        &self,
        evaluator: &mut Evaluator,
        at: &State,
        x: &mut [f64],
    ) -> Result<(), ModelError> {
        let (work, layout) = (&mut *self.work(), evaluator.layout);
        work.factor(&self.reduction, &evaluator.point(at.t, &at.x, &at.x_dot))?;
        for block in 0..layout.blocks {
            for level in self.reduction.levels.iter().rev() {
                work.step.fill(0.0);
                evaluator.block_of(&*level.residuals, block, at.t, x, &at.x_dot, &mut work.step);
                work.solve()?;
                displace(level, &mut x[layout.block(block)], -1.0, &work.step);
            }
        }
        Ok(())
    }

    /// The moves from a point onto each level of constraints, deepest first. Algebraic states stay.
    pub fn moves(&self, at: &Point) -> Result<Vec<Move>, ModelError> {
        let mut moves: Vec<Move> = Vec::new();
        for level in self.reduction.levels[1..].iter().rev() {
            let x = moves.last().map_or(at.x, |last| &last.x);
            moves.push(self.move_onto(level, &Point { x, ..*at })?);
        }
        Ok(moves)
    }

    /// The directions are those at the end, so a poor guess for a free state disturbs no other.
    fn move_onto(&self, level: &Level, from: &Point) -> Result<Move, ModelError> {
        let (work, reduction) = (&mut *self.work(), &*self.reduction);
        let (mut x, mut unknowns) = (from.x.to_vec(), vec![0.0; level.states.len()]);
        let mut first_entries = Vec::new();
        for _ in 0..ITERATIONS {
            let at = Point { x: &x, ..*from };
            work.factor(reduction, &at)?;
            if first_entries.is_empty() {
                first_entries.clone_from(&work.entries);
            }
            let misfits = |x: &[f64], unknowns: &[f64], entries: &[f64]| {
                let mut misfits = multiply(reduction, entries, unknowns, |it| it);
                misfits
                    .iter_mut()
                    .zip(&level.is_imposed)
                    .filter(|it| *it.1)
                    .for_each(|it| *it.0 = 0.0);
                level.residuals.evaluate(&Point { x, ..*from }, &mut misfits).map(|()| misfits)
            };
            let start = misfits(&x, &unknowns, &work.entries)?;
            work.step.clone_from(&start);
            work.solve()?;
            let sizes = level.states.iter().zip(&unknowns).zip(&work.step);
            let sizes = sizes.map(|((state, total), step)| {
                state.map_or(0.0, |it| x[it].abs()) + total.abs() + step.abs()
            });
            let terms = multiply(reduction, &work.entries, &sizes.collect::<Vec<_>>(), f64::abs);
            let measure = |misfits: &[f64]| {
                let shares = misfits.iter().zip(&terms).filter(|it| *it.0 != 0.0);
                shares.map(|(misfit, terms)| (misfit / terms).powi(2)).sum::<f64>().sqrt()
            };
            let (before, mut damping, mut better) = (measure(&start), 1.0, None);
            while before > ROUNDING && better.is_none() && damping >= LEAST_DAMPING {
                let (mut next, mut totals) = (x.clone(), unknowns.clone());
                displace(level, &mut next, -damping, &work.step);
                totals.iter_mut().zip(&work.step).for_each(|(it, step)| *it -= damping * step);
                let after = misfits(&next, &totals, &work.entries).map(|it| measure(&it));
                let gain = if before > STALLED { 1.0 - 0.25 * damping } else { 0.5 };
                better = after.is_ok_and(|after| after < gain * before).then_some((next, totals));
                damping *= if before > STALLED { 0.5 } else { 0.0 };
            }
            if let Some(better) = better {
                (x, unknowns) = better;
            } else if before <= STALLED {
                let earlier = multiply(reduction, &first_entries, &unknowns, |it| it);
                let sizes = multiply(reduction, &first_entries, &unknowns, f64::abs);
                let mut rows = earlier.iter().zip(sizes).zip(&level.is_imposed);
                let is_bent =
                    rows.any(|((sum, size), &imposed)| !imposed && sum.abs() > BEND * size);
                return Ok(Move { x, unknowns, is_bent });
            } else {
                break;
            }
        }
        Err(ModelError::OutOfDomain)
    }

    /// The change in the end of these moves from `from`, for each change in that point, in place.
    pub fn follow(
        &self,
        from: &Point,
        moves: &[Move],
        along: &Direction,
        changes: &mut [f64],
    ) -> Result<(), ModelError> {
        let (work, reduction) = (&mut *self.work(), &*self.reduction);
        let mut bends = vec![0.0; reduction.sparsity.entry_count()];
        for (level, Move { x, unknowns, .. }) in reduction.levels.iter().rev().zip(moves) {
            let at = Point { x, ..*from };
            work.factor(reduction, &at)?;
            for change in changes.chunks_mut(x.len()) {
                let along = Direction { x: change, x_dot: &[], ..*along };
                reduction.matrix.product(&at, &along, &mut bends)?;
                work.step = multiply(reduction, &bends, unknowns, |it| it);
                work.step
                    .iter_mut()
                    .zip(&level.is_imposed)
                    .filter(|it| *it.1)
                    .for_each(|it| *it.0 = 0.0);
                level.residuals.product(&at, &along, &mut work.step)?;
                work.solve()?;
                displace(level, change, -1.0, &work.step);
            }
        }
        Ok(())
    }
}

impl Work {
    fn factor(&mut self, reduction: &Reduction, at: &Point) -> Result<(), ModelError> {
        let Reduction { matrix, sparsity, scheme, .. } = reduction;
        self.entries.resize(sparsity.entry_count(), 0.0);
        self.step.resize(sparsity.size(), 0.0);
        matrix.evaluate(at, &mut self.entries)?;
        let no_memory = |_| ModelError::Fatal("memory ran out for keeping the constraints".into());
        let factors = match &mut self.factors {
            Some(factors) => factors,
            none => none.insert(Decomposition::new(scheme, sparsity, false).map_err(no_memory)?),
        };
        let pencil = Pencil { sparsity, a: &self.entries, e: None };
        factors.factor(scheme, &pencil, 0.0.into()).map_err(|_| ModelError::OutOfDomain)
    }

    fn solve(&mut self) -> Result<(), ModelError> {
        self.factors.iter_mut().for_each(|factors| factors.solve(&mut self.step, &mut []));
        self.step.iter().all(|it| it.is_finite()).then_some(()).ok_or(ModelError::OutOfDomain)
    }
}

fn displace(level: &Level, x: &mut [f64], factor: f64, step: &[f64]) {
    for (state, step) in level.states.iter().zip(step) {
        state.iter().for_each(|&state| x[state] += factor * step);
    }
}

/// For each row, the sum of `term` of its entries times `v`.
fn multiply(reduction: &Reduction, entries: &[f64], v: &[f64], term: fn(f64) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; v.len()];
    for ((row, column), entry) in reduction.sparsity.entries().zip(entries) {
        sums[row] += term(entry * v[column]);
    }
    sums
}

/// The projection at one instant, as a function that derivatives can be taken through like a reset.
pub(crate) struct Projection {
    pub projector: Arc<Projector>,
    pub x_dot: Vec<f64>,
    pub branches: Vec<f64>,
}

impl Projection {
    fn point<'a>(&'a self, at: &Point<'a>) -> Point<'a> {
        Point { x_dot: &self.x_dot, branches: &self.branches, ..*at }
    }

    pub fn moves(&self, at: &Point) -> Result<Vec<Move>, ModelError> {
        self.projector.moves(&self.point(at))
    }

    /// As [`Projector::follow`].
    pub fn follow(
        &self,
        at: &Point,
        moves: &[Move],
        changes: &mut [f64],
    ) -> Result<(), ModelError> {
        self.projector.follow(&self.point(at), moves, &Direction::default(), changes)
    }
}

impl Function for Projection {
    fn evaluate(&self, at: &Point, out: &mut [f64]) -> Result<(), ModelError> {
        out.copy_from_slice(self.moves(at)?.last().map_or(at.x, |last| &last.x));
        Ok(())
    }

    fn product(&self, at: &Point, along: &Direction, out: &mut [f64]) -> Result<(), ModelError> {
        out.fill(0.0);
        out[..along.x.len()].copy_from_slice(along.x);
        self.projector.follow(&self.point(at), &self.moves(at)?, along, out)
    }
}
