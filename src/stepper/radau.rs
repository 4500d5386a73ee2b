//! Adaptive Radau IIA collocation of orders 5 and 9 (Hairer & Wanner II, IV.8).
//!
//! The interpolant is the collocation polynomial, of degree s for s stages. The error estimate is
//! that polynomial's defect at the start of the step, damped by the real iteration matrix.

use std::sync::LazyLock;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::contract::{Advice, Context, Method, Outcome, Request, Step, Stepper, StepperSettings};
use super::tableau::Tableau;
use super::tableau::methods::radau_iia;
use crate::archive::Archive;
use crate::control::root;
use crate::interpolation::lagrange_weights;
use crate::linear::size::{Fixed, Size, sized};
use crate::linear::vector::{Term, combine, map, mix, update};
use crate::nonlinear::StepFailure;
use crate::parameters::{InputError, register};
use crate::system::{CoupledStages, CoupledStep, StageTransform, State, System};

macro_rules! radau {
    ($(#[$doc:meta])* $settings:ident, $name:literal, $scheme:ident, $stages:literal) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
        struct $settings {}

        register!(StepperSettings, $name, $settings);

        pub(super) static $scheme: LazyLock<Scheme> = LazyLock::new(|| Scheme::new($name, $stages));

        impl StepperSettings for $settings {
            fn create(&self, system: &mut System, _: &Context) -> Result<Box<dyn Stepper>, InputError> {
                system.prepare_implicit()?;
                Ok(Box::new(Radau::new(&$scheme, system)))
            }

            fn stability_tableau(&self) -> Option<Tableau> {
                Some(radau_iia($stages))
            }
        }
    };
}

radau! {
    /// Radau IIA with 3 stages: L-stable, of order 5, with one real and one complex factorisation.
    /// For stiff ODEs and DAEs of any form, small to middling in size.
    Radau5, "Radau5", RADAU5, 3
}
radau! {
    /// Radau IIA with 5 stages: L-stable, of order 9, with one real and two complex factorisations.
    /// For stiff ODEs and DAEs of any form, at tight tolerances.
    Radau9, "Radau9", RADAU9, 5
}

const MOST_STAGES: usize = 5;

/// A polynomial is continued through at most this many times its own step.
const FURTHEST_GUESS: f64 = 100.0;

/// After this many rejections in a row, the error is suspected to come from the step before.
const STUBBORN: usize = 2;

/// The coefficients of one order.
pub(super) struct Scheme {
    name: &'static str,
    transform: StageTransform,
    /// 0, and then the collocation nodes.
    nodes: Vec<f64>,
    /// The collocation polynomial's slope at the start of the step, from the stages' slopes.
    start_slope: Vec<Term>,
    /// Each node's Lagrange polynomial on the collocation nodes, by powers, highest first.
    cardinal: Vec<f64>,
}

impl Scheme {
    fn new(name: &'static str, stages: usize) -> Self {
        let tableau = radau_iia(stages);
        let transform = StageTransform::new(&tableau.a, &tableau.c)
            .expect("a Radau matrix has distinct, nonzero eigenvalues");
        let (mut start_slope, mut unused) = (vec![(0, 0.0); stages], vec![(0, 0.0); stages]);
        lagrange_weights(&tableau.c, 0.0, &mut start_slope, &mut unused);
        let mut cardinal = vec![0.0; stages * stages];
        for (j, node) in tableau.c.iter().enumerate() {
            let mut powers = vec![1.0];
            for other in tableau.c.iter().filter(|&other| other != node) {
                powers.push(0.0);
                (1..powers.len()).rev().for_each(|k| powers[k] -= other * powers[k - 1]);
                powers.iter_mut().for_each(|power| *power /= node - other);
            }
            powers.iter().enumerate().for_each(|(k, &power)| cardinal[k * stages + j] = power);
        }
        Self { name, transform, nodes: [&[0.0], &tableau.c[..]].concat(), start_slope, cardinal }
    }

    fn stages(&self) -> usize {
        self.transform.nodes.len()
    }
}

pub(super) struct Radau {
    scheme: &'static Scheme,
    stages: CoupledStages,
    /// The slopes of the last accepted step, and its length; 0 for none.
    last_slopes: Vec<f64>,
    last_h: f64,
    /// The iteration's last contraction, and how many iterations the last attempt took.
    rate: f64,
    iterations: usize,
    /// Whether the iteration has ever failed.
    has_diverged: bool,
    /// The share of the permitted error that the iteration may leave.
    newton_tolerance: f64,
    /// How many attempts in a row have failed the error test.
    rejections: usize,
    sample: State,
    error: Vec<f64>,
}

impl Radau {
    pub fn new(scheme: &'static Scheme, system: &System) -> Self {
        let (len, s) = (system.size(), scheme.stages());
        // What is left of an index-2 constraint is an error that no shorter step reduces, and what
        // is left in a constrained state below its tolerance may carry it across zero.
        let is_delicate =
            system.norms.tolerances.suppresses_algebraic || system.evaluator.is_constrained;
        Self {
            scheme,
            stages: CoupledStages::new(s, len),
            last_slopes: vec![0.0; s * len],
            last_h: 0.0,
            rate: 1.0,
            iterations: 0,
            has_diverged: false,
            newton_tolerance: if is_delicate { 1e-3 } else { 0.05 },
            rejections: 0,
            sample: State::zeros(len),
            error: vec![0.0; len],
        }
    }

    /// Guesses that a state which moved by less than its tolerance stays. Continuing its polynomial
    /// magnifies noise, and may do so at every step: in a DAE, whose algebraic states keep what the
    /// iteration leaves however short the step, and in any model that has made the iteration fail.
    #[inline(never)]
    fn forget_noise(&mut self, weights: &[f64]) {
        for (i, weight) in weights.iter().enumerate() {
            let is_noise = |slope: &f64| (self.last_h * slope * weight).abs() < 1.0;
            if self.last_slopes[i..].iter().step_by(weights.len()).all(is_noise) {
                self.last_slopes[i..].iter_mut().step_by(weights.len()).for_each(|it| *it = 0.0);
            }
        }
    }

    /// Continues the last step's polynomial through this one.
    #[inline(always)]
    fn guess(&mut self, size: impl Size, count: impl Size, h: f64, is_fixed_step: bool) {
        let (s, scheme) = (count.len(), self.scheme);
        if h.abs() > FURTHEST_GUESS * self.last_h.abs() || is_fixed_step {
            self.stages.slopes.fill(0.0);
            self.stages.increments.fill(0.0);
            return;
        }
        let (ratio, cardinal) = (h / self.last_h, &scheme.cardinal[..s * s]);
        let mut weights = [0.0; MOST_STAGES * MOST_STAGES];
        for (i, node) in scheme.transform.nodes[..s].iter().enumerate() {
            let at = 1.0 + ratio * node;
            for j in 0..s {
                weights[i * s + j] =
                    (1..s).fold(cardinal[j], |sum, k| sum * at + cardinal[k * s + j]);
            }
        }
        mix(size, count, &mut self.stages.slopes, 1.0, &weights, &self.last_slopes);
        mix(size, count, &mut self.stages.increments, h, &scheme.transform.a, &self.stages.slopes);
    }

    #[inline(never)]
    fn advance(
        &mut self,
        size: impl Size,
        count: impl Size,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (Request { from, h, .. }, transform) = (*request, &self.scheme.transform);
        // With sensitivities the guessed slopes feed the residuals of other blocks, and must stay.
        let is_noisy = self.has_diverged || system.consistency.is_algebraic;
        if is_noisy && system.layout().blocks == 1 {
            self.forget_noise(&system.norms.weights);
        }
        self.guess(size, count, h, system.is_fixed_step);
        // The rate is trusted less with each step that does not measure it.
        self.rate = (self.rate.max(1e-8).sqrt() * 0.1).max(2.0 * self.rate).min(1.0);
        let step = CoupledStep {
            transform,
            from,
            h,
            tolerance: self.newton_tolerance,
            iterations: 2 + 2 * count.len(),
            // Sensitivities lag one iteration behind the states, however fast those converge.
            rate: if system.layout().blocks > 1 { 1.0 } else { self.rate },
        };
        let solved = self.stages.solve(size, count, system, &step);
        let convergence = solved.inspect_err(|_| self.has_diverged = true)?;
        (self.rate, self.iterations) = (convergence.rate(), convergence.iterations());
        let last = (count.len() - 1) * size.len();
        let inputs = [&from.x[..], &self.stages.increments[last..], &self.stages.slopes[last..]];
        update(size, [&mut to.x, &mut to.x_dot], inputs, |_, [x, change, slope]| {
            [x + change, slope]
        });
        if !request.needs_estimate {
            return Ok(0.0);
        }
        let slope = &mut self.sample.x_dot;
        combine(size, slope, None, 1.0, &self.scheme.start_slope, &self.stages.slopes);
        if system.evaluator.is_explicit() {
            map(size, &mut self.error, [&from.x_dot, slope], |[f, slope]| f - slope);
        } else {
            system.defect(size, from.t, &from.x, slope, &mut self.error);
        }
        system.filter(from, transform.real_shift() / h, &mut self.error)?;
        if self.rejections >= STUBBORN && !system.evaluator.is_explicit() {
            self.estimate_again(system, from, h)?;
        }
        // The estimate has order s and the method 2s − 1, so an estimate of tol^((s + 1) / 2s) goes
        // with an error near tol. Here tol is the relative accuracy that both tolerances amount to.
        let (s, relative) = (count.len(), system.norms.error(size, &from.x).recip());
        let leniency = (15.0 * root(relative, 2 * s).powi(s as i32 - 1)).min(1.0);
        Ok(leniency * system.norms.error(size, &self.error))
    }

    /// Takes the defect at the start as corrected by the first estimate. That removes what the last
    /// step left of the algebraic equations, which does not shrink with this one.
    #[cold]
    fn estimate_again(
        &mut self,
        system: &mut System,
        from: &State,
        h: f64,
    ) -> Result<(), StepFailure> {
        let (len, sample) = (self.error.len(), &mut self.sample);
        map(len, &mut sample.x, [&from.x, &self.error], |[x, error]| x + error);
        system.defect(len, from.t, &sample.x, &sample.x_dot, &mut self.error);
        system.filter(from, self.scheme.transform.real_shift() / h, &mut self.error)
    }

    /// The estimate is blind to algebraic components, and lenient about the polynomial's own error.
    /// The defect between the last two nodes, where it peaks, sees both.
    fn interpolation_error(
        &mut self,
        system: &mut System,
        &Request { from, h, .. }: &Request,
    ) -> Result<f64, StepFailure> {
        let fraction = 0.5 * (1.0 + self.scheme.nodes[self.scheme.stages() - 1]);
        self.sample.t = from.t + fraction * h;
        collocate(self.scheme, &self.stages.increments, from, h, fraction, &mut self.sample);
        let shift = self.scheme.transform.real_shift() / h;
        system.interpolation_error(from, shift, &self.sample, &mut self.error)
    }
}

fn collocate(
    scheme: &Scheme,
    increments: &[f64],
    from: &State,
    h: f64,
    fraction: f64,
    out: &mut State,
) {
    let (mut values, mut slopes) = ([(0, 0.0); MOST_STAGES + 1], [(0, 0.0); MOST_STAGES + 1]);
    lagrange_weights(&scheme.nodes, fraction, &mut values, &mut slopes);
    // The increment at node 0 is zero and has no row.
    let stages = 1..scheme.nodes.len();
    let (values, slopes) = (&mut values[stages.clone()], &mut slopes[stages]);
    values.iter_mut().chain(&mut *slopes).for_each(|term| term.0 -= 1);
    sized!(out.x.len(), |size| {
        combine(size, &mut out.x, Some(&from.x), 1.0, values, increments);
        combine(size, &mut out.x_dot, None, h.recip(), slopes, increments);
    });
}

impl Stepper for Radau {
    fn method(&self) -> Method {
        let s = self.scheme.stages();
        let method = Method::new(self.scheme.name, 2 * s - 1).with_estimate(s).implicit();
        Method { prefers_landing: true, interpolates_attempts: true, ..method }
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        system.linearization.renewal.accept_from_same_point();
        let error = sized!(to.x.len(), |size| match self.scheme.stages() {
            3 => self.advance(size, Fixed::<3>, system, request, to),
            _ => self.advance(size, Fixed::<5>, system, request, to),
        })?;
        if !(request.needs_estimate && request.needs_interpolant && error <= 1.0) {
            return Ok(error);
        }
        let inside = self.interpolation_error(system, request)?;
        Ok(if inside <= error { error } else { inside })
    }

    fn conclude(&mut self, system: &mut System, step: &Step, outcome: Outcome) -> Advice {
        if outcome == Outcome::Failed {
            self.rate = 1.0;
            return Advice::default();
        }
        self.rejections = if outcome == Outcome::Rejected { self.rejections + 1 } else { 0 };
        if outcome == Outcome::Accepted {
            std::mem::swap(&mut self.last_slopes, &mut self.stages.slopes);
            self.last_h = step.h;
            if self.iterations > 1 {
                let states = system.layout().states;
                system.linearization.renewal.after_collocation(self.rate, states);
            }
        }
        let hold_below = if system.linearization.renewal.is_due() { 1.0 } else { 1.3 };
        let at_most = if self.iterations > 1 { (0.12 / self.rate).max(0.8) } else { f64::INFINITY };
        Advice { at_most, hold_below, ..Advice::default() }
    }

    fn interpolate(&mut self, _: &mut System, step: &Step, fraction: f64, out: &mut State) -> bool {
        collocate(self.scheme, &self.stages.increments, step.from, step.h, fraction, out);
        true
    }

    fn restart(&mut self) {
        (self.last_h, self.rate, self.rejections) = (0.0, 1.0, 0);
    }

    fn persist(&mut self, _: &mut System, archive: &mut Archive) {
        archive.advisory("starting values", |archive| {
            archive.numbers(&mut self.last_slopes);
            archive.number(&mut self.last_h);
            archive.number(&mut self.rate);
            archive.flag(&mut self.has_diverged);
        });
    }
}
