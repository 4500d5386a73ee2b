//! Checking a gradient, and a model's own derivatives, against differences.

use std::fmt;

use super::job::{Attachments, Job};
use super::perturbed::{PerturbedRuns, TIGHT};
use super::solve::solve;
use crate::integrator::{Assembly, Error, Extras, Problem, Solution};
use crate::model::{Disagreement, Point, check_jacobian};
use crate::parameters::InputError;
use crate::sensitivity::Plan;

/// The most inputs that are checked, since each costs two accurate runs.
const MOST_INPUTS: usize = 40;

/// A gradient may be off by this many times the run's relative tolerance, which bounds only the
/// error of one step; and by at least this much.
const TOLERANCE_FACTOR: f64 = 100.0;
const LEAST_TOLERANCE: f64 = 1e-5;

/// One derivative beside its central difference.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct CheckedDerivative {
    /// The response.
    pub response: String,
    /// The parameter or initial value.
    pub input: String,
    /// The derivative by the deck's method.
    pub computed: f64,
    /// The difference of two accurate runs.
    pub estimated: f64,
    /// Whether they agree as well as the run's tolerances allow.
    pub agrees: bool,
}

/// What [`Setup::check_gradient`](crate::Setup::check_gradient) found. It prints as a report.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct GradientCheck {
    /// The run that was checked.
    pub solution: Solution,
    /// Each response's derivative by each input, or by a spread of 40 of them.
    pub comparisons: Vec<CheckedDerivative>,
    /// Entries of the model's own derivatives that differences contradict, midway through the run.
    pub disagreements: Vec<Disagreement>,
}

impl GradientCheck {
    /// Whether everything agrees.
    pub fn passes(&self) -> bool {
        self.disagreements.is_empty() && self.comparisons.iter().all(|comparison| comparison.agrees)
    }
}

impl fmt::Display for GradientCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for CheckedDerivative { response, input, computed, estimated, agrees } in &self.comparisons
        {
            let verdict = if *agrees { "agrees" } else { "DISAGREES" };
            writeln!(
                f,
                "d {response} / d {input} = {computed:.8e} {verdict} with the difference {estimated:.8e}"
            )?;
        }
        self.disagreements.iter().try_for_each(|entry| writeln!(f, "{entry}"))?;
        let wrong = self.comparisons.iter().filter(|comparison| !comparison.agrees).count();
        let (checked, entries) = (self.comparisons.len(), self.disagreements.len());
        write!(
            f,
            "{wrong} of {checked} derivatives of responses, and {entries} of the model's own, disagree with differences"
        )
    }
}

/// Solves a run, and compares its gradients and its model's own derivatives with differences.
pub(crate) fn check_gradient(job: Job) -> Result<GradientCheck, Error> {
    let (deck, problem) = (job.deck, job.problem.clone());
    let (plan, run) = (Plan::new(deck, &problem)?, Assembly { deck, problem: &problem });
    let disagreements = model_disagreements(&run)?;
    let job = Job { attachments: Attachments { resumed: None, ..job.attachments }, ..job };
    let solution = match solve(job, None) {
        Err(Error::Failed(failure)) if !disagreements.is_empty() => {
            return Ok(GradientCheck {
                solution: failure.partial,
                comparisons: Vec::new(),
                disagreements,
            });
        }
        solved => solved?,
    };
    let mut comparisons = Vec::new();
    if let Some(plan) = &plan {
        if problem.description.responses.is_empty() {
            let message = "there is no gradient to check: add an entry under `Responses`";
            return Err(InputError::at(&["Sensitivity Settings"], message).into());
        }
        let tolerances = run.tolerances()?;
        let relative = if tolerances.relative > 0.0 {
            tolerances.relative
        } else {
            tolerances.integral_absolute[0]
        };
        let perturbed = PerturbedRuns { deck, problem: &problem, plan };
        let tolerance = (TOLERANCE_FACTOR * relative).clamp(LEAST_TOLERANCE, 0.1);
        comparisons = match compare(&perturbed, &solution, tolerance) {
            Err(Error::Failed(failure)) => return Err(failure.after(solution).into()),
            compared => compared?,
        };
    }
    Ok(GradientCheck { solution, comparisons, disagreements })
}

fn compare(
    perturbed: &PerturbedRuns,
    solution: &Solution,
    tolerance: f64,
) -> Result<Vec<CheckedDerivative>, Error> {
    let (plan, responses) = (perturbed.plan, &perturbed.problem.description.responses);
    let mut comparisons = Vec::new();
    let places = (0..plan.inputs.len()).step_by(plan.inputs.len().div_ceil(MOST_INPUTS));
    let directions: Vec<_> = places.clone().map(|place| vec![(place, 1.0)]).collect();
    let slopes = perturbed.differences(&directions, &mut |mut job, extras| {
        let mut integrator = job.start(extras)?;
        integrator.advance_to(job.problem.final_time)?;
        let totals = integrator.response_totals(integrator.time());
        Ok(totals.into_iter().map(|(_, values)| values[0]).collect())
    })?;
    for (place, slope) in places.zip(slopes) {
        for (name, estimated) in responses.iter().map(|response| &response.name).zip(slope.values) {
            let (gradient, scale) = (&solution.gradients[name], plan.scales[place]);
            // An entry far smaller than the others is known only as well as they are.
            let largest = gradient
                .iter()
                .zip(&plan.scales)
                .map(|(entry, scale)| (entry * scale).abs())
                .fold(0.0, f64::max);
            let noise = 100.0 * TIGHT / slope.step * solution.responses[name].abs();
            let allowed = tolerance * estimated.abs() + 0.01 * tolerance * largest / scale + noise;
            let (response, input, computed) =
                (name.clone(), plan.names[place].clone(), gradient[place]);
            comparisons.push(CheckedDerivative {
                response,
                input,
                computed,
                estimated,
                agrees: (computed - estimated).abs() <= allowed,
            });
        }
    }
    Ok(comparisons)
}

/// At the start many terms vanish, so the check is made as far toward the middle as the run gets.
fn model_disagreements(run: &Assembly) -> Result<Vec<Disagreement>, Error> {
    let Problem { model, description, initial_time, final_time, .. } = run.problem;
    if description.communicator.is_distributed() || description.is_typed {
        return Ok(Vec::new());
    }
    let mut integrator = run.started(Extras::default())?;
    // A wrong Jacobian may well make the run fail, which is when this check is needed most.
    let _ = integrator.advance_to(0.5 * (initial_time + final_time));
    let (at, evaluator) = (integrator.reached(), &integrator.step_loop.system.evaluator);
    let found =
        check_jacobian(*model, &Point { branches: &[], ..evaluator.point(at.t, &at.x, &at.x_dot) });
    Ok(found.map_err(|error| {
        InputError::new(format!("the model's derivatives cannot be checked: {error}"))
    })?)
}
