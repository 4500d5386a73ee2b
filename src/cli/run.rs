//! `tempora run`.

use std::num::NonZeroU32;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::Args;

use super::console::Console;
use super::deck::{DeckOptions, Written};
use super::fault::{Fault, Reason};
use super::outputs::Outputs;
use super::paths::{check_distinct, read_by, written_by};
use super::report::{Report, Verdict};
use super::review::Job;
use super::signals::is_signalled;
use super::target::is_standard_output;
use super::watch::Watch;
use super::{summary, sweep};
use crate::builder::{IntegratorBuilder, Setup};
use crate::deck::SensitivityMethod;
use crate::equations::compiling_time;
use crate::integrator::{Assembly, Error, Problem, Solution};
use crate::model::ModelEvaluator;
use crate::parameters::{InputError, ParameterList};
use crate::run::Row;
use crate::sensitivity::Plan;

/// A run shorter than this, in seconds, is repeated without watching each step for a signal.
const BRIEF: f64 = 0.1;

/// How long a signal waits for the rows of a step, so that the run can be saved at its end.
const WAIT_TO_SAVE: Duration = Duration::from_secs(5);

#[derive(Args)]
#[group(id = "run")]
pub(super) struct Options {
    #[command(flatten)]
    deck: DeckOptions,
    /// Write the solution as CSV; `-` is standard output
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the solution, as SVG or PNG by the file's extension
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Save the run every minute and when it is interrupted, for --resume
    #[arg(long, value_name = "FILE")]
    save_restart: Option<String>,
    /// Continue a saved run; the file holds its deck
    #[arg(long, value_name = "FILE", conflicts_with = "repeat")]
    resume: Option<String>,
    /// Solve again, tighter, until the answer itself meets the tolerances
    #[arg(long, conflicts_with_all = ["save_restart", "resume"])]
    verify: bool,
    /// Solve N times from scratch, and report the fastest
    #[arg(long, value_name = "N", default_value = "1")]
    repeat: NonZeroU32,
    /// Compare the gradients, and the model's own derivatives, with differences
    #[arg(long, conflicts_with_all = ["repeat", "save_restart", "resume"])]
    check_gradient: bool,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let Job { builder, model } = self.load(console)?;
        console.agreed(self.check_paths(&builder, console))?;
        let problem = builder.setup(&*model).carry_out(|job| Ok(job.problem))?;
        if builder.has_sweep() {
            if self.plot.is_some() || self.check_gradient {
                return Err(Fault::input(
                    "--plot and --check-gradient are for one run, not a `Sweep`",
                ));
            }
            return sweep::execute(
                &builder,
                &problem,
                console,
                self.csv.as_deref(),
                self.repeat.get(),
            );
        }
        check_distribution(&*model, console)?;
        let located = |mistake| builder.deck().locate(mistake);
        let inputs = carried_inputs(&builder, &problem).map_err(located)?;
        let mut outputs = Outputs::new(&problem, inputs, console.is_json);
        let mut tolerances = Vec::new();
        if self.plot.is_some() {
            let run = Assembly { deck: builder.deck(), problem: &problem };
            tolerances = outputs.gather_tolerances(run.tolerances().map_err(located)?.absolute);
        }
        if builder.deck().restart.file.is_some() {
            outputs.patience = WAIT_TO_SAVE;
        }
        // The signals are caught before there is a file for them to leave behind.
        let watch = Watch::new(console, !self.prints_csv());
        console.agreed(if console.speaks {
            self.open_files(&mut outputs, &tolerances)
        } else {
            Ok(())
        })?;

        let mut report = self.solve(&builder, &problem, watch, &mut outputs)?;
        if report.fault.is_none() {
            report.seconds = self.fastest_repeat(&builder, &*model, report.seconds, console);
        }
        outputs.complete(&mut report.solution);
        close_files(&mut outputs, &mut report, console);
        if report.check.as_ref().is_some_and(|check| !check.passes) {
            let message = "the derivatives disagree with differences";
            report.add_fault(Fault::new(Reason::GradientCheck, message));
        }
        report.solution.warnings.iter().for_each(|warning| console.warn(warning));
        report.solution.warnings = console.warnings();
        let printed = match (console.is_json, self.prints_csv()) {
            (true, _) => console.print_json(&report),
            (false, true) => Ok(()),
            (false, false) => console.print(&summary::text(&report, &outputs.excerpt)),
        };
        report.fault.map_or(printed, Err)
    }

    /// A resumed run goes on saving to the file that it came from.
    fn load(&self, console: &Console) -> Result<Job, Fault> {
        let mut deck = match (&self.resume, &self.deck.path) {
            (Some(path), None) => {
                let saved = ParameterList::from_restart_file(path).map_err(Fault::from);
                Written { list: console.agreed(saved)?, flaws: None }
            }
            _ => self.deck.read(console)?,
        };
        if let Some(path) = self.save_restart.as_ref().or(self.resume.as_ref()) {
            deck.list.set("Restart/File", path.as_str());
        }
        if self.verify {
            deck.list.set("Integrator Settings/Verify", true);
        }
        self.deck.review(deck, console)?.into_job(console)
    }

    fn prints_csv(&self) -> bool {
        self.csv.as_deref().is_some_and(is_standard_output)
    }

    fn check_paths(&self, builder: &IntegratorBuilder, console: &Console) -> Result<(), Fault> {
        if console.is_json && self.prints_csv() {
            return Err(Fault::input("--json and --csv cannot both have standard output"));
        }
        let saved = builder.deck().restart.file.as_deref();
        let resumed = self.resume.as_deref().filter(|&path| Some(path) != saved);
        let inputs =
            [("the deck", self.deck.path.as_deref()), ("the saved run", resumed.map(Path::new))];
        let outputs = [("the CSV file", self.csv.as_deref()), ("the plot", self.plot.as_deref())];
        let inputs = [&inputs[..], &read_by(builder)].concat();
        check_distinct(&inputs, &[written_by(builder), outputs].concat())
    }

    fn open_files(&self, outputs: &mut Outputs, tolerances: &[f64]) -> Result<(), Fault> {
        if let Some(path) = &self.plot {
            outputs.add_plot(path, &self.deck.title(), tolerances)?;
        }
        self.csv.as_deref().map_or(Ok(()), |path| outputs.add_csv(path))
    }

    /// The one solve whose results are kept. It fails only on bad input.
    fn solve<'m>(
        &self,
        builder: &IntegratorBuilder,
        problem: &'m Problem<'m>,
        watch: Watch,
        outputs: &mut Outputs,
    ) -> Result<Report<'m>, Fault> {
        let (ranks, mut check) = (&problem.description.communicator, None);
        let (start, compiled) = (Instant::now(), compiling_time());
        let setup = builder.setup(problem.model).observer(watch);
        let result = match &self.resume {
            Some(path) => setup.resume_from(path).solve_into(outputs),
            None if self.check_gradient => check_gradient(setup, &mut check),
            None => setup.solve_into(outputs),
        };
        let aside = outputs.writing_time + (compiling_time() - compiled);
        let seconds = start.elapsed().saturating_sub(aside).as_secs_f64();
        let traffic = ranks.is_distributed().then(|| ranks.traffic());
        let (solution, fault) = match result {
            Ok(solution) => (solution, None),
            Err(Error::Input(mistake)) => return Err(mistake.into()),
            Err(Error::Failed(failure)) => {
                let fault = Fault::from(&*failure);
                (failure.partial, Some(fault))
            }
        };
        let (states, files) = (outputs.states, Vec::new());
        let mut report =
            Report { problem, states, solution, fault, seconds, traffic, check, files };
        let unwritten = outputs.take_all(&mut report.solution).err().map(|error| error.to_string());
        ranks
            .first_message(unwritten)
            .into_iter()
            .for_each(|it| report.add_fault(Fault::output(it)));
        Ok(report)
    }

    /// The least time of the first solve and its repeats.
    fn fastest_repeat(
        &self,
        builder: &IntegratorBuilder,
        model: &dyn ModelEvaluator,
        first: f64,
        console: &Console,
    ) -> f64 {
        let (mut fastest, is_long) = (first, console.ranks.any(first > BRIEF));
        for _ in (1..self.repeat.get()).take_while(|_| !console.ranks.any(is_signalled())) {
            let start = Instant::now();
            let setup = builder.setup(model);
            let setup = if is_long { setup.observer(Watch::new(console, true)) } else { setup };
            let result = if console.is_json {
                setup.solve()
            } else {
                setup.solve_into(&mut |_: &Row| Ok(()))
            };
            let seconds = start.elapsed().as_secs_f64();
            fastest = if result.is_ok() { fastest.min(seconds) } else { fastest };
        }
        fastest
    }
}

fn check_distribution(model: &dyn ModelEvaluator, console: &Console) -> Result<(), Fault> {
    if console.ranks.is_distributed() && !model.description().communicator.is_distributed() {
        return Err(Fault::input(format!(
            "this deck cannot be distributed over {} ranks: only a model on a grid, or a `Sweep`, can\n  \
             try: running it without `mpirun`",
            console.ranks.size()
        )));
    }
    Ok(())
}

/// The inputs whose sensitivities the rows will carry. Collective.
fn carried_inputs(
    builder: &IntegratorBuilder,
    problem: &Problem,
) -> Result<Vec<String>, InputError> {
    Ok(Plan::new(builder.deck(), problem)?
        .filter(|plan| plan.method == SensitivityMethod::Forward)
        .map(|plan| plan.names)
        .unwrap_or_default())
}

fn check_gradient(setup: Setup, verdict: &mut Option<Verdict>) -> Result<Solution, Error> {
    let check = setup.check_gradient()?;
    *verdict = Some(Verdict::from(&check));
    Ok(check.solution)
}

/// Closes the files. The message of a failed run ends with what became of its rows.
fn close_files(outputs: &mut Outputs, report: &mut Report, console: &Console) {
    let (has_failed, has_files) = (report.fault.is_some(), outputs.has_files());
    for closed in outputs.close(!has_failed) {
        match closed {
            Ok(place) => report.files.push(place),
            Err(error) => report.add_fault(Fault::output(error.to_string())),
        }
    }
    let Some(fault) = report.fault.as_mut().filter(|_| has_failed) else { return };
    let rows = match outputs.excerpt.count {
        0 => return fault.remark("there was no output before this time"),
        1 => "the 1 output before this time was".to_owned(),
        count => format!("the {count} outputs before this time were"),
    };
    if !report.files.is_empty() {
        fault.remark(&format!("{rows} written to {}", report.files.join(" and ")));
    } else if !has_files && console.is_json {
        fault.remark(&format!("{rows} printed"));
    } else if !has_files {
        fault.remark(&format!("{rows} not saved; `--csv FILE` keeps the outputs"));
    }
}
