//! Where the rows of `tempora run` go.

use std::borrow::Cow;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

use super::csv::Csv;
use super::excerpt::Excerpt;
use super::fault::Fault;
use super::signals::is_signalled;
use super::target::Target;
use crate::integrator::Solution;
use crate::model::Description;
use crate::run::{Row, Sink};
use crate::tools::plot::{Format, SolutionPlot};

/// A signal ends a run between steps, where it can be saved. But one step can hold millions of
/// rows, so they are cut short once so many have followed the signal and the patience has run out.
const ROWS_AFTER_SIGNAL: usize = 1000;

/// Gathers each row on the first rank, which alone has files.
pub(super) struct Outputs<'a> {
    description: &'a Description,
    /// The number of states on all ranks.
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
    pub fn new(description: &'a Description, inputs: Vec<String>, holds_rows: bool) -> Self {
        let states = description.communicator.sum(description.size() as f64) as usize;
        let held =
            Solution { sensitivities: vec![Vec::new(); inputs.len()], ..Solution::default() };
        Self {
            description,
            states,
            inputs,
            csv: None,
            plot: None,
            held: holds_rows.then_some(held),
            excerpt: Excerpt::new(states),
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

    pub fn add_plot(&mut self, path: &Path, title: &str) -> Result<(), Fault> {
        let format = Format::of(path)
            .map_err(|error| Fault::input(format!("{}: {error}", path.display())))?;
        let (name, field) =
            (|state| self.description.global_name(state), self.description.field.clone());
        self.plot = Some((
            SolutionPlot::new(title, self.states, &name, field),
            format,
            Target::open(path)?,
        ));
        Ok(())
    }

    pub fn has_files(&self) -> bool {
        self.csv.is_some() || self.plot.is_some()
    }

    /// The whole of a distributed vector, on the first rank. Collective.
    fn gather<'x>(&self, share: &'x [f64]) -> Option<Cow<'x, [f64]>> {
        let ranks = &self.description.communicator;
        match self.description.global_indices.as_ref().filter(|_| ranks.is_distributed()) {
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

    fn take_whole(&mut self, row: &Row) -> io::Result<()> {
        self.heed_signal()?;
        let start = self.has_files().then(Instant::now);
        if let Some(csv) = &mut self.csv {
            if self.excerpt.count == 0 {
                let states = || (0..self.states).map(|state| self.description.global_name(state));
                let derivatives = self
                    .inputs
                    .iter()
                    .flat_map(|by| states().map(move |of| format!("d({of})/d({by})")));
                csv.write_header(
                    &mut ["t".to_owned()].into_iter().chain(states()).chain(derivatives),
                )?;
            }
            csv.write_numbers(
                &mut [&row.t].into_iter().chain(row.x).chain(row.sensitivities).copied(),
            )?;
        }
        if let Some((plot, ..)) = &mut self.plot {
            plot.push(row.t, row.x);
        }
        self.writing_time += start.map(|start| start.elapsed()).unwrap_or_default();
        self.held.as_mut().map_or(Ok(()), |held| held.take(row))?;
        self.excerpt.push(row.t, row.x);
        Ok(())
    }

    /// Takes the rows out of a solution that was not streamed. Collective.
    pub fn take_all(&mut self, solution: &mut Solution) -> io::Result<()> {
        let (times, states) = (std::mem::take(&mut solution.t), std::mem::take(&mut solution.x));
        let mut result = Ok(());
        for (index, (t, x)) in times.into_iter().zip(states).enumerate() {
            let blocks = solution.sensitivities.iter().flat_map(|rows| &rows[index]);
            let sensitivities: Vec<_> = blocks.copied().collect();
            result = result.and(self.take(&Row { t, x: &x, sensitivities: &sensitivities }));
        }
        result
    }

    /// Gives a solution the rows that were held, and the whole of its other states. Collective.
    pub fn complete(&mut self, solution: &mut Solution) {
        for event in &mut solution.events {
            event.x = self.gather(&event.x).map(Cow::into_owned).unwrap_or_default();
        }
        let estimate = solution.verification.as_mut().map(|it| &mut it.error_estimate);
        if let Some(estimate) =
            estimate.filter(|it| self.description.communicator.any(!it.is_empty()))
        {
            *estimate = self.gather(estimate).map(Cow::into_owned).unwrap_or_default();
        }
        if let Some(held) = self.held.take() {
            (solution.t, solution.x, solution.sensitivities) = (held.t, held.x, held.sensitivities);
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
        let taken = self.take_whole(&Row { t: row.t, x: &x, sensitivities: &blocks.concat() });
        self.has_failed |= taken.is_err();
        taken
    }
}
