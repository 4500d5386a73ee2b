//! The solution that a tool measures errors against.

use std::time::Instant;

use super::subject::{Subject, WALL_TIME};
use crate::builder::IntegratorBuilder;
use crate::integrator::Error;
use crate::model::{ModelError, Point};
use crate::parameters::InputError;
use crate::system::State;

/// The tolerances of ever more refined solutions.
const LADDER: [f64; 5] = [1e-5, 1e-7, 1e-9, 1e-11, 1e-13];

/// A rung that needs this many times the steps of the one before is fighting rounding.
const STEP_GROWTH: usize = 10;

/// Each rung is about a hundred times as accurate as the one before; ten is counted on.
const GAIN: f64 = 10.0;

pub(super) struct Reference {
    pub points: Vec<State>,
    /// A bound on its own error; 0 for an exact solution.
    pub uncertainty: f64,
    pub is_exact: bool,
    /// What each state's error is relative to.
    sizes: Vec<f64>,
}

impl Reference {
    /// The model's exact solution at these times, or else a refined one, which is tightened until
    /// it is as `accurate` as asked, can get no better, or has taken so many `seconds`.
    pub fn new(
        subject: &Subject,
        times: &[f64],
        accurate: f64,
        seconds: Option<f64>,
    ) -> Result<Self, Error> {
        match exact_points(subject, times)? {
            Some(points) => Ok(Self { is_exact: true, ..Self::from_points(subject, points) }),
            None => Self::refined(subject, times, accurate, seconds),
        }
    }

    fn from_points(subject: &Subject, points: Vec<State>) -> Self {
        let largest = |i: usize| points.iter().fold(0.0, |most, point| point.x[i].abs().max(most));
        let floors = subject.negligible_sizes().take(subject.problem.description.shown_size());
        let sizes = floors.enumerate().map(|(i, floor)| largest(i) + floor + f64::MIN_POSITIVE);
        Self { sizes: sizes.collect(), points, uncertainty: 0.0, is_exact: false }
    }

    fn refined(
        subject: &Subject,
        times: &[f64],
        accurate: f64,
        seconds: Option<f64>,
    ) -> Result<Self, Error> {
        let (mut list, begun) = (subject.with_stepper("Automatic"), Instant::now());
        let mut solve = |tolerance: f64| {
            if let Some(seconds) = seconds {
                list.set(WALL_TIME, (seconds - begun.elapsed().as_secs_f64()).max(1e-3));
            }
            let mut integrator = subject.start(&IntegratorBuilder::new(&list)?, tolerance, None)?;
            let points = integrator.whole_points(times)?;
            let limit = STEP_GROWTH * integrator.statistics().steps + 2000;
            let driver = "Integrator Settings/Integrator Selection/Default Integrator";
            list.set(&format!("{driver}/Max Number Time Steps"), limit);
            if integrator.is_stopped() {
                let message = "an event stops the run at a time that depends on the tolerance";
                return Err(InputError::at(&["Events"], message).into());
            }
            Ok::<_, Error>(Self::from_points(subject, points))
        };
        let coarsest = solve(LADDER[0])?;
        let mut best = solve(LADDER[1])?.improving_on(&coarsest);
        for &tolerance in &LADDER[2..] {
            if best.uncertainty <= accurate && tolerance < 0.01 * accurate {
                break;
            }
            let Ok(finer) = solve(tolerance) else { break };
            best = finer.improving_on(&best);
        }
        Ok(best)
    }

    fn improving_on(self, coarser: &Self) -> Self {
        Self { uncertainty: self.error_of(&coarser.points) / GAIN, ..self }
    }

    /// The largest error in points at the last of the reference's times, each state's relative to
    /// its largest size.
    pub fn error_of(&self, points: &[State]) -> f64 {
        let pairs = points.iter().rev().zip(self.points.iter().rev());
        let errors = pairs.flat_map(|(point, truth)| {
            let states = point.x.iter().zip(&truth.x).zip(&self.sizes);
            states.map(|((value, truth), size)| (value - truth).abs() / size)
        });
        errors.max_by(f64::total_cmp).unwrap_or(0.0)
    }
}

/// Derivatives are left as they are at the start, as first guesses.
fn exact_points(subject: &Subject, times: &[f64]) -> Result<Option<Vec<State>>, Error> {
    let problem = &subject.problem;
    if problem.description.events.iter().any(|event| event.reset.is_some()) {
        return Ok(None);
    }
    let builder = IntegratorBuilder::new(&subject.with_stepper("Automatic"))?;
    let integrator = subject.start(&builder, subject.tolerance(), None)?;
    let (x, x_dot) = (integrator.x(), integrator.x_dot());
    let start = Point::new(problem.initial_time, x, x_dot, &problem.parameters);
    let mut points = Vec::new();
    for &t in times {
        let mut point = State::new(t, x, x_dot);
        match problem.model.exact_solution(&start, t, &mut point.x) {
            Ok(()) => points.push(point),
            Err(ModelError::NotSupplied) => return Ok(None),
            Err(error) => {
                let message = format!("the exact solution at t = {t} cannot be found: {error}");
                return Err(InputError::new(message).into());
            }
        }
    }
    Ok(Some(points))
}
