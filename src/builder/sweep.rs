//! Many runs of one model, shared among threads and ranks.

use std::collections::HashMap;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use super::sweep_table::{SweepMember, SweepTable, share};
use crate::deck::{CheckedDeck, SensitivityMethod, SweepSettings, Values};
use crate::integrator::{Cause, Error, Failure, Inputs, Problem, Solution, StepReport, Wanted};
use crate::model::ModelEvaluator;
use crate::parallel::{Communicator, threads};
use crate::parameters::InputError;
use crate::run::{self, Job, MOST_NUMBERS, Row, Schedule, Sink, fits};
use crate::sensitivity::Plan;

/// A thread claims members in batches, so that threads seldom meet at the counter. There are enough
/// batches that members of unequal cost even out.
const BATCHES_PER_THREAD: usize = 256;

/// The memory of a member beyond its rows, as a number of small rows.
const MEMBER_OVERHEAD: usize = 6;

type Progress<'m> = Box<dyn Fn(f64) + Send + Sync + 'm>;

/// Runs of one model and one deck that differ in parameters and initial values. The model is
/// compiled once, and the runs are shared among the threads that `Parallel / Threads` allows.
///
/// ```
/// use tempora::{IntegratorBuilder, Ode, ParameterList};
///
/// let decay = Ode::with_parameters([1.0], [("rate", 1.0)], |_t, x, p, dx| dx[0] = -p[0] * x[0]);
/// let builder = IntegratorBuilder::new(&ParameterList::new())?;
/// let table = builder.sweep(&decay).grid("rate", [1.0, 2.0]).grid("x0", [3.0, 4.0]).solve()?;
/// let third = &table.members[2];
/// assert_eq!(third.values, [2.0, 3.0]);
/// assert!((third.outcome.clone()?.x[0][0] - 3.0 * f64::exp(-2.0)).abs() < 1e-5);
/// # Ok::<(), tempora::Error>(())
/// ```
#[must_use]
pub struct Sweep<'m> {
    deck: Arc<CheckedDeck>,
    model: &'m dyn ModelEvaluator,
    settings: SweepSettings,
    ranks: Communicator,
    cancellation: Option<&'m AtomicBool>,
    progress: Option<Progress<'m>>,
}

/// What all members share.
struct Common<'m> {
    problem: Problem<'m>,
    targets: Vec<Inputs>,
    keeps_all_rows: bool,
}

impl<'m> Sweep<'m> {
    pub(super) fn new(deck: Arc<CheckedDeck>, model: &'m dyn ModelEvaluator) -> Self {
        let (settings, ranks) = (deck.sweep.clone().unwrap_or_default(), Communicator::serial());
        Self { deck, model, settings, ranks, cancellation: None, progress: None }
    }

    /// Runs each of these values of a parameter or an initial state with every combination of the
    /// others. The name added last varies fastest.
    pub fn grid(mut self, name: &str, values: impl Into<Vec<f64>>) -> Self {
        self.settings.grid.insert(name.to_owned(), Values::Each(values.into()));
        self
    }

    /// Adds values that advance together with those of the other listed names.
    pub fn list(mut self, name: &str, values: impl Into<Vec<f64>>) -> Self {
        self.settings.list.insert(name.to_owned(), Values::Each(values.into()));
        self
    }

    /// Shares the members among these ranks, each of which holds the whole model.
    /// [`solve`](Self::solve) is then collective, and gives every rank the whole table.
    pub fn across(self, ranks: &Communicator) -> Self {
        Self { ranks: ranks.clone(), ..self }
    }

    /// Once this flag is set, the members that have not finished fail with [`Cause::Cancelled`].
    pub fn cancel_on(self, flag: &'m AtomicBool) -> Self {
        Self { cancellation: Some(flag), ..self }
    }

    /// Calls `report` now and then, from any thread, with the share of this rank's work done.
    pub fn progress(self, report: impl Fn(f64) + Send + Sync + 'm) -> Self {
        Self { progress: Some(Box::new(report)), ..self }
    }

    /// Solves every member. A member that fails has its error in the table; the error returned here
    /// is a mistake that concerns them all.
    pub fn solve(self) -> Result<SweepTable, Error> {
        let common = self.prepare().map_err(|mistake| self.deck.locate(mistake))?;
        let outcomes = share(&self.ranks, self.solve_share(&common));
        if let Some(mistake) = common_mistake(&outcomes) {
            return Err(mistake.clone().into());
        }
        let member =
            |(index, outcome)| SweepMember { values: self.settings.member(index), outcome };
        Ok(SweepTable {
            names: common.targets.iter().map(|target| common.problem.name_of_all(target)).collect(),
            members: outcomes.into_iter().enumerate().map(member).collect(),
        })
    }

    fn prepare(&self) -> Result<Common<'m>, InputError> {
        self.settings.check()?;
        if self.model.description().communicator.is_distributed() {
            let message = "each member runs on one rank, so the model cannot be distributed";
            return Err(InputError::at(&["Sweep"], message));
        }
        let deck = &self.deck;
        let problem = Problem::new(self.model, deck)?;
        let targets = self.check(&problem)?;
        Ok(Common { targets, keeps_all_rows: self.rows(&problem).is_some(), problem })
    }

    /// Where each swept value goes, or all that is wrong with sweeping this problem.
    pub(super) fn check(&self, problem: &Problem) -> Result<Vec<Inputs>, InputError> {
        let (deck, targets) = (&self.deck, self.targets(problem));
        let unsaved =
            || InputError::at(&["Restart", "File"], "a sweep cannot be saved and resumed");
        let is_countable = self.settings.check().is_ok()
            && deck.output.check(problem.initial_time, problem.final_time).is_ok();
        let mistakes = [
            targets.as_ref().err().cloned(),
            deck.restart.file.is_some().then(unsaved),
            is_countable.then(|| self.check_size(problem).err()).flatten(),
        ];
        InputError::gather(mistakes.into_iter().flatten()).and(targets)
    }

    /// The rows of each member, if the deck sets output times.
    fn rows(&self, problem: &Problem) -> Option<usize> {
        Schedule::new(&self.deck.output, problem.initial_time, problem.final_time).rows()
    }

    fn check_size(&self, problem: &Problem) -> Result<(), InputError> {
        let (plan, rows) = (Plan::new(&self.deck, problem)?, self.rows(problem).unwrap_or(1));
        let forward = plan.filter(|plan| plan.method == SensitivityMethod::Forward);
        let blocks = 1 + forward.map_or(0, |plan| plan.inputs.len());
        let (count, n) = (self.settings.count(), problem.reported_size());
        let overhead = MEMBER_OVERHEAD / (1 + n / 8);
        let quantities = problem.columns.quantity_count().div_ceil(blocks);
        if fits(count.saturating_mul(rows * blocks + overhead), n, 1, quantities) {
            return Ok(());
        }
        let message = format!(
            "{count} members pass the limit of {MOST_NUMBERS} numbers held in memory; ask for \
             fewer members or fewer output times"
        );
        Err(InputError::at(&["Sweep"], message))
    }

    fn targets(&self, problem: &Problem) -> Result<Vec<Inputs>, InputError> {
        let found = problem.find_inputs(self.settings.names().map(|(_, name)| name));
        let (mut targets, mut mistakes, mut spellings) = (Vec::new(), Vec::new(), HashMap::new());
        for (key, name) in self.settings.names() {
            let path = ["Sweep", key, name];
            let Some(target) = found.get(name) else {
                mistakes.push(problem.unknown(&path, name, Wanted::Either));
                continue;
            };
            if let Some(other) = spellings.insert(target, name).filter(|&other| other != name) {
                mistakes.push(InputError::at(&path, format!("it is already swept as `{other}`")));
            }
            targets.push(target.clone());
        }
        InputError::gather(mistakes).map(|()| targets)
    }

    /// The outcomes of this rank's members, in order.
    fn solve_share(&self, common: &Common<'m>) -> Vec<Result<Solution, Error>> {
        let (rank, ranks) = (self.ranks.rank(), self.ranks.size());
        let count = self.settings.count().saturating_sub(rank).div_ceil(ranks);
        let (claimed, done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let work = || {
            let size = (count / (BATCHES_PER_THREAD * threads::count())).max(1);
            let starts = std::iter::repeat_with(|| claimed.fetch_add(size, Relaxed));
            let batches = starts.take_while(|&start| start < count).map(|start| {
                let members = (start..count.min(start + size)).map(|own| own * ranks + rank);
                let batch: Vec<_> = members.map(|index| self.solve_member(common, index)).collect();
                if let Some(report) = &self.progress {
                    let done = done.fetch_add(batch.len(), Relaxed) + batch.len();
                    report(done as f64 / count as f64);
                }
                (start, batch)
            });
            batches.collect::<Vec<_>>()
        };
        let mut batches = self.deck.parallel.pool(&self.ranks).run(|| {
            if threads::count() == 1 {
                return work();
            }
            rayon::broadcast(|_| work()).into_iter().flatten().collect()
        });
        batches.sort_unstable_by_key(|&(start, _)| start);
        let mut outcomes = Vec::with_capacity(count);
        batches.into_iter().for_each(|(_, batch)| outcomes.extend(batch));
        outcomes
    }

    fn solve_member(&self, common: &Common<'m>, index: usize) -> Result<Solution, Error> {
        let mut job = Job::new(&self.deck, common.problem.clone());
        let problem = &mut job.problem;
        if let Some(flag) = self.cancellation {
            if flag.load(Relaxed) {
                let message = "the sweep was cancelled before this member began".to_owned();
                return Err(
                    Failure::new(Cause::Cancelled, problem.initial_time, 0.0, message).into()
                );
            }
            job.attachments.observers.push(Box::new(move |_: &StepReport| {
                match flag.load(Relaxed) {
                    true => ControlFlow::Break(()),
                    false => ControlFlow::Continue(()),
                }
            }));
        }
        let values = self.settings.member(index);
        // An element's own value comes after its array's.
        for is_array in [true, false] {
            let pairs = common.targets.iter().zip(&values);
            let pairs = pairs.filter(|(target, _)| target.found.is_array == is_array);
            pairs.for_each(|(target, &value)| problem.set(target, value));
        }
        let mut last = LastRow::default();
        let sink = (!common.keeps_all_rows).then_some(&mut last as &mut dyn Sink);
        let mut outcome = run::solve(job, sink);
        match &mut outcome {
            Ok(solution) => last.add_to(solution),
            Err(Error::Failed(failure)) => last.add_to(&mut failure.partial),
            Err(Error::Input(_)) => {}
        }
        outcome.map_err(|error| error.located_in(&self.deck))
    }
}

/// The mistake for which every member was refused, if there is one.
fn common_mistake(outcomes: &[Result<Solution, Error>]) -> Option<&InputError> {
    let Some(Err(Error::Input(first))) = outcomes.first() else { return None };
    let text = first.to_string();
    let repeats = |outcome: &Result<_, _>| matches!(outcome, Err(Error::Input(other)) if other.to_string() == text);
    outcomes.iter().all(repeats).then_some(first)
}

#[derive(Default)]
struct LastRow {
    t: Option<f64>,
    x: Vec<f64>,
    quantities: Vec<f64>,
    sensitivities: Vec<f64>,
}

impl Sink for LastRow {
    fn take(&mut self, row: &Row) -> std::io::Result<()> {
        self.t = Some(row.t);
        row.x.clone_into(&mut self.x);
        row.quantities.clone_into(&mut self.quantities);
        row.sensitivities.clone_into(&mut self.sensitivities);
        Ok(())
    }
}

impl LastRow {
    fn add_to(self, solution: &mut Solution) {
        let Some(t) = self.t else { return };
        let n = self.x.len();
        for (input, rows) in solution.sensitivities.iter_mut().enumerate() {
            *rows = vec![self.sensitivities[input * n..][..n].to_vec()];
        }
        solution.quantities.extend(Some(self.quantities).filter(|values| !values.is_empty()));
        (solution.t, solution.x) = (vec![t], vec![self.x]);
    }
}
