//! A whole study, from a deck to its verdict.

use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::experiment::{Experiment, Measurement};
use super::fit::{Refinement, Series, Verdict};
use crate::builder::IntegratorBuilder;
use crate::deck::{Deck, Sampling};
use crate::integrator::Error;
use crate::model::ModelEvaluator;
use crate::stepper::{Tableau, TableauSettings};
use crate::tools::subject::Subject;

/// Bounds on a study whose deck leaves the number of halvings open.
const MOST_HALVINGS: usize = 12;
const LONGEST_RUN: Duration = Duration::from_secs(10);

/// The order that a deck's method shows on a model, as its fixed step is halved.
///
/// Errors are measured against the model's exact solution, or else against one refined with tight
/// tolerances. The deck's `Convergence` list holds the settings.
///
/// ```
/// use tempora::tools::ConvergenceStudy;
/// use tempora::{IntegratorBuilder, Ode, ParameterList};
///
/// let model = Ode::new([1.0], |t, x, dx| dx[0] = t.cos() - x[0] * x[0]);
/// let mut deck = ParameterList::new();
/// deck.set("Stepper Settings/Stepper Selection/Stepper Type", "Explicit RK");
/// let study = ConvergenceStudy::run(&IntegratorBuilder::new(&deck)?, &model)?;
/// assert!((study.order.unwrap() - 4.0).abs() < 0.2);
/// # Ok::<(), tempora::Error>(())
/// ```
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct ConvergenceStudy {
    /// The method, and the interpolant if that was measured.
    pub method: String,
    /// The order that it should reach.
    pub expected_order: usize,
    /// The slope of error against step on log axes, over the finest runs that show one.
    pub order: Option<f64>,
    /// How the two compare.
    pub verdict: Verdict,
    /// Whether errors are against an exact solution, not a refined one.
    #[serde(rename = "exact_reference")]
    pub has_exact_solution: bool,
    /// The runs, coarsest first.
    pub runs: Vec<Refinement>,
    /// For a study of a one-step method's steps, a tableau with its stability function.
    #[serde(skip)]
    pub stability_tableau: Option<Tableau>,
}

impl ConvergenceStudy {
    /// Makes the study. A run that fails is part of the result; the error is for a mistake in the
    /// deck, or for a problem that has no reference solution because no method can solve it.
    pub fn run(builder: &IntegratorBuilder, model: &dyn ModelEvaluator) -> Result<Self, Error> {
        Self::run_until(builder, model, None)
    }

    /// As [`run`](Self::run), but it fails soon after the flag is set.
    pub(crate) fn run_until(
        builder: &IntegratorBuilder,
        model: &dyn ModelEvaluator,
        cancellation: Option<&AtomicBool>,
    ) -> Result<Self, Error> {
        Self::run_unlocated(builder, model, cancellation)
            .map_err(|error| error.located_in(builder.deck()))
    }

    fn run_unlocated(
        builder: &IntegratorBuilder,
        model: &dyn ModelEvaluator,
        cancellation: Option<&AtomicBool>,
    ) -> Result<Self, Error> {
        let (deck, settings) = (builder.deck(), &builder.deck().convergence);
        let mut experiment = Experiment::new(Subject::new(builder, model, cancellation)?, deck)?;
        let expected_order = settings.expected_order.unwrap_or(experiment.natural_order(deck));
        let (least_order, mut series) =
            (expected_order as f64 - settings.shortfall, Series::default());
        for halvings in 0..=settings.halvings.unwrap_or(MOST_HALVINGS) {
            let begun = Instant::now();
            let Measurement { step, outcome, floor } = experiment.measure(halvings)?;
            series.push(step, outcome, floor);
            let is_enough = series.is_steady() && series.verdict(least_order).passes()
                || begun.elapsed() > LONGEST_RUN;
            if series.is_lost_in_rounding() || settings.halvings.is_none() && is_enough {
                break;
            }
        }
        Ok(Self {
            method: title(experiment.method.name, deck),
            expected_order,
            order: series.order(),
            verdict: series.verdict(least_order),
            has_exact_solution: experiment.reference.is_some_and(|reference| reference.is_exact),
            runs: series.into_runs(),
            stability_tableau: stability_tableau(deck)
                .filter(|_| settings.sampling == Sampling::StepEnds),
        })
    }
}

fn title(method: &str, deck: &Deck) -> String {
    let interpolator = &deck.stepping.interpolator;
    match deck.convergence.sampling {
        Sampling::StepEnds => method.to_owned(),
        Sampling::InsideSteps if interpolator.get().is_none() => format!("{method}, inside steps"),
        Sampling::InsideSteps => format!("{} on {method}", interpolator.name()),
        Sampling::TrailingBuffer => format!("{} on {method}", deck.buffer.interpolator().0),
    }
}

fn stability_tableau(deck: &Deck) -> Option<Tableau> {
    let stepper = deck.stepping.stepper.get()?;
    match deck.stepping.tableau.get().filter(|_| stepper.takes_tableau()) {
        Some(named) => TableauSettings::tableau(named).ok(),
        None => stepper.stability_tableau(),
    }
}
