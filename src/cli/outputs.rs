//! Where the rows of `tempora run` go.

use std::borrow::Cow;
use std::convert::Infallible;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::csv::{Csv, Headings};
use super::excerpt::Excerpt;
use super::fault::Fault;
use super::plot::plot_of;
use super::signals::is_signalled;
use super::target::Target;
use crate::integrator::{Problem, Solution};
use crate::run::{Row, Sink};
use crate::tools::plot::{Format, SolutionPlot};

/// A signal ends a run between steps, where it can be saved. But one step can hold millions of
/// rows, so they are cut short once so many have followed the signal and the patience has run out.
const ROWS_AFTER_SIGNAL: usize = 1000;

/// Gathers each row on the first rank, which alone has files.
pub(super) struct Outputs<'a> {
    problem: &'a Problem<'a>,
    /// The number of reported states on all ranks.
    pub states: usize,
    /// The names of the inputs whose sensitivities the rows carry.
    inputs: Vec<String>,
    csv: Option<Csv>,
    plot: Option<(SolutionPlot, Format, Target)>,
    /// Every row, where they are to be printed.
    held: Option<Solution>,
    pub excerpt: Excerpt,
    /// The time spent on files, which is no part of the solve.
    pub writing_time: Duration,
    has_failed: bool,
    /// How long rows may go on after a signal.
    pub patience: Duration,
    /// When a row first followed a signal, and how many came before it.
    signalled: Option<(Instant, usize)>,
}

impl<'a> Outputs<'a> {
    /// Collective.
    pub fn new(problem: &'a Problem<'a>, inputs: Vec<String>, holds_rows: bool) -> Self {
        let states = problem.column_count();
        let held =
            Solution { sensitivities: vec![Vec::new(); inputs.len()], ..Solution::default() };
        Self {
            problem,
            states,
            inputs,
            csv: None,
            plot: None,
            held: holds_rows.then_some(held),
            excerpt: Excerpt::new(states, problem.columns.quantity_count()),
            writing_time: Duration::ZERO,
            has_failed: false,
            patience: Duration::ZERO,
            signalled: None,
        }
    }

    pub fn add_csv(&mut self, path: &Path) -> Result<(), Fault> {
        self.csv = Some(Csv::new(Target::open(path)?));
        Ok(())
    }

    /// `tolerances` are those that [`gather_tolerances`](Self::gather_tolerances) gives.
    pub fn add_plot(&mut self, path: &Path, title: &str, tolerances: &[f64]) -> Result<(), Fault> {
        let format = Format::of(path)
            .map_err(|error| Fault::input(format!("{}: {error}", path.display())))?;
        let plot = plot_of(self.problem, title, self.states, tolerances);
        self.plot = Some((plot, format, Target::open(path)?));
        Ok(())
    }

    /// From this rank's absolute tolerances, the one of all states or those of the reported ones.
    /// Collective.
    pub fn gather_tolerances(&self, own: Vec<f64>) -> Vec<f64> {
        let Problem { description, columns, .. } = self.problem;
        if !description.communicator.any(own.len() != 1 || description.size() == 1) {
            return own;
        }
        let of = |place| own[columns.local_state(place) % own.len()];
        let share: Vec<_> = (0..self.problem.reported_size()).map(of).collect();
        self.gather(&share).map(Cow::into_owned).unwrap_or_default()
    }

    pub fn has_files(&self) -> bool {
        self.csv.is_some() || self.plot.is_some()
    }

    /// The reported states of all ranks, on the first. Collective.
    fn gather<'x>(&self, share: &'x [f64]) -> Option<Cow<'x, [f64]>> {
        let Problem { description, columns, .. } = self.problem;
        let (ranks, chosen) = (&description.communicator, columns.chosen.as_ref());
        let places = chosen.map(|it| &it.places[..]).or(description.global_indices.as_deref());
        match places.filter(|_| ranks.is_distributed()) {
            Some(indices) => ranks.gather(share, indices).map(Cow::from),
            None => Some(share.into()),
        }
    }

    fn heed_signal(&mut self) -> io::Result<()> {
        if is_signalled() {
            let rows = self.excerpt.count;
            let (since, before) = *self.signalled.get_or_insert_with(|| (Instant::now(), rows));
            if rows >= before + ROWS_AFTER_SIGNAL && since.elapsed() >= self.patience {
                return Err(io::ErrorKind::Interrupted.into());
            }
        }
        Ok(())
    }

    fn header(&self) -> Vec<String> {
        let states = || (0..self.states).map(|column| self.problem.column_name(column));
        let mut header: Vec<_> = ["t".to_owned()].into_iter().chain(states()).collect();
        let quantities = self.problem.columns.quantity_names();
        if !quantities.is_empty() {
            let mut headings = Headings(header.iter().cloned().collect());
            header.extend(quantities.iter().map(|name| headings.claim("quantity", name)));
        }
        for by in &self.inputs {
            header.extend(states().map(|of| format!("d({of})/d({by})")));
        }
        header
    }

    fn take_whole(&mut self, row: &Row) -> io::Result<()> {
        self.heed_signal()?;
        let start = self.has_files().then(Instant::now);
        let header = (self.csv.is_some() && self.excerpt.count == 0).then(|| self.header());
        if let Some(csv) = &mut self.csv {
            header.map_or(Ok(()), |header| csv.write_header(&mut header.into_iter()))?;
            let numbers = [&row.t].into_iter().chain(row.x).chain(row.quantities);
            csv.write_numbers(&mut numbers.chain(row.sensitivities).copied())?;
        }
        if let Some((plot, ..)) = &mut self.plot {
            plot.push(row.t, row.x, row.quantities);
        }
        self.writing_time += start.map(|start| start.elapsed()).unwrap_or_default();
        self.held.as_mut().map_or(Ok(()), |held| held.take(row))?;
        self.excerpt.push(row);
        Ok(())
    }

    /// Takes the rows out of a solution that was not streamed. Collective.
    pub fn take_all(&mut self, solution: &mut Solution) -> io::Result<()> {
        let mut result = Ok(());
        // Every rank goes through all the rows, whatever becomes of the first one's files.
        let Ok(()) = solution.drain_rows::<Infallible>(|row| {
            let taken = self.take(row);
            if result.is_ok() {
                result = taken;
            }
            Ok(())
        });
        result
    }

    /// Gives a solution the rows that were held, and the whole of its other states. Collective.
    pub fn complete(&mut self, solution: &mut Solution) {
        for event in &mut solution.events {
            event.x = self.gather(&event.x).map(Cow::into_owned).unwrap_or_default();
        }
        let estimate = solution.verification.as_mut().map(|it| &mut it.error_estimate);
        if let Some(estimate) =
            estimate.filter(|it| self.problem.description.communicator.any(!it.is_empty()))
        {
            *estimate = self.gather(estimate).map(Cow::into_owned).unwrap_or_default();
        }
        if let Some(held) = self.held.take() {
            (solution.t, solution.x, solution.sensitivities) = (held.t, held.x, held.sensitivities);
            solution.quantities = held.quantities;
        }
    }

    /// Closes the files, and says for each where it went or why it did not. A run that failed
    /// before its first row leaves none.
    pub fn close(&mut self, is_complete: bool) -> Vec<io::Result<String>> {
        let (csv, plot) = (self.csv.take(), self.plot.take());
        if self.excerpt.count == 0 && !is_complete {
            return Vec::new();
        }
        let is_complete = is_complete && !self.has_failed;
        let plot = plot.map(|(plot, format, target)| {
            target.save(&plot.into_figure().render(format)?, is_complete)
        });
        csv.map(|csv| csv.target.close(is_complete)).into_iter().chain(plot).collect()
    }
}

impl Sink for Outputs<'_> {
    fn take(&mut self, row: &Row) -> io::Result<()> {
        let n = row.x.len();
        let blocks = (0..self.inputs.len()).map(|input| &row.sensitivities[input * n..][..n]);
        let blocks: Vec<_> = blocks.filter_map(|block| self.gather(block)).collect();
        let Some(x) = self.gather(row.x) else { return Ok(()) };
        let taken = self.take_whole(&Row { x: &x, sensitivities: &blocks.concat(), ..*row });
        self.has_failed |= taken.is_err();
        taken
    }
}
