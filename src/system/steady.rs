//! Steady states that are not isolated: the one with the totals of the given state, and its
//! derivatives.
//!
//! With A = ∂F/∂x, E = ∂F/∂x' and Δ the move from the given state, the totals are kept if E Δ = A ν
//! for some ν. So a sensitivity s solves A s = −F_p, with the totals of E s₀ + w, where
//! w = A_p ν − E_p Δ is what comes of weights that depend on the parameters.

use super::consistent::Solving;
use super::relaxation::{
    NOISE, PRECISION, Path, ROUNDING, Relaxation, Unsettled, difference, moved, times,
};
use super::state::State;
use crate::model::{Direction, Equations, Point};

/// How fast the steps lengthen, and in a second relaxation that takes other steps.
const GROWTH: f64 = 4.0;
const OTHER_GROWTH: f64 = 2.5;

/// The first shift of a relaxation that looks for an unstable state, as a share of the fastest rate.
const BOLD: f64 = 1e-6;

/// States that differ by this share are not the same, and one this much larger has run away.
const APART: f64 = 1e-5;
const RUNAWAY: f64 = 1e9;

/// The relative size of Newton's correction at a state that is steady to loose tolerances.
const NEAR: f64 = 1e-3;

/// The relative step of the central difference that gives w.
const PROBE: f64 = 1e-4;

const ITERATIONS: usize = 200;

/// What the derivatives of a steady state need.
#[derive(Debug, Clone)]
pub(crate) struct Totals {
    pub point: State,
    /// The typical size of each state.
    pub scales: Vec<f64>,
    /// w is the sum of F_p at these points, times their factors.
    pub probes: Vec<(f64, State)>,
    /// Whether weighted sums of the states are what singles the state out.
    pub are_linear: bool,
}

/// The split of a gradient g by the steady state into Eᵀ μ + Aᵀ λ, where Aᵀ μ = 0.
pub(crate) struct Split {
    pub of_totals: Vec<f64>,
    pub of_equations: Vec<f64>,
    /// A time in which the system settles.
    pub settling: f64,
}

pub(crate) struct Steady<'a, 'm>(Relaxation<'a, 'm>);

impl<'a, 'm> Steady<'a, 'm> {
    /// For the slopes of this point, and states of about its size.
    pub fn new(solving: Solving<'a, 'm>, given: &State) -> Self {
        let (n, norms) = (solving.evaluator.layout.states, &mut *solving.norms);
        norms.reweigh(&vec![0.0; given.x.len()]);
        let relative = norms.tolerances.relative.max(1e-6);
        let floors = norms.weights[..n].iter().map(|weight| (weight * relative).recip()).collect();
        let (t, at, slopes) = (given.t, given.x[..n].to_vec(), given.x_dot[..n].to_vec());
        let peaks = vec![0.0; n];
        let mut this =
            Relaxation { solving, t, slopes, at, source: None, floors, peaks, rounding: ROUNDING };
        let largest = this.largest(this.at.iter().copied());
        // An absolute tolerance may be zero, or far above all the states.
        let (most, stand_in) =
            if largest > 0.0 { (largest, 1e-6 * largest) } else { (f64::MAX, 1e-6) };
        for floor in &mut this.floors {
            *floor = if *floor < 1e-140 { stand_in } else { floor.min(most) };
        }
        Self(this)
    }

    /// Whether `x` is a steady state with no other near. A is then regular, and iterative refinement
    /// takes any vector to zero, even with rounding added.
    pub fn is_isolated(&mut self, x: &[f64]) -> bool {
        let this = &mut self.0;
        if this.linearize(x).is_none() {
            return false;
        }
        let scales = this.scales(x);
        let (mut z, zero) = (this.scattered(0, &scales), vec![0.0; x.len()]);
        // Other values of a parameter have steady states of their own, but are no rivals.
        z[this.solving.evaluator.held.clone()].fill(0.0);
        let terms = this.terms(&scales, 0.0);
        let (shift, mut left) = (1e-100 / this.solving.consistency.span.abs(), 1.0);
        // A rate that only fades with distance has a regular A, and a root that is always further on.
        let residual = this.residual(x, x, 0.0);
        if this.correction(shift, residual).is_none_or(|step| this.size(&step, x) > NEAR) {
            return false;
        }
        for draw in 1..ITERATIONS {
            let residual = moved(&this.product(&z, &zero), ROUNDING, &this.scattered(draw, &terms));
            let Some(step) = this.correction(shift, residual) else { return false };
            let next = moved(&z, 1.0, &step);
            let contraction = this.size(&next, x);
            left *= contraction;
            // The first pass may only turn a vector that is badly scaled.
            if left <= NOISE || contraction > if draw == 1 { 1e3 } else { 0.98 } {
                break;
            }
            z = times(contraction.recip(), &next);
        }
        left <= NOISE
    }

    /// Whether the equations hold at `x` as well as the linear solver can show.
    pub fn is_plausible(&mut self, x: &[f64], given: &[f64]) -> bool {
        self.0.at.copy_from_slice(x);
        self.0.peaks = given.iter().map(|x| x.abs()).collect();
        let is_inexact =
            self.0.solving.linearization.matrix().is_some_and(|it| it.entries().is_none());
        !self.has_run_away(x, given)
            && self.0.holds(x, x, 0.0, if is_inexact { NOISE } else { ROUNDING })
    }

    fn has_run_away(&self, x: &[f64], given: &[f64]) -> bool {
        let this = &self.0;
        this.largest(x.iter().copied()) > RUNAWAY * this.largest(this.scales(given).into_iter())
    }

    /// A state that has decayed is known only as well as its peak on the way allows.
    fn are_same(&self, x: &[f64], other: &[f64]) -> bool {
        let allowed = moved(&times(APART, &self.0.scales(x)), NOISE, &self.0.peaks);
        self.0.largest(difference(x, other).iter().zip(allowed).map(|(gap, most)| gap / most))
            <= 1.0
    }

    /// The steady state with the totals of `given`, and whether it is sure to have them.
    pub fn settle(&mut self, given: &[f64]) -> Result<(Vec<f64>, bool), Unsettled> {
        self.0.at.copy_from_slice(given);
        let rate = self.0.fastest_rate(given);
        let (path, first, x) = match self.0.relax(given, rate, (1.0, GROWTH), Path::Stable) {
            Ok((x, _)) => (Path::Stable, 1.0, x),
            Err(unsettled) => {
                let found = self.0.relax(given, rate, (BOLD, GROWTH), Path::Any);
                (Path::Any, BOLD, found.map_err(|_| unsettled)?.0)
            }
        };
        if self.0.size(&difference(&x, given), &x) <= NOISE || self.is_isolated(&x) {
            return Ok((x, true));
        }
        // Other steps come to the same state, unless what is conserved is not linear in the states.
        let other = self.0.relax(given, rate, (OTHER_GROWTH * first, OTHER_GROWTH), path);
        if other.is_ok_and(|(other, _)| self.are_same(&x, &other)) {
            return Ok((x, true));
        } else if self.has_run_away(&x, given) {
            return Err(Unsettled { drift: difference(&x, given), is_endless: true });
        }
        let followed = self.0.relax(given, rate, (1.0, GROWTH), Path::Exact);
        Ok(followed.map_or((x, false), |(x, _)| (x, true)))
    }

    /// Turns to the equations' linearisation at `x`, whose unknowns have about these sizes.
    pub fn linearized(mut self, x: &[f64], scales: Vec<f64>) -> Option<Linear<'a, 'm>> {
        self.0.linearize(x)?;
        let (mut this, zero) = (self.0, vec![0.0; x.len()]);
        (this.source, this.floors) = (Some(zero.clone()), scales.clone());
        // Products by differences are far rougher than rounding, and then do not add up.
        let [a, b] = [0, 1].map(|draw| this.scattered(draw, &scales));
        let [of_both, of_a, of_b] = [&moved(&a, 1.0, &b), &a, &b].map(|z| this.product(z, &zero));
        let (errors, terms) =
            (difference(&difference(&of_both, &of_a), &of_b), this.terms(&scales, 0.0));
        let shares = errors.iter().zip(terms).filter(|it| it.1 > 0.0).map(|(error, it)| error / it);
        this.rounding = (16.0 * this.largest(shares)).clamp(ROUNDING, NOISE);
        let rate = this.fastest_rate(&zero);
        let shift = this.relax(&a, rate, (1.0, GROWTH), Path::Any).map_or(BOLD * rate, |it| it.1);
        Some(Linear { this, scales, shift })
    }

    /// The typical size of each state on the way from `given` to `x`.
    pub fn scales(&self, x: &[f64], given: &[f64]) -> Vec<f64> {
        self.0.scales(x).into_iter().zip(given).map(|(size, given)| size.max(given.abs())).collect()
    }
}

/// Solves with a singular A, for given totals.
pub(crate) struct Linear<'a, 'm> {
    this: Relaxation<'a, 'm>,
    scales: Vec<f64>,
    /// At this shift every mode that decays does so fast.
    shift: f64,
}

impl Linear<'_, '_> {
    fn magnitude(&self, z: &[f64]) -> f64 {
        self.this.largest(z.iter().zip(&self.scales).map(|(z, scale)| z / scale))
    }

    /// The z with A z + `source` = 0 and the totals of E `from` + `impulse`, if there is one. It
    /// is measured against a `typical` magnitude, unless it is larger.
    fn solve(&mut self, [from, impulse, source]: [&[f64]; 3], typical: f64) -> Option<Vec<f64>> {
        let (shift, kick) = (self.shift, moved(source, -self.shift, impulse));
        let guess = self.this.correction(shift, kick.clone())?;
        let magnitude = typical.max(self.magnitude(from)).max(self.magnitude(&guess));
        if magnitude == 0.0 {
            return Some(from.to_vec());
        }
        let this = &mut self.this;
        (this.source, this.floors) = (Some(kick), times(magnitude, &self.scales));
        let (mut z, mut change) = (this.step(from, shift)?, f64::INFINITY);
        (this.source, this.peaks) = (Some(source.to_vec()), vec![0.0; z.len()]);
        for _ in 0..ITERATIONS {
            let next = this.step(&z, shift)?;
            let step = difference(&next, &z);
            let before = std::mem::replace(&mut change, this.size(&step, &next));
            let is_stalled = change > 0.9 * before;
            if change <= PRECISION
                || is_stalled && (change <= NOISE || this.is_rounding(&step, &z, shift))
            {
                return Some(next);
            }
            z = next;
        }
        None
    }

    /// What derivatives need of the steady state `point`, which was found from `given`.
    pub fn totals(&mut self, point: State, given: &[f64]) -> Totals {
        let (whole, zero) = (difference(&point.x, given), vec![0.0; given.len()]);
        let lost = self.solve([&whole, &zero, &zero], 1.0);
        let mut are_linear = lost.as_ref().is_some_and(|lost| self.magnitude(lost) <= APART);
        let change = difference(&whole, lost.as_ref().unwrap_or(&whole));
        let source = times(-1.0, &self.this.mass(&change));
        let lead = self.solve([&zero, &zero, &source], self.shift.recip());
        are_linear &= lead.is_some();
        let lead = lead.unwrap_or(zero);
        let step = PROBE / self.magnitude(&lead);
        let probe = |step: f64| {
            let (x, x_dot) = (moved(&point.x, step, &lead), moved(&point.x_dot, -step, &change));
            (0.5 / step, State::new(point.t, x, x_dot))
        };
        let probes = if step.is_finite() { vec![probe(step), probe(-step)] } else { Vec::new() };
        Totals { point, scales: self.scales.clone(), probes, are_linear }
    }

    /// F_p along a block's seed.
    fn by_parameters(&mut self, at: &State, block: usize) -> Vec<f64> {
        let (evaluator, mut out) = (&mut *self.this.solving.evaluator, vec![0.0; at.x.len()]);
        let at = Point::new(at.t, &at.x, &at.x_dot, &[]);
        evaluator.product(&Equations(evaluator.model), at, Direction::default(), block, &mut out);
        if evaluator.is_explicit() { times(-1.0, &out) } else { out }
    }

    /// A block's sensitivity of the steady state, from that of the given one. There is none if
    /// the input upsets a balance.
    pub fn sensitivity(&mut self, totals: &Totals, block: usize, from: &[f64]) -> Option<Vec<f64>> {
        let mut impulse = vec![0.0; from.len()];
        for (factor, at) in &totals.probes {
            impulse = moved(&impulse, *factor, &self.by_parameters(at, block));
        }
        let source = self.by_parameters(&totals.point, block);
        let seed = &self.this.solving.evaluator.seeds[block - 1];
        let typical = if seed.parameters.is_empty() { 0.0 } else { seed.scale.recip() };
        self.solve([from, &impulse, &source], typical)
    }

    /// For an adjoint's system, whose A and E are the transposes.
    pub fn split(&mut self, gradient: &[f64]) -> Option<Split> {
        let zero = vec![0.0; gradient.len()];
        let of_totals = self.solve([&zero, gradient, &zero], 0.0)?;
        let source = difference(&self.this.mass(&of_totals), gradient);
        let settling = self.shift.recip();
        let of_equations =
            self.solve([&zero, &zero, &source], settling * self.magnitude(&of_totals))?;
        Some(Split { of_totals, of_equations, settling })
    }
}
