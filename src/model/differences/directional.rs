//! Directional derivatives by central differences, with no scales given.
//!
//! An entry's own magnitude is the safest scale for its increment, but says nothing when the entry
//! is zero or passing through it. Then the increment starts wide and shrinks until two estimates
//! agree.

use crate::model::function::{Direction, ModelError, Point};
use crate::model::outcome::{agreed, finite};
use crate::parallel::Communicator;

/// The function to differentiate.
pub(in crate::model) type Probe<'a> = dyn FnMut(&Point, &mut [f64]) -> Result<(), ModelError> + 'a;

/// How finely a function's values can be differenced.
#[derive(Debug, Clone, Copy)]
pub(in crate::model) struct Precision {
    /// The increment, relative to an entry's scale: the cube root of the values' noise.
    increment: f64,
    /// Two estimates this close, relatively, end the search.
    agreement: f64,
}

impl Precision {
    /// For values that are exact to rounding.
    pub const FULL: Self = Self { increment: 8e-6, agreement: 1e-8 };
    /// For values that are difference quotients themselves.
    pub const NOISY: Self = Self { increment: 5e-4, agreement: 1e-5 };
}

/// A state is first moved as if it were at least this fraction of the largest.
const SMALLEST_SHARE: f64 = 1e-2;
/// The ratio of one trial step to the next.
const SHRINKING: f64 = 32.0;
const MOST_TRIALS: usize = 12;
/// Estimates that agree this well and then drift apart have reached the rounding error.
const ROUGH_AGREEMENT: f64 = 1e-3;
/// A change in the values this small, relatively, has been lost in rounding.
const LOST_CHANGE: f64 = 1e-10;

pub(in crate::model) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| value.abs().max(largest))
}

/// The magnitude by which a state of this value is first moved, among states up to `largest`.
pub(in crate::model) fn generous_scale(value: f64, largest: f64) -> f64 {
    if largest > 0.0 { value.abs().max(SMALLEST_SHARE * largest) } else { 1.0 }
}

/// Steps along a direction, as multiples of it. They are infinite for a direction of zero.
#[derive(Clone, Copy)]
struct Steps {
    /// Small beside every entry that moves.
    safe: f64,
    widest: f64,
    /// The widest if the entries are only passing through values far below 1.
    at_unit_scale: f64,
}

impl Steps {
    const NONE: Self =
        Self { safe: f64::INFINITY, widest: f64::INFINITY, at_unit_scale: f64::INFINITY };

    fn of(values: &[f64], direction: &[f64], increment: f64, scale: impl Fn(f64) -> f64) -> Self {
        let moving = values.iter().zip(direction).filter(|(_, rate)| **rate != 0.0);
        moving.fold(Self::NONE, |steps, (&value, rate)| {
            let (unit, scale) = (increment / rate.abs(), scale(value));
            let at_unit_scale = unit * scale.max(1.0);
            steps.min(Self { safe: unit * value.abs(), widest: unit * scale, at_unit_scale })
        })
    }

    fn min(self, other: Self) -> Self {
        Self {
            safe: self.safe.min(other.safe),
            widest: self.widest.min(other.widest),
            at_unit_scale: self.at_unit_scale.min(other.at_unit_scale),
        }
    }

    fn shared(self, ranks: &Communicator) -> Self {
        let [safe, widest, at_unit_scale] =
            [self.safe, self.widest, self.at_unit_scale].map(|step| -ranks.max(-step));
        Self { safe, widest, at_unit_scale }
    }
}

/// A function along a line.
struct Line<'a, 'f> {
    function: &'a mut Probe<'f>,
    at: &'a Point<'a>,
    along: Direction<'a>,
    precision: Precision,
}

/// The scratch for directional differences.
#[derive(Default)]
pub(in crate::model) struct Quotient {
    ranks: Communicator,
    moved: [Vec<f64>; 3],
    samples: [Vec<f64>; 3],
    estimate: Vec<f64>,
    previous: Vec<f64>,
    best: Vec<f64>,
    pub evaluations: usize,
}

impl Quotient {
    pub fn new(ranks: Communicator) -> Self {
        Self { ranks, ..Self::default() }
    }

    /// Writes the derivative of `function` along a direction.
    pub fn derivative(
        &mut self,
        function: &mut Probe,
        at: &Point,
        along: &Direction,
        precision: Precision,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        let rates = [&[along.t][..], along.x, along.x_dot, along.p];
        agreed(&self.ranks, rates.into_iter().try_for_each(finite))?;
        let others = [&mut self.estimate, &mut self.previous, &mut self.best];
        self.samples.iter_mut().chain(others).for_each(|vector| vector.resize(out.len(), 0.0));
        out.fill(0.0);
        let mut pending = self.steps(at, along, precision.increment);
        // Parts that want very different steps are differenced apart, or one would be lost.
        while let shortest = pending.iter().fold(Steps::NONE, |a, &b| a.min(b)).widest
            && shortest.is_finite()
        {
            let mut steps = Steps::NONE;
            let [t, x, x_dot, p] = std::array::from_fn(|part| {
                if pending[part].widest > SHRINKING * shortest {
                    return &[][..];
                }
                steps = steps.min(std::mem::replace(&mut pending[part], Steps::NONE));
                rates[part]
            });
            let along = Direction::new(t.first().copied().unwrap_or(0.0), x, x_dot, p);
            self.add_part(&mut Line { function, at, along, precision }, steps, out)?;
        }
        Ok(())
    }

    /// The steps for time, the state, its derivative and the parameters.
    fn steps(&self, at: &Point, along: &Direction, increment: f64) -> [Steps; 4] {
        let own_or_unit = |value: f64| if value == 0.0 { 1.0 } else { value.abs() };
        let time = Steps::of(&[at.t], &[along.t], increment, own_or_unit);
        let states = |values, direction, size: f64| {
            let size = self.ranks.max(size);
            Steps::of(values, direction, increment, |x| generous_scale(x, size)).shared(&self.ranks)
        };
        let size = largest(at.x);
        [
            // The clock's reading says nothing of how fast things change.
            if along.t == 0.0 { time } else { Steps { safe: time.safe * 1e-9, ..time } },
            states(at.x, along.x, size),
            states(at.x_dot, along.x_dot, size.max(largest(at.x_dot))),
            Steps::of(at.p, along.p, increment, own_or_unit),
        ]
    }

    /// Adds the derivative along the line to `out`.
    fn add_part(
        &mut self,
        line: &mut Line,
        steps: Steps,
        out: &mut [f64],
    ) -> Result<(), ModelError> {
        self.search(line, steps.widest, steps.safe)?;
        let is_lost = steps.at_unit_scale > SHRINKING * steps.widest && {
            let change = steps.widest * self.ranks.max(largest(&self.best));
            change <= LOST_CHANGE * self.ranks.max(largest(&self.samples[0]))
        };
        if is_lost {
            let first = self.best.clone();
            match self.search(line, steps.at_unit_scale, steps.widest) {
                Ok(disagreement) if disagreement < ROUGH_AGREEMENT => {}
                Err(fatal @ ModelError::Fatal(_)) => return Err(fatal),
                _ => self.best = first,
            }
        }
        out.iter_mut().zip(&self.best).for_each(|(out, value)| *out += value);
        Ok(())
    }

    /// Leaves in `best` the estimate that agrees best with the next, and returns how well.
    fn search(&mut self, line: &mut Line, widest: f64, safe: f64) -> Result<f64, ModelError> {
        // A power of two moves a single entry exactly.
        let power_of_two = |step: f64| f64::from_bits(step.to_bits() & f64::INFINITY.to_bits());
        let is_safe = widest <= SHRINKING * safe;
        let mut step = power_of_two(if is_safe { safe } else { widest }).max(f64::MIN_POSITIVE);
        let mut best: Option<f64> = None;
        for _ in 0..MOST_TRIALS {
            if !self.estimate(line, step)? {
                step /= SHRINKING;
                continue;
            }
            if let Some(least) = &mut best {
                let disagreement = self.disagreement();
                if disagreement < 0.5 * least.min(0.5) {
                    self.best.copy_from_slice(&self.previous);
                    *least = disagreement;
                } else if *least < ROUGH_AGREEMENT {
                    break;
                }
            } else {
                self.best.copy_from_slice(&self.estimate);
                best = Some(f64::INFINITY);
            }
            if is_safe || step * SHRINKING < safe || best < Some(line.precision.agreement) {
                break;
            }
            std::mem::swap(&mut self.previous, &mut self.estimate);
            step /= SHRINKING;
        }
        best.ok_or(ModelError::OutOfDomain)
    }

    /// How far the last two estimates differ, relatively.
    fn disagreement(&self) -> f64 {
        let pairs = self.estimate.iter().zip(&self.previous);
        let gap = self.ranks.max(pairs.fold(0.0, |gap, (a, b)| (a - b).abs().max(gap)));
        let size = self.ranks.max(largest(&self.estimate).max(largest(&self.previous)));
        if gap == 0.0 { 0.0 } else { gap / size }
    }

    /// A second-order estimate with this step: central, or one-sided at the domain's edge.
    /// Returns whether the function was defined where needed.
    fn estimate(&mut self, line: &mut Line, step: f64) -> Result<bool, ModelError> {
        let (ahead, behind) = (self.sample(line, step, 0)?, self.sample(line, -step, 1)?);
        if ahead && behind {
            let [after, before, _] = &self.samples;
            for (out, (after, before)) in self.estimate.iter_mut().zip(after.iter().zip(before)) {
                *out = (after - before) * (0.5 / step);
            }
            return Ok(true);
        }
        if behind {
            self.samples.swap(0, 1);
        }
        let step = if behind { -step } else { step };
        if !((ahead || behind) && self.sample(line, 2.0 * step, 1)? && self.sample(line, 0.0, 2)?) {
            return Ok(false);
        }
        let [near, far, here] = &self.samples;
        for (i, out) in self.estimate.iter_mut().enumerate() {
            *out = (4.0 * (near[i] - here[i]) - (far[i] - here[i])) * (0.5 / step);
        }
        Ok(true)
    }

    /// Evaluates into `samples[index]`, and returns whether the function is defined there.
    fn sample(&mut self, line: &mut Line, step: f64, index: usize) -> Result<bool, ModelError> {
        fn moved<'a>(
            out: &'a mut Vec<f64>,
            from: &'a [f64],
            step: f64,
            along: &[f64],
        ) -> &'a [f64] {
            if along.is_empty() {
                return from;
            }
            out.clear();
            out.extend(from.iter().zip(along).map(|(value, rate)| value + step * rate));
            out
        }
        let (at, along, [x, x_dot, p]) = (line.at, &line.along, &mut self.moved);
        let point = Point {
            t: at.t + step * along.t,
            x: moved(x, at.x, step, along.x),
            x_dot: moved(x_dot, at.x_dot, step, along.x_dot),
            p: moved(p, at.p, step, along.p),
            ..*at
        };
        self.evaluations += 1;
        let values = &mut self.samples[index];
        match agreed(&self.ranks, (line.function)(&point, values).and_then(|()| finite(values))) {
            Ok(()) => Ok(true),
            Err(ModelError::OutOfDomain) => Ok(false),
            Err(error) => Err(error),
        }
    }
}
