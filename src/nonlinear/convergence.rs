//! When an iteration may stop.

/// What follows a correction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Progress {
    /// The iterate is accurate enough.
    Converged,
    /// Iterate again.
    Continue,
    /// Iterate again with a new Jacobian: the step cannot be shortened, so more work is in order.
    Slow,
    /// Give up.
    Failed,
}

/// What a stepper can do about an iteration that converges badly.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Patience {
    /// Take a shorter step; this many iterations are worth trying first.
    Adaptive(usize),
    /// As `Adaptive`, for costly iterations: each rate is taken at its word, and an iteration that
    /// is too slow to finish in time ends at once.
    Forecasting(usize),
    /// Nothing: the step is fixed, and no error test stands behind the iteration.
    Fixed,
}

/// Under fixed steps: the iterations allowed in all, and how far below the tolerance to go while
/// progress is quick, so that the iteration's error stays out of convergence studies.
const FIXED_ITERATIONS: usize = 60;
const POLISH: f64 = 1e-4;

/// The usual share of an iteration's tolerance that its Krylov solves may leave.
pub(super) const LINEAR_SAFETY: f64 = 0.05;

/// The usual least fraction of an estimated rate that one quick iteration leaves standing.
pub(super) const RATE_MEMORY: f64 = 0.3;

/// Judges an iteration by the sizes of its corrections (Hairer & Wanner II, IV.8).
#[derive(Debug, Clone)]
pub struct Convergence {
    tolerance: f64,
    /// The share of the tolerance that the first correction must meet to be the last.
    lone_share: f64,
    /// The contraction that the bending of the equations allows, for a correction of size 1.
    curvature: f64,
    patience: Patience,
    rate: f64,
    memory: f64,
    previous: f64,
    /// The last correction over the one before it.
    ratio: f64,
    iterations: usize,
}

impl Convergence {
    /// `rate` is the contraction expected before any has been seen.
    #[inline]
    pub(crate) fn new(tolerance: f64, patience: Patience, rate: f64) -> Self {
        let rate = if patience == Patience::Fixed { 1.0 } else { rate };
        let (memory, previous, ratio) = (RATE_MEMORY, 0.0, 0.0);
        Self {
            tolerance,
            lone_share: 1.0,
            curvature: 0.0,
            patience,
            rate,
            memory,
            previous,
            ratio,
            iterations: 0,
        }
    }

    #[inline]
    pub(crate) fn with_lone_share(self, lone_share: f64) -> Self {
        Self { lone_share, ..self }
    }

    #[inline]
    pub(crate) fn with_curvature(self, curvature: f64) -> Self {
        Self { curvature, ..self }
    }

    /// The share of an earlier rate that outlasts a quicker iteration, into later steps. It is zero
    /// up to the usual memory, which serves within one iteration only, and rises to 1 with it.
    #[inline]
    pub(crate) fn lasting_memory(&self) -> f64 {
        ((self.memory - RATE_MEMORY) / (1.0 - RATE_MEMORY)).max(0.0)
    }

    /// The contraction that the last iteration showed, if there was more than one.
    #[inline]
    pub(crate) fn observed_rate(&self) -> Option<f64> {
        (self.iterations > 1).then_some(self.ratio)
    }

    /// Whether the step is fixed, so that failure ends the run.
    pub fn is_last_resort(&self) -> bool {
        self.patience == Patience::Fixed
    }

    /// Multiplies the tolerance by a factor.
    #[inline]
    pub fn scale_tolerance(&mut self, factor: f64) {
        self.tolerance *= factor;
    }

    /// Sets the number of iterations to try before a variable step is shortened.
    #[inline]
    pub fn limit_iterations(&mut self, limit: usize) {
        if let Patience::Adaptive(iterations) | Patience::Forecasting(iterations) =
            &mut self.patience
        {
            *iterations = limit;
        }
    }

    /// Sets the least fraction of the estimated rate that one quick iteration leaves standing.
    #[inline]
    pub(crate) fn set_memory(&mut self, memory: f64) {
        self.memory = memory;
    }

    /// The number of corrections judged.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The estimated contraction per iteration.
    pub(crate) fn rate(&self) -> f64 {
        self.rate
    }

    /// Takes the size of the latest correction, as [`apply`](super::NonlinearProblem::apply)
    /// returned it.
    #[inline]
    pub fn judge(&mut self, size: f64) -> Progress {
        self.iterations += 1;
        let ratio = if self.iterations > 1 { size / self.previous } else { 0.0 };
        if self.iterations > 1 {
            let remembers = matches!(self.patience, Patience::Adaptive(_));
            self.rate = if remembers { ratio.max(self.memory * self.rate) } else { ratio };
        }
        (self.previous, self.ratio) = (size, ratio);
        let share = if self.iterations == 1 { self.lone_share } else { 1.0 };
        // A rate seen on small corrections says nothing of a large one (Kantorovich).
        let remaining = size * self.rate.max(self.curvature * size).min(1.0);
        match self.patience {
            _ if !size.is_finite() => Progress::Failed,
            Patience::Fixed => self.judge_fixed(size, ratio),
            _ if remaining <= share * self.tolerance => Progress::Converged,
            Patience::Adaptive(limit) if self.iterations >= limit || ratio > 2.0 => {
                if remaining <= self.tolerance { Progress::Converged } else { Progress::Failed }
            }
            Patience::Forecasting(limit) if self.is_hopeless(limit, remaining, ratio) => {
                Progress::Failed
            }
            _ => Progress::Continue,
        }
    }

    fn is_hopeless(&self, limit: usize, remaining: f64, ratio: f64) -> bool {
        let left = limit.saturating_sub(self.iterations);
        (self.iterations..limit).fold(remaining, |size, _| size * ratio) > self.tolerance
            && (self.iterations > 2 || ratio > 2.0 || left == 0)
    }

    fn judge_fixed(&self, size: f64, ratio: f64) -> Progress {
        let is_quick = ratio < 0.1;
        let remaining = if self.iterations > 1 && is_quick { size * ratio } else { size };
        let goal = if is_quick { POLISH * self.tolerance } else { self.tolerance };
        // A small correction that has stopped shrinking is rounding error.
        let is_noise = self.iterations > 4 && ratio > 0.9 && size < 0.1;
        if remaining <= goal || is_noise {
            Progress::Converged
        } else if self.iterations >= FIXED_ITERATIONS {
            Progress::Failed
        } else if is_quick {
            Progress::Continue
        } else {
            Progress::Slow
        }
    }
}
