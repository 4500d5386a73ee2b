//! A forward run that is saved as it goes, or that starts from a save.

use std::io;
use std::path::Path;
use std::time::Instant;

use super::container::{Reader, Writer, damaged, to_bytes, to_numbers};
use super::identity::{compare_decks, refusal, saved_deck};
use super::snapshot;
use crate::deck::{CheckedDeck, Deck};
use crate::integrator::{Cause, Error, Failure, MethodUse, Problem, Solution, agreed};
use crate::parallel::Communicator;
use crate::parameters::InputError;
use crate::run::forward::{Course, ForwardRun};
use crate::run::rows::{Row, Sink};
use crate::sensitivity::Plan;

/// Drives a run with a restart file to write, to read, or both. Every method is collective: the first
/// rank writes for all, and each reads its own share.
pub(crate) struct RestartFiles<'a> {
    deck: &'a CheckedDeck,
    problem: &'a Problem<'a>,
    ranks: &'a Communicator,
    /// The file to save to, and on the first rank its writer.
    target: Option<&'a str>,
    writer: Option<Writer>,
    source: Option<(&'a Path, Reader)>,
    earlier_methods: Vec<MethodUse>,
    /// The steps of this sitting.
    steps: usize,
    /// A run is saved only when it has a step to take, so a resumed one takes it whatever the clock says.
    owes_step: bool,
    last_save: Instant,
}

impl<'a> RestartFiles<'a> {
    /// Refuses to save or resume a run whose backward runs need all of its past.
    pub fn check_method(
        deck: &Deck,
        is_resumed: bool,
        plan: Option<&Plan>,
    ) -> Result<(), InputError> {
        if (is_resumed || deck.restart.file.is_some()) && plan.is_some_and(Plan::needs_adjoint) {
            let message = "a run with adjoints or Hessians cannot be saved or resumed; gradients by \
                           `Sensitivity Settings / Method: Forward` can";
            return Err(InputError::at(&["Restart", "File"], message));
        }
        Ok(())
    }

    /// Opens the files, so that what is wrong with them is found before the solve.
    pub fn open(
        deck: &'a CheckedDeck,
        problem: &'a Problem<'a>,
        source: Option<&'a Path>,
    ) -> Result<Self, InputError> {
        let (target, ranks) = (deck.restart.file.as_deref(), &problem.description.communicator);
        let mistake = |message: String| InputError::at(&["Restart", "File"], message);
        let source = source.map(|path| match open_source(path, deck, ranks) {
            Ok(reader) => Ok((path, reader)),
            Err(error) => Err(refusal(path, &error)),
        });
        let source = agreed(ranks, source.transpose())?;
        let writer = target.filter(|_| ranks.rank() == 0).map(|path| {
            let is_source = source.as_ref().is_some_and(|(source, _)| *source == Path::new(path));
            if !is_source {
                check_replaceable(path.as_ref(), deck).map_err(|error| {
                    mistake(format!(
                        "{path} is not overwritten, as {error}; remove it, or name another file"
                    ))
                })?;
            }
            Writer::create(path.as_ref(), ranks.size(), &saved_deck(deck))
                .map_err(|error| mistake(format!("cannot write {path}: {error}")))
        });
        let writer = agreed(ranks, writer.transpose())?;
        let earlier_methods = Vec::new();
        Ok(Self {
            deck,
            problem,
            ranks,
            target,
            writer,
            source,
            earlier_methods,
            steps: 0,
            owes_step: false,
            last_save: Instant::now(),
        })
    }

    /// Puts the run where the source left off.
    pub(in crate::run) fn restore(&mut self, run: &mut ForwardRun) -> Result<(), Error> {
        let Some((path, reader)) = &mut self.source else { return Ok(()) };
        let state =
            reader.seek_row(reader.rows).and_then(|()| reader.next_record(self.ranks.rank()));
        let state = state.and_then(|state| reader.seek_row(0).map(|()| state));
        let state = agreed(self.ranks, state.map_err(|error| refusal(path, &error)))?;
        let restored = snapshot::restore((reader.version, &state), run, self.deck, self.problem);
        self.earlier_methods = restored.map_err(|error| refusal(path, &error))?;
        Ok(())
    }

    fn replay(
        &mut self,
        mut reader: Reader,
        run: &ForwardRun,
        sink: &mut dyn Sink,
    ) -> Result<(), Box<Failure>> {
        let n = self.problem.reported_size();
        let first_quantity = 1 + n + run.sensitivity_length(n);
        let length = first_quantity + self.problem.columns.quantity_count();
        for _ in 0..reader.rows {
            let record = reader.next_record(self.ranks.rank()).map(|bytes| to_numbers(&bytes));
            let record =
                record.and_then(|it| if it.len() == length { Ok(it) } else { Err(damaged()) });
            let record = self.on_all_ranks(run, record, "a saved row cannot be read")?;
            let (sensitivities, quantities) =
                (&record[1 + n..first_quantity], &record[first_quantity..]);
            let row = Row { t: record[0], x: &record[1..1 + n], quantities, sensitivities };
            let passed = self.pass_on(&row, sink);
            run.heed_sink(row.t, passed)?;
        }
        Ok(())
    }

    /// Gives a row to the sink and to the next save.
    fn pass_on(&mut self, row: &Row, sink: &mut dyn Sink) -> io::Result<()> {
        let taken = sink.take(row);
        let Some(path) = self.target else { return taken };
        let numbers = [&row.t].into_iter().chain(row.x).chain(row.sensitivities);
        let numbers = numbers.chain(row.quantities).copied();
        let record = self.ranks.gather_bytes(&to_bytes(numbers));
        let added = self
            .writer
            .as_mut()
            .zip(record)
            .map_or(Ok(()), |(writer, record)| writer.add_row(&record));
        let unsaved =
            |error| io::Error::other(format!("cannot write the restart file {path}: {error}"));
        taken.and(added.map_err(unsaved))
    }

    fn save(&mut self, run: &mut ForwardRun) -> Result<(), Box<Failure>> {
        run.integrator.resume()?;
        if run.integrator.has_ended_after_reset() {
            return Ok(());
        }
        let mut account = Solution::default();
        run.integrator.report(&mut account);
        self.report(&mut account);
        let state = snapshot::take(run, self.problem, account.methods);
        let record = self.ranks.gather_bytes(&state);
        let saved = self
            .writer
            .as_mut()
            .zip(record)
            .map_or(Ok(()), |(writer, record)| writer.save(&record));
        let what = format!("the run cannot be saved to {}", self.target.unwrap_or_default());
        self.on_all_ranks(run, saved, &what)
    }

    /// Saves a run that was ended between steps with nothing wrong, and says so in the failure.
    fn save_if_sound(&mut self, run: &mut ForwardRun, mut failure: Box<Failure>) -> Box<Failure> {
        if let (Some(path), Cause::Cancelled | Cause::Limit | Cause::Output) =
            (self.target, failure.cause)
        {
            failure.message += &match self.save(run) {
                Ok(()) => format!("\n  it was saved, and can be resumed from {path}"),
                Err(unsaved) => format!("\n  {unsaved}"),
            };
        }
        failure
    }

    fn on_all_ranks<T>(
        &self,
        run: &ForwardRun,
        result: io::Result<T>,
        what: &str,
    ) -> Result<T, Box<Failure>> {
        agreed(self.ranks, result.map_err(|error| InputError::new(error.to_string()))).map_err(
            |reason| {
                Failure::new(Cause::Output, run.integrator.time(), 0.0, format!("{what}: {reason}"))
            },
        )
    }
}

impl Course for RestartFiles<'_> {
    /// The sink gets every row, those of earlier sittings first.
    fn begin(&mut self, run: &mut ForwardRun, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        (self.owes_step, self.last_save) = (self.source.is_some(), Instant::now());
        match self.source.take() {
            Some((_, reader)) => self.replay(reader, run, sink),
            None => run.write_rows(&mut |row: &Row| self.pass_on(row, sink)),
        }
    }

    fn goes_on(&mut self, run: &mut ForwardRun) -> bool {
        std::mem::take(&mut self.owes_step) || !run.is_over()
    }

    fn step(&mut self, run: &mut ForwardRun, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        let settings = &self.deck.restart;
        let is_late = || self.ranks.any(self.last_save.elapsed().as_secs_f64() >= settings.seconds);
        let is_due = || settings.steps.is_some_and(|it| self.steps.is_multiple_of(it)) || is_late();
        if self.target.is_some() && self.steps > 0 && is_due() {
            self.save(run)?;
            self.last_save = Instant::now();
        }
        self.steps += 1;
        run.integrator
            .advance(run.reading())
            .map_err(|failure| self.save_if_sound(run, failure))?;
        run.write_rows(&mut |row: &Row| self.pass_on(row, sink))
    }

    /// Adds the work of earlier sittings.
    fn report(&self, solution: &mut Solution) {
        snapshot::add_methods(solution, &self.earlier_methods);
    }
}

/// Fails if the path holds anything but a save of this deck.
fn check_replaceable(path: &Path, deck: &CheckedDeck) -> io::Result<()> {
    if !path.metadata().is_ok_and(|it| it.is_file() && it.len() > 0) {
        return Ok(());
    }
    compare_decks(&Reader::open(path)?.deck, deck)
}

fn open_source(path: &Path, deck: &CheckedDeck, ranks: &Communicator) -> io::Result<Reader> {
    let reader = Reader::open(path)?;
    if reader.ranks != ranks.size() as u64 {
        let message =
            format!("it was saved on {} ranks, and this run has {}", reader.ranks, ranks.size());
        return Err(io::Error::other(message));
    }
    compare_decks(&reader.deck, deck).map(|()| reader)
}
