//! One multistep step: predict, correct, estimate, and take the result into the history.

use super::formula::{Family, Formula, Weights};
use super::functional::Functional;
use super::history::History;
use super::selection::{Neighbours, Selector};
use crate::archive::Archive;
use crate::control::Orders;
use crate::linear::size::{Size, sized};
use crate::linear::vector::{combine_pair, map};
use crate::nonlinear::StepFailure;
use crate::stepper::contract::{Advice, Method, Outcome, Request, Step, Stepper};
use crate::stepper::stiffness::Response;
use crate::system::{Stage, State, System};

/// The share of the permitted error that the corrector's iteration may leave.
const ITERATION_SHARE: f64 = 0.1;

/// The share of that for a system of index 2. What is left of its constraints is differentiated into
/// the next steps' estimates, as noise that costs more steps than the iterations saved.
const INDEX_TWO_SHARE: f64 = 0.1;

/// How far the shift may drift from the factored one. The prediction is so close that a second
/// iteration makes up for more than a Runge-Kutta stage could bear.
const SHIFT_DRIFT: f64 = 0.45;

/// The share of its tolerance that a lone Newton correction must meet. What it leaves in a stiff
/// state returns in the next predictions, up to 2^(order + 1) times larger, and would otherwise grow
/// until it swamped the error estimate.
fn lone_share(order: usize) -> f64 {
    0.5 / order.min(5) as f64
}

pub(crate) struct Multistep {
    family: Family,
    history: History,
    selector: Selector,
    formula: Formula,
    /// The order of the last attempt, and its error.
    used_order: usize,
    error: f64,
    /// The prediction of what the history holds: x for BDF, and x' for Adams.
    predicted: Vec<f64>,
    /// For Adams's method with no matrix.
    functional: Option<Box<Functional>>,
}

impl Multistep {
    pub fn new(family: Family, orders: Orders, len: usize) -> Self {
        let most = orders.most.min(family.highest_order());
        Self {
            family,
            history: History::new(family.top_row(most) + 1, len),
            selector: Selector::new(Orders { most, least: orders.least.min(most), ..orders }),
            formula: Formula::new(orders.is_ramped && most >= 4),
            used_order: 1,
            error: 0.0,
            predicted: vec![0.0; len],
            functional: None,
        }
    }

    /// Adams's method for an explicit model that is not stiff, whatever the nonlinear solver.
    pub fn functional(orders: Orders, len: usize) -> Self {
        Self {
            functional: Some(Box::new(Functional::new(len))),
            ..Self::new(Family::Adams, orders, len)
        }
    }

    /// What the last attempt of [`functional`](Self::functional) saw of the Jacobian.
    pub(in crate::stepper) fn response(&self) -> Option<Response> {
        self.functional.as_ref()?.response
    }

    fn tracked<'s>(&self, state: &'s State) -> &'s [f64] {
        if self.family == Family::Bdf { &state.x } else { &state.x_dot }
    }

    /// Applies weights to the history. `origin` is the solution at its newest point.
    #[inline(always)]
    fn evaluate(&self, size: impl Size, weights: &Weights, origin: &[f64], out: &mut State) {
        let (base, rows) = ((self.family == Family::Adams).then_some(origin), &self.history.rows);
        // Row 0 has no part in the slope of BDF's polynomial.
        let slopes = usize::from(self.family == Family::Bdf)..weights.count;
        let terms = [&weights.value[..weights.count], &weights.slope[slopes]];
        combine_pair(size, [&mut out.x, &mut out.x_dot], base, terms, rows);
    }

    #[inline(always)]
    fn predict(&mut self, size: impl Size, from: &State, h: f64, to: &mut State) {
        if self.selector.taken == 0 {
            let slope = (self.family == Family::Bdf).then_some(&from.x_dot[..]);
            self.history.start(self.tracked(from), slope, h);
        }
        self.used_order = self.selector.order;
        self.formula.update(self.family, &self.history, self.used_order, h);
        self.evaluate(size, &self.formula.prediction, &from.x, to);
        let tracked = self.tracked(to);
        map(size, &mut self.predicted, [tracked], |[value]| value);
    }

    #[inline(always)]
    fn absorb(&mut self, size: impl Size, to: &State, h: f64, looks_higher: bool) {
        let (top, new) =
            (self.family.top_row(self.used_order), (self.tracked(to), &self.predicted[..]));
        self.history.push(size, new, (top, looks_higher), &self.formula.extension, h);
    }

    #[inline(always)]
    fn accept(&mut self, size: impl Size, system: &System, step: &Step) -> Advice {
        let (order, (looks_lower, looks_higher)) = (self.used_order, self.selector.considers());
        self.absorb(size, step.to, step.h, looks_higher);
        let constant = |order| self.formula.row_constant(self.family, order, step.h);
        let error_at = |order| {
            let row = &self.history.rows[self.family.top_row(order) * size.len()..][..size.len()];
            constant(order) * system.norms.error(size, row)
        };
        let neighbours = Neighbours {
            lower: looks_lower.then(|| error_at(order - 1)),
            higher: looks_higher.then(|| error_at(order + 1)),
        };
        let error = self.error / self.formula.error_constant * constant(order);
        // The error at order k is about the difference of order k + 1, over k + 1.
        let shrinkage =
            neighbours.lower.map(|lower| error * (order + 1) as f64 / (lower * order as f64));
        let ratio = self.selector.after_success(error, neighbours, system.is_fixed_step);
        let is_watched = self.family == Family::Bdf && !system.is_fixed_step && error > 0.01;
        let is_unstable =
            is_watched && shrinkage.is_some_and(|it| self.selector.notices_instability(it));
        Advice {
            ratio: Some(if is_unstable { 0.5 } else { ratio }),
            is_unstable,
            ..Advice::default()
        }
    }
}

impl Stepper for Multistep {
    fn method(&self) -> Method {
        let method =
            Method::new(self.family.name(), self.used_order).with_estimate(self.used_order);
        let interpolates_past_steps = self.family == Family::Bdf;
        let method = if self.functional.is_some() { method } else { method.implicit() };
        Method { interpolates_past_steps, is_multistep: true, ..method }
    }

    fn attempt(
        &mut self,
        system: &mut System,
        request: &Request,
        to: &mut State,
    ) -> Result<f64, StepFailure> {
        let (len, Request { from, h, .. }) = (to.x.len(), *request);
        sized!(len, |size| self.predict(size, from, h, to));
        let Formula { shift, error_constant, .. } = self.formula;
        if system.is_fixed_step && self.selector.taken == 0 {
            // A fixed step may be far too long to follow the slope.
            to.x.copy_from_slice(&from.x);
            to.x_dot.fill(0.0);
        }
        let tolerance = match self.family {
            Family::Bdf => ITERATION_SHARE * (self.used_order + 1) as f64,
            Family::Adams => (ITERATION_SHARE / (error_constant * shift.abs())).min(1.0),
        };
        let is_of_index_two = system.norms.tolerances.suppresses_algebraic;
        match &mut self.functional {
            Some(functional) => functional.correct(system, [h, shift], tolerance, to)?,
            None => system.solve_stage(&mut Stage {
                tolerance: if is_of_index_two { INDEX_TWO_SHARE * tolerance } else { tolerance },
                lone_share: lone_share(self.used_order),
                drift: SHIFT_DRIFT,
                ..Stage::new(to.t, shift, &mut to.x, &mut to.x_dot)
            })?,
        }
        if self.family == Family::Adams && system.consistency.is_algebraic {
            // The formula is unstable for the slopes of algebraic states.
            system.derivative(to.t, &mut to.x, &mut to.x_dot)?;
        }
        let miss =
            sized!(len, |size| system.norms.distance(size, self.tracked(to), &self.predicted));
        self.error = error_constant * miss;
        Ok(self.error)
    }

    fn conclude(&mut self, system: &mut System, step: &Step, outcome: Outcome) -> Advice {
        let ratio = match outcome {
            Outcome::Accepted => {
                return sized!(step.to.x.len(), |size| self.accept(size, system, step));
            }
            Outcome::Rejected => Some(self.selector.after_rejection(self.error)),
            Outcome::Failed => {
                self.selector.after_failure();
                None
            }
        };
        Advice { ratio, ..Advice::default() }
    }

    fn interpolate(&mut self, _: &mut System, step: &Step, fraction: f64, out: &mut State) -> bool {
        let weights =
            self.family.interpolation(&self.history, self.used_order, (fraction - 1.0) * step.h);
        sized!(out.x.len(), |size| self.evaluate(size, &weights, &step.to.x, out));
        true
    }

    fn restart(&mut self) {
        self.selector.restart();
        self.used_order = 1;
    }

    fn adopt_history(&mut self, system: &mut System, past: &[State]) {
        let mut predicted = State::zeros(system.size());
        for (steps, pair) in past.windows(2).enumerate() {
            let h = pair[1].t - pair[0].t;
            self.predict(system.size(), &pair[0], h, &mut predicted);
            self.absorb(system.size(), &pair[1], h, false);
            self.selector.skip_start(steps + 1);
        }
        self.selector.hold_order();
        self.used_order = self.selector.order;
    }

    fn persist(&mut self, _: &mut System, archive: &mut Archive) {
        self.history.persist(archive);
        self.selector.persist(archive);
    }
}
