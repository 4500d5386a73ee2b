//! The one policy for when the Jacobian is evaluated, and the iteration matrix factored, again.
//!
//! Steppers and safeguards report what they saw, and the decision is made here.

use crate::archive::Archive;
use crate::parallel::Communicator;

/// CVODE's limits: steps between Jacobians and between factorisations (Hindmarsh et al., ACM TOMS
/// 31, 2005, section 2.1).
const JACOBIAN_LIFE: usize = 50;
const FACTORIZATION_LIFE: usize = 20;

/// A contraction this much worse than the shift's drift explains retires the Jacobian, once it has
/// served a few steps.
const SLOW_RATE: f64 = 0.15;
const LEAST_JACOBIAN_LIFE: f64 = 5.0;

/// A collocation method keeps its Jacobian while it contracts faster than this. Up to a few states
/// a new one costs less than an iteration.
const QUICK_RATE: f64 = 0.03;
const QUICK_RATE_OF_FEW: f64 = 3e-3;
const FEW_STATES: usize = 8;

/// The iterations of a general tableau's coupled stages that call for a new Jacobian.
const MANY_ITERATIONS: usize = 4;

/// What a new Jacobian is trusted to make of the contraction, and the best that a new factorisation
/// is trusted to give. An approximate Jacobian may converge no faster for being new.
const RENEWAL_GAIN: f64 = 0.2;
const BEST_NEW_RATE: f64 = 0.02;

/// The work that a Newton iteration needs before it starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Nothing,
    Factorization,
    Jacobian,
}

/// How old the iteration matrix is, and how well it has served.
#[derive(Debug)]
pub(crate) struct Renewal {
    /// Accepted steps since the Jacobian was evaluated, and since the last factorisation.
    jacobian_age: usize,
    factorization_age: usize,
    /// The evaluations of the model that the Jacobian took on this rank.
    cost: usize,
    /// Whether the next solve must start with a new Jacobian.
    is_due: bool,
    /// Whether the current attempt has relied on a Jacobian from before it.
    is_inherited: bool,
    /// The contraction last seen for the states and for the sensitivities.
    rates: [f64; 2],
}

impl Default for Renewal {
    fn default() -> Self {
        Self {
            jacobian_age: 0,
            factorization_age: 0,
            cost: 0,
            is_due: true,
            is_inherited: false,
            rates: [1.0; 2],
        }
    }
}

impl Renewal {
    /// Whether the next solve must start with a new Jacobian.
    #[inline]
    pub fn is_due(&self) -> bool {
        self.is_due
    }

    /// Whether the current attempt could be retaken with a newer Jacobian.
    pub fn is_inherited(&self) -> bool {
        self.is_inherited
    }

    /// Whether the Jacobian was evaluated since the last accepted step.
    pub fn is_new(&self) -> bool {
        self.jacobian_age == 0
    }

    /// The contraction to expect for the states (group 0) or the sensitivities.
    #[inline]
    pub(super) fn rate(&self, group: usize) -> f64 {
        self.rates[group]
    }

    /// The Jacobian no longer describes the model, as after an event.
    pub fn discard(&mut self) {
        self.is_due = true;
    }

    #[inline]
    pub fn begin_attempt(&mut self) {
        self.is_inherited = !self.is_due;
    }

    /// For a method that linearises at the start of its step: tells whether the Jacobian is from
    /// there, in which case a new one would be the same.
    #[inline]
    pub fn accept_from_same_point(&mut self) -> bool {
        self.is_inherited &= self.jacobian_age > 0;
        self.jacobian_age == 0 && !self.is_due
    }

    /// Plans a Newton iteration. `has_drifted` tells whether its shift is too far from the factored one.
    #[inline]
    pub(super) fn before_iteration(&mut self, has_drifted: bool) -> Need {
        if !(self.is_due || has_drifted || self.factorization_age >= FACTORIZATION_LIFE) {
            return Need::Nothing;
        }
        let renews = self.is_due || self.jacobian_age >= JACOBIAN_LIFE;
        let gain = if renews { RENEWAL_GAIN } else { 1.0 };
        self.rates = self.rates.map(|rate| (gain * rate).max(BEST_NEW_RATE));
        self.factorization_age = 0;
        if renews { Need::Jacobian } else { Need::Factorization }
    }

    /// `cost` is `None` if the Jacobian could not be evaluated.
    #[inline]
    pub(super) fn after_jacobian(&mut self, cost: Option<usize>) {
        (self.is_due, self.is_inherited, self.jacobian_age) = (cost.is_none(), false, 0);
        self.cost = cost.unwrap_or(self.cost);
    }

    #[inline]
    pub(super) fn after_factorization(&mut self) {
        self.factorization_age = 0;
    }

    /// Learns from an iteration for one group. A contraction that goes unmeasured is taken to worsen,
    /// so that it is measured again before long.
    #[inline]
    pub(super) fn after_iteration(&mut self, group: usize, observed: Option<f64>) {
        self.rates[group] = observed.unwrap_or(1.1 * self.rates[group] + 0.002).min(1.0);
    }

    /// The contraction seen so far was that of complete linear solves.
    pub(super) fn after_incomplete_solve(&mut self) {
        self.rates = [1.0; 2];
    }

    /// Retires a Jacobian that converges slowly. One that took many evaluations to form is kept
    /// until the extra iterations have cost a good part of that.
    #[inline]
    pub(super) fn after_contraction(&mut self, excess_rate: f64, ranks: &Communicator) {
        if excess_rate > SLOW_RATE {
            let life = ranks.max(0.5 * self.cost as f64).max(LEAST_JACOBIAN_LIFE);
            self.is_due |= self.jacobian_age as f64 >= life;
        }
    }

    /// Learns from an accepted collocation step whose iteration contracted at this rate.
    #[inline]
    pub fn after_collocation(&mut self, rate: f64, states: usize) {
        self.is_due |= rate > if states > FEW_STATES { QUICK_RATE } else { QUICK_RATE_OF_FEW };
    }

    pub fn after_coupled_stages(&mut self, iterations: usize) {
        self.is_due |= iterations > MANY_ITERATIONS;
    }

    /// Asks for a new Jacobian after a failed attempt, and tells whether that alone may help.
    pub fn after_failure(&mut self) -> bool {
        self.is_due = true;
        std::mem::take(&mut self.is_inherited)
    }

    #[inline]
    pub fn after_step(&mut self) {
        self.jacobian_age += 1;
        self.factorization_age += 1;
    }

    pub(super) fn persist(&mut self, archive: &mut Archive) {
        archive.count(&mut self.jacobian_age);
        archive.count(&mut self.factorization_age);
        archive.count(&mut self.cost);
        archive.flag(&mut self.is_due);
        archive.numbers(&mut self.rates);
    }
}
