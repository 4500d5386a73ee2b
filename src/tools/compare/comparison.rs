//! A whole comparison, from a deck to a ranking.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::candidates::candidates;
use super::contender::{Contender, at_error};
use super::race::Race;
use crate::builder::IntegratorBuilder;
use crate::deck::OutputSettings;
use crate::integrator::Error;
use crate::model::ModelEvaluator;
use crate::tools::reference::Reference;
use crate::tools::subject::Subject;

/// The tolerances tried, as powers of ten times the deck's. The deck's own comes first, so that
/// there is an answer if time runs out, and the tightest last, where they are dearest.
const DECADES: [i32; 7] = [0, -1, 1, 2, -2, -3, -4];
const TOLERANCES: std::ops::RangeInclusive<f64> = 0.99e-12..=1.01e-2;

/// The error is measured at the deck's output times, thinned to the first figure, or else at as
/// many equally spaced times as the second.
const MOST_OUTPUTS: usize = 200;
const USUAL_OUTPUTS: usize = 10;

/// Each suitable method's time and error on one problem, over a range of tolerances.
///
/// It solves for the states, with the deck's events and linear solver and without derivatives.
///
/// ```
/// use std::time::Duration;
/// use tempora::{IntegratorBuilder, Ode, ParameterList, tools::Comparison};
///
/// let model = Ode::new([1.0], |t, x, dx| dx[0] = t.cos() - x[0] * x[0]);
/// let builder = IntegratorBuilder::new(&ParameterList::new())?;
/// let comparison = Comparison::run(&builder, &model, Duration::from_secs(30))?;
/// println!("use {}", comparison.best().unwrap().method);
/// # Ok::<(), tempora::Error>(())
/// ```
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The deck's relative tolerance.
    #[serde(rename = "relative_tolerance")]
    pub tolerance: f64,
    /// The error at which methods are ranked: the tolerance, unless no method reached it or the
    /// reference cannot tell.
    pub target_error: f64,
    /// An estimate of the reference solution's own error; 0 if it is exact.
    pub reference_error: f64,
    /// The methods, fastest at the target first.
    #[serde(rename = "methods")]
    pub contenders: Vec<Contender>,
}

impl Comparison {
    /// Compares the methods, and ends soon after `limit` at the latest. A method that fails or is
    /// far slower than the rest is dropped; the error is for a mistake in the deck, or for a problem
    /// whose reference solution cannot be found in half the time.
    pub fn run(
        builder: &IntegratorBuilder,
        model: &dyn ModelEvaluator,
        limit: Duration,
    ) -> Result<Self, Error> {
        Self::run_until(builder, model, limit, None)
    }

    /// As [`run`](Self::run), but it fails soon after the flag is set.
    pub(crate) fn run_until(
        builder: &IntegratorBuilder,
        model: &dyn ModelEvaluator,
        limit: Duration,
        cancellation: Option<&AtomicBool>,
    ) -> Result<Self, Error> {
        Self::run_unlocated(builder, model, limit.as_secs_f64(), cancellation)
            .map_err(|it| it.located_in(builder.deck()))
    }

    /// The fastest method at the target error, if any method solved the problem.
    pub fn best(&self) -> Option<&Contender> {
        self.contenders.first().filter(|contender| contender.at_target.is_some())
    }

    fn run_unlocated(
        builder: &IntegratorBuilder,
        model: &dyn ModelEvaluator,
        seconds: f64,
        cancellation: Option<&AtomicBool>,
    ) -> Result<Self, Error> {
        let (begun, subject) = (Instant::now(), Subject::new(builder, model, cancellation)?);
        let (tolerance, times) =
            (subject.tolerance(), output_times(&subject, &builder.deck().output));
        let reference = Reference::new(&subject, &times, 1e-4 * tolerance, Some(0.5 * seconds))?;
        let race = Race { subject: &subject, reference: &reference, times: &times, begun, seconds };
        let mut field = candidates(&subject)?;
        for decade in DECADES {
            let tried = tolerance * 10_f64.powi(decade);
            if decade == 0 || TOLERANCES.contains(&tried) {
                race.round(&mut field, tried)?;
            }
        }
        let contenders = field.into_iter().map(|candidate| candidate.record).collect();
        Ok(Self::ranked(contenders, tolerance, reference.uncertainty))
    }

    fn ranked(mut contenders: Vec<Contender>, tolerance: f64, reference_error: f64) -> Self {
        for contender in &mut contenders {
            contender.trials.sort_by(|a, b| b.tolerance.total_cmp(&a.tolerance));
        }
        let finest = contenders.iter().filter_map(|it| Some(it.trials.last()?.error));
        let target_error =
            tolerance.max(3.0 * reference_error).max(finest.reduce(f64::min).unwrap_or(0.0));
        contenders.iter_mut().for_each(|it| it.at_target = at_error(&it.trials, target_error));
        let time = |it: &Contender| it.at_target.map_or(f64::INFINITY, |trial| trial.seconds);
        contenders.sort_by(|a, b| time(a).total_cmp(&time(b)));
        Self { tolerance, target_error, reference_error, contenders }
    }
}

/// They end with the final time, so that every method makes the whole run.
fn output_times(subject: &Subject, output: &OutputSettings) -> Vec<f64> {
    let end = subject.time_at(1.0);
    if let Some(times) = &output.times {
        let thinned = times.iter().copied().step_by(times.len().div_ceil(MOST_OUTPUTS).max(1));
        return thinned.filter(|t| (end - t) * subject.span() > 0.0).chain([end]).collect();
    }
    let intervals = |interval: f64| (subject.span().abs() / interval).round() as usize;
    let count = output.interval.map_or(USUAL_OUTPUTS, intervals).clamp(1, MOST_OUTPUTS);
    (1..=count).map(|i| subject.time_at(i as f64 / count as f64)).collect()
}
