//! One run of a study at a given step, and its error.

use crate::builder::IntegratorBuilder;
use crate::control::Pace;
use crate::deck::{ConvergenceSettings, Deck, Sampling};
use crate::integrator::{Cause, Error, Failure, Integrator};
use crate::interpolation::Interpolator;
use crate::parameters::InputError;
use crate::stepper::Method;
use crate::system::State;
use crate::tools::reference::Reference;
use crate::tools::subject::{Subject, fix_step, headline};

/// The steps of the coarsest run, where the deck has no fixed step, and the most taken from one.
const COARSEST_STEPS: usize = 8;
const MOST_STEPS: f64 = 1e7;

/// The error is measured at about this many of the coarsest run's steps.
const SAMPLES: usize = 16;

/// How far through a step its interpolant is read: no point of symmetry, and no method's node.
const INSIDE: f64 = 0.37;

pub(super) struct Experiment<'m> {
    subject: Subject<'m>,
    sampling: Sampling,
    /// The steps of the coarsest run, and the points that a multistep method starts from.
    coarsest: usize,
    history: usize,
    pub method: Method,
    /// The last one used, which serves again while the times stay the same.
    pub reference: Option<Reference>,
}

/// A run's error or the reason for its failure, and the error below which it means nothing.
pub(super) struct Measurement {
    pub step: f64,
    pub outcome: Result<f64, String>,
    pub floor: f64,
}

impl<'m> Experiment<'m> {
    pub fn new(mut subject: Subject<'m>, deck: &Deck) -> Result<Self, Error> {
        let ConvergenceSettings { sampling, multistep_order, coarsest_steps, .. } =
            deck.convergence;
        let length = subject.span().abs();
        if sampling == Sampling::TrailingBuffer {
            let list = "Interpolation Buffer Settings/Trailing Interpolation Buffer Selection";
            subject.list.remove(list);
            subject.list.set(&format!("{list}/Interpolation Buffer Type"), "Interpolation Buffer");
        }
        let method = subject.method_after(&subject.list, multistep_order)?;
        // One point is no history, but it still holds a multistep method at order 1.
        let is_one_step = subject.method_after(&subject.list, 1)?.order == method.order;
        let history = if is_one_step { 1 } else { method.order };
        let own = match deck.pacing(length)?.pace() {
            Pace::Fixed(step) => (length / step * (1.0 - 1e-9)).ceil().min(MOST_STEPS) as usize,
            Pace::AtMost(_) => COARSEST_STEPS,
        };
        let coarsest = coarsest_steps.unwrap_or(own.max(2 * history - 1));
        if coarsest < history {
            let message = format!("order {history} needs at least as many steps");
            return Err(InputError::at(&["Convergence", "Coarsest Steps"], message).into());
        }
        Ok(Self { subject, sampling, coarsest, history, method, reference: None })
    }

    /// The method's order, or its interpolant's where that is read and lower. An interpolant of a
    /// stepper's own is held to the order of its error estimate.
    pub fn natural_order(&self, deck: &Deck) -> usize {
        let interpolant = match self.sampling {
            Sampling::StepEnds => None,
            Sampling::InsideSteps => (deck.stepping.interpolator.get().map(Interpolator::order))
                .or(self.method.estimate_order.map(|order| order + 1)),
            Sampling::TrailingBuffer => Some(deck.buffer.interpolator().1.order()),
        };
        self.method.order.min(interpolant.unwrap_or(usize::MAX))
    }

    /// The times of the history and then of the samples. Every run starts on the same step of the
    /// coarsest, so that all gather their error over the same span.
    fn times(&self, halvings: usize) -> Vec<f64> {
        let (n, first) = (self.coarsest, self.history - 1);
        let share = 0.5_f64.powi(halvings as i32);
        let (steps, offset) = match self.sampling {
            Sampling::StepEnds => (first..n, 1.0),
            Sampling::InsideSteps => (first..n, INSIDE * share),
            Sampling::TrailingBuffer => {
                let margin = (n - first) / 4;
                (first + margin..n - margin, INSIDE * share)
            }
        };
        let stride = steps.len().div_ceil(SAMPLES);
        let samples =
            steps.filter_map(|step| ((n - 1 - step) % stride == 0).then_some(step as f64 + offset));
        let past = (0..self.history).rev().map(|back| first as f64 - back as f64 * share);
        past.chain(samples).map(|position| self.subject.time_at(position / n as f64)).collect()
    }

    pub fn measure(&mut self, halvings: usize) -> Result<Measurement, Error> {
        let (times, steps) =
            (self.times(halvings), self.coarsest as f64 * 2_f64.powi(halvings as i32));
        let is_current = |known: &Reference| known.points.iter().map(|it| &it.t).eq(&times);
        let reference = match self.reference.take().filter(is_current) {
            Some(known) => known,
            None => Reference::new(&self.subject, &times, 0.0, None)?,
        };
        let step = self.subject.span().abs() / steps;
        let outcome =
            match self.run(step, &reference.points[..self.history], &times[self.history..]) {
                Ok(points) => Ok(reference.error_of(&points)),
                Err(mistake @ Error::Input(_)) => return Err(mistake),
                Err(failure) => Err(headline(&failure)),
            };
        self.subject.check_cancellation()?;
        let rounding = 8.0 * f64::EPSILON * steps.sqrt();
        let floor = rounding.max(30.0 * reference.uncertainty);
        self.reference = Some(reference);
        Ok(Measurement { step, outcome, floor })
    }

    fn run(&self, step: f64, past: &[State], times: &[f64]) -> Result<Vec<State>, Error> {
        let mut list = self.subject.list.clone();
        fix_step(&mut list, step);
        let tolerance = self.subject.fixed_step_tolerance();
        let builder = IntegratorBuilder::new(&list)?;
        let mut integrator = self.subject.start(&builder, tolerance, past[1..].last())?;
        adopt(&mut integrator, past)?;
        if self.sampling == Sampling::TrailingBuffer {
            integrator.advance_to(self.subject.time_at(1.0))?;
        }
        let points = integrator.forward_points(times)?;
        if integrator.is_stopped() {
            let message = format!("an event stopped it at t = {}", integrator.time());
            return Err(Failure::new(Cause::Cancelled, integrator.time(), step, message).into());
        }
        Ok(points)
    }
}

/// Hands the stepper these points, completed with their derivatives, as its past.
fn adopt(integrator: &mut Integrator, past: &[State]) -> Result<(), Error> {
    let (step_loop, mut history) = (&mut integrator.step_loop, Vec::new());
    for point in past {
        let mut state = State { t: point.t, ..step_loop.current.clone() };
        state.x[..point.x.len()].copy_from_slice(&point.x);
        if step_loop.system.derivative(state.t, &mut state.x, &mut state.x_dot).is_err() {
            let message = format!("the solution's derivative at t = {} was not found", state.t);
            return Err(Failure::new(Cause::NoConsistentStart, state.t, 0.0, message).into());
        }
        history.push(state);
    }
    step_loop.stepper.adopt_history(&mut step_loop.system, &history);
    Ok(())
}
