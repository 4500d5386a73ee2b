//! Pseudo-transient continuation (Kelley & Keyes, SIAM J. Numer. Anal. 35, 1998): backward Euler
//! steps of growing length 1/σ, with the time held.
//!
//! If lᵀ ∂F/∂x = 0 everywhere, each step keeps the total lᵀE x. So no l need be found, and every
//! linear solver serves. Rounding moves a total in proportion to the step, which therefore grows
//! only while some mode is still slower.

use super::consistent::Solving;
use super::linearization::{Site, report};
use crate::linear::vector::{add_scaled, irregular, scale};
use crate::model::{Direction, Equations, Point};
use crate::nonlinear::matrix::LinearError;

/// The relative change that ends an iteration, and the one that is put down to rounding once it no
/// longer shrinks.
pub(super) const PRECISION: f64 = 1e-10;
pub(super) const NOISE: f64 = 1e-7;

/// The most that is put down to rounding, in a system so stiff that its equations hold all the same.
const ROUGHEST: f64 = 1e-4;

/// What rounding leaves of an equation that holds, relative to its terms.
pub(super) const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A state must fall to this share of its floor before its equation's rounding ignores it.
const DEPTH: f64 = 1e-6;

const STEPS: usize = 2000;
/// Steps in a row, none longer than those before, after which the path is taken to be a cycle.
const IDLE_STEPS: usize = 300;
const FAILURES_IN_A_ROW: usize = 30;
/// How much longer than the fastest time a step may be.
const LONGEST: f64 = 1e50;
const ITERATIONS: usize = 30;
const LEAST_DAMPING: f64 = 0.03;
/// An iteration that contracts by this much needs no new Jacobian.
const FAST: f64 = 0.1;
/// A relaxation whose changes shrink by this much needs no longer step.
const DECAY: f64 = 0.4;

/// The substeps that are extrapolated where the path matters, and the error allowed in a step.
const LEVELS: usize = 5;
const PATH_ERROR: f64 = 1e-8;

/// A state that still moves at steps this much longer than the fastest time may
/// only stop by underflow.
const ENDLESS: f64 = 1e13;

/// How closely the steps keep to the path that the system would take.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Path {
    Any,
    /// A long step turns growth into decay, and so finds unstable states. This refuses such steps.
    Stable,
    Exact,
}

/// Where a relaxation that found no steady state had come to.
pub(crate) struct Unsettled {
    /// Its last step, relative to the states' sizes; zeros if it took none.
    pub drift: Vec<f64>,
    /// Whether it came to rest by rounding alone, far along its way.
    pub is_endless: bool,
}

/// F(x, slopes) = 0, or with a `source` the linear A z + source = 0, at the point `at`.
pub(super) struct Relaxation<'a, 'm> {
    pub solving: Solving<'a, 'm>,
    pub t: f64,
    pub slopes: Vec<f64>,
    /// Where derivatives are taken.
    pub at: Vec<f64>,
    pub source: Option<Vec<f64>>,
    /// The size below which each unknown counts as zero.
    pub floors: Vec<f64>,
    /// The largest size that each has had on the way, which sets the rounding left in it.
    pub peaks: Vec<f64>,
    /// The rounding in the equations, relative to their terms.
    pub rounding: f64,
}

pub(super) fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

pub(super) fn moved(from: &[f64], share: f64, step: &[f64]) -> Vec<f64> {
    from.iter().zip(step).map(|(from, step)| from + share * step).collect()
}

pub(super) fn times(factor: f64, v: &[f64]) -> Vec<f64> {
    v.iter().map(|value| factor * value).collect()
}

impl Relaxation<'_, '_> {
    /// The largest of some sizes on all ranks. A NaN counts as infinite.
    pub fn largest(&self, values: impl Iterator<Item = f64>) -> f64 {
        let sizes = values.map(|value| if value.is_nan() { f64::INFINITY } else { value.abs() });
        self.solving.norms.ranks.max(sizes.fold(0.0, f64::max))
    }

    /// The size of each unknown near `x`.
    pub fn scales(&self, x: &[f64]) -> Vec<f64> {
        x.iter().zip(&self.floors).map(|(x, floor)| x.abs() + floor).collect()
    }

    /// The relative size of a change to `x`.
    pub fn size(&self, change: &[f64], x: &[f64]) -> f64 {
        self.largest(change.iter().zip(self.scales(x)).map(|(change, scale)| change / scale))
    }

    /// One of several fixed vectors with entries of either sign, up to these sizes.
    pub fn scattered(&self, draw: usize, sizes: &[f64]) -> Vec<f64> {
        let description = self.solving.evaluator.model.description();
        let entry = |(state, size): (usize, &f64)| {
            let index = description.global_index(state) % 30_011 + 1 + 101 * draw;
            let share = irregular(index * index % 1_000_003) - 1.0;
            size * if share < 0.5 { share - 1.0 } else { share }
        };
        sizes.iter().enumerate().map(entry).collect()
    }

    /// A `change` + E `slope`.
    pub fn product(&mut self, change: &[f64], slope: &[f64]) -> Vec<f64> {
        let (evaluator, mut out) = (&mut *self.solving.evaluator, vec![0.0; self.at.len()]);
        let is_explicit = evaluator.is_explicit();
        let along = Direction::new(0.0, change, if is_explicit { &[] } else { slope }, &[]);
        let at = Point::new(self.t, &self.at, &self.slopes, &[]);
        evaluator.product(&Equations(evaluator.model), at, along, 0, &mut out);
        if is_explicit { difference(slope, &out) } else { out }
    }

    /// E `slope`.
    pub fn mass(&mut self, slope: &[f64]) -> Vec<f64> {
        self.product(&vec![0.0; slope.len()], slope)
    }

    /// Roughly the size of each equation's terms in (σ E + A) z, for a z of these sizes.
    pub fn terms(&mut self, sizes: &[f64], shift: f64) -> Vec<f64> {
        let mut terms = vec![0.0_f64; sizes.len()];
        for draw in 0..4 {
            let change = self.scattered(draw, sizes);
            let row = self.product(&change, &times(shift, &change));
            terms.iter_mut().zip(row).for_each(|(most, term)| *most = most.max(term.abs()));
        }
        terms
    }

    /// The shift of a step that no mode outruns.
    pub fn fastest_rate(&mut self, x: &[f64]) -> f64 {
        let sizes = self.scales(x);
        let (terms, masses) = (self.terms(&sizes, 0.0), self.mass(&self.scattered(0, &sizes)));
        let rates = terms.iter().zip(masses).map(|(term, mass)| term / mass);
        let fastest = self.largest(rates.filter(|rate| rate.is_finite()));
        if fastest > 0.0 { fastest } else { self.solving.consistency.span.abs().recip() }
    }

    /// The residual of a step from `from` to `x`.
    pub fn residual(&mut self, x: &[f64], from: &[f64], shift: f64) -> Vec<f64> {
        let slope = times(shift, &difference(x, from));
        if self.source.is_some() {
            let product = self.product(x, &slope);
            return moved(&product, 1.0, self.source.as_deref().unwrap_or_default());
        }
        let (slope, mut out) = (moved(&self.slopes, 1.0, &slope), vec![0.0; x.len()]);
        let evaluator = &mut *self.solving.evaluator;
        evaluator.equations(evaluator.model, 0..1, self.t, x, &slope, &mut out);
        if evaluator.is_explicit() { difference(&slope, &out) } else { out }
    }

    /// The size of each unknown, for the rounding that it brings into the equations.
    fn rounding_sizes(&self, x: &[f64]) -> Vec<f64> {
        let depth = if self.source.is_some() { 1.0 } else { DEPTH };
        x.iter().zip(&self.floors).map(|(x, floor)| x.abs() + depth * floor).collect()
    }

    /// Whether no more than a share of their terms is left of a step's equations.
    pub fn holds(&mut self, x: &[f64], from: &[f64], shift: f64, share: f64) -> bool {
        let mut sizes = self.rounding_sizes(x);
        sizes.iter_mut().zip(&self.peaks).for_each(|(size, peak)| *size = size.max(*peak));
        let (residual, terms) = (self.residual(x, from, shift), self.terms(&sizes, shift));
        let holds = |(left, terms): (&f64, f64)| left.abs() <= share * terms && terms.is_finite();
        let mut rows = residual.iter().zip(terms);
        !self.solving.norms.ranks.any(!rows.all(|row| *row.0 == 0.0 || holds(row)))
    }

    /// Whether rounding in the equations explains a step's change. Rounding in fast equations moves
    /// a total, and slow equations that follow it then do not hold to their own rounding.
    pub fn is_rounding(&mut self, change: &[f64], x: &[f64], shift: f64) -> bool {
        if self.size(change, x) > ROUGHEST {
            return false;
        }
        let sizes = self.rounding_sizes(x);
        let errors = times(self.rounding, &self.terms(&sizes, 0.0));
        let mut reach = vec![0.0_f64; x.len()];
        for draw in 0..4 {
            let Some(effect) = self.correction(shift, self.scattered(draw, &errors)) else {
                return false;
            };
            reach.iter_mut().zip(effect).for_each(|(most, it)| *most = most.max(it.abs()));
        }
        !self.solving.norms.ranks.any(change.iter().zip(reach).any(|(it, most)| it.abs() > most))
    }

    /// Whether the states that made this step would be at rest a step further on as well.
    fn has_faded(&mut self, x: &[f64], step: &[f64]) -> bool {
        let further = moved(x, 1.0, step);
        let (rates, scales) = (self.residual(&further, &further, 0.0), self.scales(x));
        let moves = |i: usize| rates[i] != 0.0 && step[i].abs() > ROUGHEST * scales[i];
        !self.solving.norms.ranks.any((0..x.len()).any(moves))
    }

    fn weights(&self) -> Vec<f64> {
        let sizes = if self.source.is_some() { self.floors.clone() } else { self.scales(&self.at) };
        sizes.into_iter().map(|size| (NOISE * size).recip()).collect()
    }

    /// Evaluates the Jacobian at a point.
    pub fn linearize(&mut self, x: &[f64]) -> Option<()> {
        self.at.copy_from_slice(x);
        let (weights, step) = (self.weights(), self.solving.consistency.span);
        let site = Site { t: self.t, x, x_dot: &self.slopes, value: None, step };
        self.solving.linearization.linearize(self.solving.evaluator, &weights, site).ok()
    }

    /// Solves (σ E + A) d = −`residual`.
    pub fn correction(&mut self, shift: f64, mut residual: Vec<f64>) -> Option<Vec<f64>> {
        scale(&mut residual, -1.0);
        self.solving.linearization.factor(self.solving.evaluator, 0, shift.into()).ok()?;
        if !self.solving.linearization.is_matrix_free() {
            self.solving.linearization.solve_direct(0, &mut residual, &mut []);
            return Some(residual);
        }
        let (weights, t, step) = (self.weights(), self.t, self.solving.consistency.span);
        let site = Site { t, x: &self.at, x_dot: &self.slopes, value: None, step };
        let Solving { evaluator, linearization, .. } = &mut self.solving;
        let (frame, goal) = (site.frame(evaluator, &weights), FAST * PRECISION / NOISE);
        match linearization.solve_in_frame(0, &frame, shift.into(), goal, &mut residual, &mut []) {
            // The outer iteration restarts a solve that ran out of iterations.
            Err(LinearError::NotConverged { reduced: true }) => Some(residual),
            result => report(evaluator, result).ok().map(|()| residual),
        }
    }

    fn keeps_signs(&self, x: &[f64]) -> bool {
        let mut constraints = self.solving.evaluator.constraints.iter();
        let strays = self.source.is_none()
            && constraints
                .any(|&(i, sign)| !sign.admits(x[i]) && x[i].abs() > NOISE * self.floors[i]);
        !self.solving.norms.ranks.any(strays)
    }

    /// One step, by a damped Newton iteration. Solving it fully keeps the totals even where the
    /// Jacobian is inexact.
    pub fn step(&mut self, from: &[f64], shift: f64) -> Option<Vec<f64>> {
        let is_linear = self.source.is_some();
        let propose = |this: &mut Self, x: &[f64]| {
            let residual = this.residual(x, from, shift);
            this.correction(shift, residual)
        };
        let (mut x, mut known) = (from.to_vec(), None);
        for _ in 0..ITERATIONS {
            let is_fresh = is_linear || known.is_none();
            if is_fresh && !is_linear {
                self.linearize(&x)?;
            }
            let step = known.take().or_else(|| propose(self, &x))?;
            let size = Some(self.size(&step, &x)).filter(|size| size.is_finite())?;
            if size <= PRECISION {
                return Some(moved(&x, 1.0, &step));
            }
            let least = if is_fresh && !is_linear { LEAST_DAMPING } else { 1.0 };
            let dampings = std::iter::successors(Some(1.0), |damping| Some(0.5 * damping));
            let found = dampings.take_while(|&damping| damping >= least).find_map(|damping| {
                let trial = moved(&x, damping, &step);
                let next = self.keeps_signs(&trial).then(|| propose(self, &trial))??;
                let contraction = self.size(&next, &x) / size;
                (contraction <= 1.0 - 0.25 * damping).then_some((trial, next, contraction))
            });
            match found {
                Some((trial, next, contraction)) => {
                    (x, known) = (trial, (is_linear || contraction <= FAST).then_some(next));
                }
                None if is_fresh => {
                    let is_solved = size <= NOISE
                        || self.holds(&x, from, shift, self.rounding)
                        || self.is_rounding(&step, &x, shift);
                    return is_solved.then_some(x);
                }
                None => {}
            }
        }
        None
    }

    /// A step extrapolated from ever more substeps (Hairer & Wanner II, IV.9), and its error.
    fn exact_step(&mut self, from: &[f64], shift: f64) -> Option<(Vec<f64>, f64)> {
        let (mut table, mut error) = (Vec::<Vec<f64>>::new(), 0.0);
        for count in 1..=LEVELS {
            let mut substep = |x: Vec<f64>, _| self.step(&x, count as f64 * shift);
            let mut x = (0..count).try_fold(from.to_vec(), &mut substep)?;
            for (level, coarser) in (1..).zip(&mut table) {
                let gain = times((count - level) as f64 / level as f64, &difference(&x, coarser));
                coarser.copy_from_slice(&x);
                add_scaled(&mut x, 1.0, &gain);
                error = self.size(&gain, &x);
            }
            table.push(x);
        }
        Some((table.pop()?, error))
    }

    /// The next point, if the path allows it, and by how much the step after it may grow.
    fn advance(
        &mut self,
        x: &[f64],
        last: &[f64],
        shift: f64,
        path: Path,
    ) -> Option<(Vec<f64>, f64)> {
        if path == Path::Exact {
            let (next, error) = self.exact_step(x, shift).filter(|it| it.1 <= PATH_ERROR)?;
            return Some((next, 0.8 * (PATH_ERROR / error).powf(1.0 / LEVELS as f64)));
        }
        let next = self.step(x, shift)?;
        let turns_back = |i: usize| {
            last[i] * x[i] > 0.0 && next[i] * x[i] < 0.0 && x[i].abs() > NOISE * self.floors[i]
        };
        let is_refused =
            path == Path::Stable && self.solving.norms.ranks.any((0..x.len()).any(turns_back));
        (!is_refused).then_some((next, f64::INFINITY))
    }

    /// Steps until nothing moves, from a shift that is a share of the fastest rate, lengthening the
    /// step by up to `growth` at a time. Returns the state, and a shift at which every mode that
    /// decays does so fast.
    pub fn relax(
        &mut self,
        from: &[f64],
        rate: f64,
        (share, growth): (f64, f64),
        path: Path,
    ) -> Result<(Vec<f64>, f64), Unsettled> {
        let first = share * rate;
        let (mut x, mut last) = (from.to_vec(), vec![0.0; from.len()]);
        let (mut shift, mut least, mut change, mut failures) = (first, first, f64::INFINITY, 0);
        let (mut settled, mut late_step) = (None, None);
        self.peaks = from.iter().map(|x| x.abs()).collect();
        let mut longest_at = 0;
        for count in 0..STEPS {
            if count > longest_at + IDLE_STEPS && path != Path::Exact {
                break;
            }
            let Some((next, allowed)) = self.advance(&x, &last, shift, path) else {
                // No longer step can be solved for, and one longer than the run changes nothing.
                let outlasts = least * self.solving.consistency.span.abs() <= 1.0;
                if shift < least && change <= NOISE && outlasts {
                    settled = Some(least);
                    break;
                } else if failures == 0 && self.holds(&x, &x, 0.0, 0.0) {
                    settled = Some(shift);
                    break;
                }
                (shift, failures) = (3.0 * shift, failures + 1);
                let is_doomed = self.solving.evaluator.is_doomed(&self.solving.norms.ranks);
                if is_doomed || failures == FAILURES_IN_A_ROW {
                    break;
                }
                continue;
            };
            longest_at = if shift < least { count } else { longest_at };
            (last, failures, least) = (difference(&next, &x), 0, least.min(shift));
            let before = std::mem::replace(&mut change, self.size(&last, &next));
            x = next;
            self.peaks.iter_mut().zip(&x).for_each(|(peak, x)| *peak = peak.max(x.abs()));
            let is_over = change <= PRECISION || change <= ROUGHEST && change >= DECAY * before;
            if shift * ENDLESS < rate && change > ROUGHEST {
                late_step = Some(last.clone());
            }
            if is_over
                && (self.holds(&x, &x, 0.0, self.rounding) || self.is_rounding(&last, &x, shift))
            {
                settled = Some(shift);
                break;
            } else if shift * LONGEST < rate {
                break;
            } else if change >= DECAY * before || before.is_infinite() || path == Path::Exact {
                shift /= growth.min(allowed);
            }
        }
        let is_late = late_step.is_some();
        let last = late_step.unwrap_or(last);
        if let Some(shift) = settled.filter(|_| !is_late || !self.has_faded(&x, &last)) {
            return Ok((x, shift));
        }
        let drift = last.iter().zip(self.scales(&x)).map(|(step, scale)| step / scale);
        Err(Unsettled { drift: drift.collect(), is_endless: settled.is_some() })
    }
}
