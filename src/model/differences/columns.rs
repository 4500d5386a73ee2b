//! An iteration matrix's Jacobian by one-sided differences, a group of columns at a time.

use rayon::prelude::*;

use super::directional::largest;
use crate::linear::Sparsity;
use crate::linear::coloring::Groups;
use crate::model::description::Form;
use crate::model::evaluator::ModelEvaluator;
use crate::model::function::{ModelError, Point};
use crate::model::outcome::{agreed, finite};
use crate::model::snapshot::assign;
use crate::parallel::threads;

/// The square root of the unit roundoff, which balances rounding against curvature.
const INCREMENT: f64 = 1.5e-8;
/// An increment below this share of the largest state may vanish in a sum with it.
const VANISHING: f64 = 1e-11;
/// Up to this size an explicit model's Jacobian is sharpened too, for the methods whose order
/// rests on it.
const LARGEST_SHARPENED_ODE: usize = 100;
/// A change in x' so large that a residual M x' − f shows M alone, to the bit.
const OVERWHELMING: f64 = f64::from_bits((1023 + 300) << 52);
/// From this many states, groups are evaluated on separate threads.
const SHARED_FROM: usize = 2048;

/// Where a model is linearised, with the scales that differences need.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Frame<'a> {
    pub at: Point<'a>,
    /// The model's value at the point, if known.
    pub value: Option<&'a [f64]>,
    /// 1 / (atol + rtol·|x|), all positive.
    pub weights: &'a [f64],
    /// The signed step size.
    pub step: f64,
}

/// What a matrix of derivatives is taken with respect to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::model) enum Variable {
    State,
    Derivative,
}

impl Variable {
    pub fn of<'a>(self, at: &Point<'a>) -> &'a [f64] {
        if self == Self::State { at.x } else { at.x_dot }
    }
}

/// A model's Jacobian as a matrix to be probed.
#[derive(Clone, Copy)]
pub(in crate::model) struct Target<'a> {
    pub model: &'a dyn ModelEvaluator,
    pub pattern: &'a Sparsity,
    pub groups: &'a Groups,
}

impl Target<'_> {
    fn is_distributed(&self) -> bool {
        self.model.description().communicator.is_distributed()
    }
}

/// One thread's evaluation.
#[derive(Default)]
struct Trial {
    moved: Vec<f64>,
    values: Vec<f64>,
    /// −1 if the model is undefined on the side tried first.
    sign: f64,
    evaluations: usize,
}

impl Trial {
    fn run(
        &mut self,
        target: Target,
        at: &Point,
        variable: Variable,
        pass: usize,
        increments: &[f64],
    ) -> Result<(), ModelError> {
        let (base, columns) = (variable.of(at), target.groups.columns(pass));
        for sign in [1.0, -1.0] {
            columns.iter().for_each(|&j| self.moved[j] = base[j] + sign * increments[j]);
            let point = match variable {
                Variable::State => Point { x: &self.moved, ..*at },
                Variable::Derivative => Point { x_dot: &self.moved, ..*at },
            };
            let outcome = target.model.evaluate(&point, &mut self.values);
            columns.iter().for_each(|&j| self.moved[j] = base[j]);
            self.sign = sign;
            self.evaluations += 1;
            let ranks = &target.model.description().communicator;
            match agreed(ranks, outcome.and_then(|()| finite(&self.values))) {
                Err(ModelError::OutOfDomain) => {}
                outcome => return outcome,
            }
        }
        Err(ModelError::OutOfDomain)
    }
}

/// The first increment of x'[j], small enough for equations that are nonlinear in it.
fn rate_increment(frame: &Frame, step: f64, j: usize) -> f64 {
    let own = INCREMENT * frame.at.x_dot[j].abs();
    if own.is_normal() { own } else { INCREMENT / (frame.weights[j] * step).max(1.0) }
}

/// The scratch for differenced Jacobians.
#[derive(Default)]
pub(in crate::model) struct Differences {
    value: Vec<f64>,
    increments: Vec<f64>,
    /// While sharpening, the increments of the first sweep.
    earlier: Vec<f64>,
    /// The rounding error of each equation.
    noise: Vec<f64>,
    trials: Vec<Trial>,
    pub evaluations: usize,
}

impl Differences {
    /// Fills `by_x`, and `by_x_dot` unless the model is explicit or `has_mass`.
    pub fn fill(
        &mut self,
        target: Target,
        frame: &Frame,
        has_mass: bool,
        by_x: &mut [f64],
        by_x_dot: &mut [f64],
    ) -> Result<(), ModelError> {
        let (form, at) = (target.model.description().form, &frame.at);
        self.prepare(target.model, frame)?;
        let step = if frame.step == 0.0 { 1.0 } else { frame.step.abs() };
        if form == Form::MassMatrix && !has_mass {
            self.increments.fill(OVERWHELMING);
            self.sweep(target, at, Variable::Derivative, false, by_x_dot)?;
        }
        if form == Form::Implicit {
            for (j, increment) in self.increments.iter_mut().enumerate() {
                *increment = rate_increment(frame, step, j);
            }
            self.sweep(target, at, Variable::Derivative, false, by_x_dot)?;
        }
        self.choose_state_increments(form, frame, step);
        self.sweep(target, at, Variable::State, false, by_x)?;
        let is_small = at.x.len() <= LARGEST_SHARPENED_ODE && !target.is_distributed();
        if form != Form::Explicit || is_small {
            self.sharpen(target, frame, step, by_x, by_x_dot)?;
        }
        Ok(())
    }

    fn prepare(&mut self, model: &dyn ModelEvaluator, frame: &Frame) -> Result<(), ModelError> {
        let (n, ranks) = (frame.at.x.len(), &model.description().communicator);
        if self.trials.is_empty() {
            let is_shared = n >= SHARED_FROM && !ranks.is_distributed();
            let count = if is_shared { threads::count() } else { 1 };
            self.trials.resize_with(count, || Trial { values: vec![0.0; n], ..Trial::default() });
            self.increments.resize(n, 0.0);
            self.value.resize(n, 0.0);
        }
        if let Some(value) = frame.value {
            self.value.copy_from_slice(value);
            return Ok(());
        }
        self.evaluations += 1;
        agreed(ranks, model.evaluate(&frame.at, &mut self.value))
    }

    /// Increments point away from zero, so that a state keeps its sign.
    fn choose_state_increments(&mut self, form: Form, frame: &Frame, step: f64) {
        let (x, weights) = (frame.at.x, frame.weights);
        let rates = if form == Form::Explicit { &self.value[..] } else { frame.at.x_dot };
        // The rounding error of f, over the increment, must stay small beside 1/step.
        let pace =
            rates.iter().zip(weights).fold(0.0, |pace, (rate, w)| (rate * w).abs().max(pace));
        let least = (1e3 * f64::EPSILON * step * pace).clamp(INCREMENT, 1.0);
        for (j, increment) in self.increments.iter_mut().enumerate() {
            let size = (INCREMENT * x[j].abs()).max(least / weights[j]);
            *increment = if x[j] < 0.0 { -size } else { size };
        }
    }

    /// Repeats with wider increments, for the entries that rounding blurred.
    ///
    /// An algebraic equation has no shift to cover for a lost entry, and no one increment suits a
    /// small state that is both squared in one equation and added to large ones in another.
    fn sharpen(
        &mut self,
        target: Target,
        frame: &Frame,
        step: f64,
        by_x: &mut [f64],
        by_x_dot: &mut [f64],
    ) -> Result<(), ModelError> {
        let (description, at) = (target.model.description(), &frame.at);
        assign(&mut self.noise, &self.value);
        self.noise.iter_mut().for_each(|noise| *noise = noise.abs());
        for (position, (i, j)) in target.pattern.entries().enumerate() {
            self.noise[i] += (by_x[position] * at.x[j]).abs();
            self.noise[i] +=
                by_x_dot.get(position).map_or(0.0, |entry| (entry * at.x_dot[j]).abs());
        }
        self.noise.iter_mut().for_each(|noise| *noise *= 4.0 * f64::EPSILON);
        let size = largest(at.x).max(largest(&self.value).min(1.0));
        let least = VANISHING * if size > 0.0 { size } else { 1.0 };
        if description.communicator.any(self.increments.iter().any(|small| small.abs() < least)) {
            let widened = |&d: &f64| if d.abs() < least { (1e3 * least).copysign(d) } else { d };
            self.earlier.clear();
            self.earlier.extend(self.increments.iter().map(widened));
            std::mem::swap(&mut self.earlier, &mut self.increments);
            self.sweep(target, at, Variable::State, true, by_x)?;
        }
        if description.form == Form::Implicit {
            self.earlier.resize(at.x.len(), 0.0);
            for (j, &weight) in frame.weights.iter().enumerate() {
                let (rate, change) = (at.x_dot[j].abs(), 1.0 / (weight * step));
                self.earlier[j] = rate_increment(frame, step, j);
                self.increments[j] = (1e-2 * rate).max(change).max(1e-4 * at.x[j].abs() / step);
            }
            self.sweep(target, at, Variable::Derivative, true, by_x_dot)?;
        }
        Ok(())
    }

    /// One quotient for each entry. When sharpening, an entry changes only within the rounding
    /// error of its earlier quotient, so curvature cannot spoil it, and a pass of NaNs changes none.
    fn sweep(
        &mut self,
        target: Target,
        at: &Point,
        variable: Variable,
        is_sharpening: bool,
        entries: &mut [f64],
    ) -> Result<(), ModelError> {
        let (base, passes) = (variable.of(at), target.groups.passes());
        self.trials.iter_mut().for_each(|trial| assign(&mut trial.moved, base));
        for first in (0..passes).step_by(self.trials.len()) {
            let count = self.trials.len().min(passes - first);
            let (trials, increments) = (&mut self.trials[..count], &self.increments);
            let run = |(k, trial): (usize, &mut Trial)| {
                let is_repeat = is_sharpening
                    && !target.is_distributed()
                    && target
                        .groups
                        .columns(first + k)
                        .iter()
                        .all(|&j| increments[j] == self.earlier[j]);
                if is_repeat {
                    trial.values.fill(f64::NAN);
                    return None;
                }
                match trial.run(target, at, variable, first + k, increments) {
                    Err(ModelError::OutOfDomain) if is_sharpening => trial.values.fill(f64::NAN),
                    outcome => return outcome.err(),
                }
                None
            };
            let error = match trials {
                [only] => run((0, only)),
                _ => trials.par_iter_mut().enumerate().find_map_first(run),
            };
            error.map_or(Ok(()), Err)?;
            for (k, trial) in trials.iter_mut().enumerate() {
                self.evaluations += std::mem::take(&mut trial.evaluations);
                for &j in target.groups.columns(first + k) {
                    let scale = 1.0 / ((base[j] + trial.sign * increments[j]) - base[j]);
                    let positions = target.pattern.column(j);
                    let rows = &target.pattern.rows()[positions.clone()];
                    for (entry, &i) in entries[positions].iter_mut().zip(rows) {
                        let quotient = (trial.values[i] - self.value[i]) * scale;
                        let is_better = !is_sharpening
                            || (*entry == 0.0 && quotient.is_finite())
                            || ((quotient - *entry) * self.earlier[j]).abs() <= self.noise[i];
                        *entry = if is_better { quotient } else { *entry };
                    }
                }
            }
        }
        Ok(())
    }
}
