//! The series of ever tighter solves, and what is reported of it.

use std::io::ErrorKind;
use std::sync::Arc;

use super::comparison::{Comparison, Standard};
use super::witness::Witness;
use crate::deck::{CheckedDeck, Deck};
use crate::integrator::{
    Assembly, Cause, Error, Failure, Problem, Refinement, Solution, Verification,
    hangs_on_small_states, rounded,
};
use crate::run::job::Job;
use crate::run::rows::Sink;
use crate::run::schedule::Schedule;
use crate::run::single::solve_once;
use crate::sensitivity::Plan;
use crate::statistics::Statistics;
use crate::system::Tolerances;

/// The factor on the tolerances from one solve to the next. A first-order method's error then falls
/// tenfold, so the difference between two solves overstates the error of the better one.
const TIGHTER: f64 = 1e-2;

/// Where the relative tolerance has no room for that: the least that makes a solve a check.
const BARELY_TIGHTER: f64 = 0.11;

/// The factor on the longest step, so that two solves differ even where no tolerance limits them.
const SHORTER: f64 = 0.6;

const MOST_SOLVES: usize = 8;

/// A series ends at a solve that has taken this many steps, and this many times those of the first.
const MOST_STEPS: usize = 2_000_000;
const MOST_GROWTH: usize = 300;

struct Series<'d, 'm> {
    deck: &'d Arc<CheckedDeck>,
    problem: &'d Problem<'m>,
    witness: Witness<'m>,
    /// The steps of the first solve, if the deck sets no output times.
    steps: Option<Vec<f64>>,
    /// Of the next solve.
    refinement: Refinement,
    /// The factor at which the relative tolerance is as tight as it can be.
    least_factor: f64,
    work: Statistics,
}

/// Solves until the answer meets the tolerances. The rows go to `sink` once the series has ended.
pub(in crate::run) fn solve(job: Job, sink: Option<&mut dyn Sink>) -> Result<Solution, Error> {
    let Job { deck, problem, attachments, .. } = job;
    if attachments.resumed.is_some() {
        return Err(Deck::cannot_verify("a restart file, which holds one solve").into());
    } else if attachments.nonlinear_solver.is_some() {
        let obstacle =
            "`Setup::nonlinear_solver`, which serves one solve; register the solver instead";
        return Err(Deck::cannot_verify(obstacle).into());
    }
    let (plan, tolerances) =
        (Plan::new(deck, &problem)?, Assembly { deck, problem: &problem }.tolerances()?);
    let least_factor = match tolerances.relative {
        0.0 => 0.0,
        relative => (Tolerances::TIGHTEST / relative).min(1.0),
    };
    let mut series = Series {
        deck,
        problem: &problem,
        witness: Witness::new(attachments.observers),
        steps: None,
        // Tolerances that cannot be tightened are checked against looser ones.
        refinement: Refinement {
            factor: (10.0 * least_factor).max(1.0),
            longest_step: f64::INFINITY,
        },
        least_factor,
        work: Statistics::default(),
    };
    let (mut solution, failure) =
        series.run(&Standard { problem: &problem, plan: plan.as_ref(), tolerances })?;
    let Statistics { steps, rejected_steps, backward_steps, .. } = solution.statistics;
    solution.statistics = Statistics { steps, rejected_steps, backward_steps, ..series.work };
    let unwritten = sink.and_then(|sink| pour(&mut solution, sink, &problem).err());
    match failure.or(unwritten) {
        Some(failure) => Err(failure.after(solution).into()),
        None => Ok(solution),
    }
}

/// A solution, and the failure that cut it short or that ended the series.
type Outcome = (Solution, Option<Box<Failure>>);

impl Series<'_, '_> {
    fn solve(&mut self) -> Result<Outcome, Error> {
        let problem = Problem { refinement: Some(self.refinement), ..self.problem.clone() };
        let mut job = Job { earlier_steps: self.steps.as_deref(), ..Job::new(self.deck, problem) };
        let keeps_ends = matches!(job.schedule(), Schedule::EveryStep);
        job.attachments.observers.push(self.witness.begin(self.problem.initial_time, keeps_ends));
        let (solution, failure) = match solve_once(job, None) {
            Ok(solution) => (solution, None),
            Err(Error::Failed(mut failure)) => {
                (std::mem::take(&mut failure.partial), Some(failure))
            }
            Err(mistake) => return Err(mistake),
        };
        self.work += solution.statistics;
        let mut seen = self.witness.seen();
        if failure.is_none() {
            self.steps = self.steps.take().or(seen.ends.take());
            self.refinement.longest_step = match seen.longest_step {
                0.0 => f64::INFINITY,
                longest => SHORTER * longest,
            };
        }
        Ok((solution, failure))
    }

    /// Tightens the next solve, if there is room to.
    fn tighten(&mut self) -> bool {
        let before = self.refinement.factor;
        self.refinement.factor = (TIGHTER * before).max(self.least_factor);
        self.refinement.factor <= BARELY_TIGHTER * before
    }

    /// A solve that finishes, if the deck's or the next tighter does.
    fn first(&mut self) -> Result<Outcome, Error> {
        let first = self.solve()?;
        let is_final = |failure: &Failure| {
            use Cause::{Cancelled, Limit, Model, OutOfMemory, Output, Stalled, ToleranceTooTight};
            [Cancelled, Limit, Model, OutOfMemory, Output, Stalled, ToleranceTooTight]
                .contains(&failure.cause)
        };
        if first.1.as_deref().is_none_or(is_final) || !self.tighten() {
            return Ok(first);
        }
        let second = self.solve()?;
        Ok(if second.1.is_none() { second } else { first })
    }

    fn run(&mut self, standard: &Standard) -> Result<Outcome, Error> {
        let (mut best, failure) = self.first()?;
        let verified_until = self.problem.initial_time;
        let unchecked =
            Verification { verified: false, verified_until, error_estimate: Vec::new() };
        if failure.is_some() {
            return Ok((Solution { verification: Some(unchecked), ..best }, failure));
        }
        let (mut found, mut failure) =
            (Comparison { verification: unchecked, culprit: None }, None);
        let most_steps = MOST_STEPS.max(MOST_GROWTH.saturating_mul(best.statistics.steps));
        let mut obstacle = "no tighter solve is possible in double precision".to_owned();
        for solves in 1..MOST_SOLVES {
            if found.verification.verified || !self.tighten() {
                break;
            } else if best.statistics.steps > most_steps {
                obstacle = "a tighter solve would take too many steps; a method of higher order takes fewer".to_owned();
                break;
            }
            let next;
            (next, failure) = self.solve()?;
            if let Some(failure) = &failure {
                let headline = failure.message.lines().next().unwrap_or_default();
                obstacle = format!("a tighter solve ended early: {headline}");
                if solves == 1 {
                    found = standard.compare(&best, &next);
                    // The events that it did not reach are no disagreement.
                    found.culprit = None;
                }
                break;
            }
            (found, best) = (standard.compare(&best, &next), next);
            if found.verification.verified && hangs_on_small_states(&best) {
                // Both may have lost the same state, so their agreement shows nothing.
                found.verification.verified = false;
                found.verification.verified_until = verified_until;
            }
        }
        if !found.verification.verified {
            if hangs_on_small_states(&best) {
                obstacle += "; the answer hangs on a state below even the tightest absolute tolerance tried";
            }
            best.warnings.push(warning(&found, &obstacle));
        }
        best.verification = Some(found.verification);
        Ok((best, failure.filter(|failure| failure.cause == Cause::Cancelled)))
    }
}

fn warning(Comparison { verification, culprit }: &Comparison, obstacle: &str) -> String {
    let until = rounded(verification.verified_until, 12);
    let finding = match culprit {
        Some((what, true)) => format!(
            "the answer is verified only until t = {until}: after that, two solves differ in {what} by more than the tolerances"
        ),
        Some((what, false)) => format!(
            "the outputs are verified until t = {until}, but two solves differ in {what} by more than the tolerances"
        ),
        None => return format!("the answer is verified only until t = {until}\n  {obstacle}"),
    };
    format!(
        "{finding}\n  {obstacle}\n  try: looser tolerances, or a shorter run if the problem is chaotic"
    )
}

/// Moves a solution's rows to a sink. Collective.
fn pour(
    solution: &mut Solution,
    sink: &mut dyn Sink,
    problem: &Problem,
) -> Result<(), Box<Failure>> {
    let ranks = &problem.description.communicator;
    solution.drain_rows(|row| {
        let error = sink.take(row).err();
        let Some(reason) = ranks.first_message(error.as_ref().map(ToString::to_string)) else {
            return Ok(());
        };
        let is_cancelled = ranks.any(error.is_some_and(|it| it.kind() == ErrorKind::Interrupted));
        let cause = if is_cancelled { Cause::Cancelled } else { Cause::Output };
        let message = format!("the output ended at t = {}: {reason}", rounded(row.t, 12));
        Err(Failure::new(cause, row.t, 0.0, message))
    })
}
