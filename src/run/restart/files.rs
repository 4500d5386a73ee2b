//! A forward run that is saved as it goes, or that starts from a save.

use std::io;
use std::path::Path;
use std::time::Instant;

use super::container::{Reader, Writer, damaged, to_bytes, to_numbers};
use super::identity::{compare_decks, refusal, saved_deck};
use super::snapshot::{self, Progress};
use crate::deck::CheckedDeck;
use crate::integrator::{Cause, Error, Failure, MethodUse, Problem, Solution, agreed};
use crate::parallel::Communicator;
use crate::parameters::InputError;
use crate::run::forward::{Course, ForwardRun};
use crate::run::rows::{Row, Sink};

/// Drives a run with a restart file to write, to read, or both. Every method is collective: the first
/// rank writes for all, and each reads its own share.
pub(in crate::run) struct RestartFiles<'a> {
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
    /// A run that was saved with a step to take takes it, whatever the clock says.
    owes_step: bool,
    last_save: Instant,
}

impl<'a> RestartFiles<'a> {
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
    pub fn restore<'c>(
        mut self,
        run: &mut ForwardRun,
        course: &'c mut dyn Course,
    ) -> Result<Saving<'a, 'c>, Error> {
        let Some((path, reader)) = &mut self.source else {
            return Ok(Saving { files: self, course });
        };
        let state =
            reader.seek_row(reader.rows).and_then(|()| reader.next_record(self.ranks.rank()));
        let state = state.and_then(|state| reader.seek_row(0).map(|()| state));
        let state = agreed(self.ranks, state.map_err(|error| refusal(path, &error)))?;
        let restored =
            snapshot::restore((reader.version, &state), (run, course), self.deck, self.problem);
        let Progress { methods, is_over } = restored.map_err(|error| refusal(path, &error))?;
        (self.earlier_methods, self.owes_step) = (methods, !is_over);
        Ok(Saving { files: self, course })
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

    /// Saves a run that has a step to take.
    fn save(&mut self, run: &mut ForwardRun, course: &mut dyn Course) -> Result<(), Box<Failure>> {
        course.settle(run)?;
        if run.integrator.has_ended_after_reset() { Ok(()) } else { self.write(run, course, false) }
    }

    fn write(
        &mut self,
        run: &mut ForwardRun,
        course: &mut dyn Course,
        is_over: bool,
    ) -> Result<(), Box<Failure>> {
        let mut account = Solution::default();
        run.integrator.report(&mut account);
        snapshot::add_methods(&mut account, &self.earlier_methods);
        let progress = Progress { methods: account.methods, is_over };
        let state = snapshot::take((run, course), self.problem, progress);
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
    fn save_if_sound(
        &mut self,
        run: &mut ForwardRun,
        course: &mut dyn Course,
        mut failure: Box<Failure>,
    ) -> Box<Failure> {
        if let (Some(path), Cause::Cancelled | Cause::Limit | Cause::Output) =
            (self.target, failure.cause)
        {
            failure.message += &match self.save(run, course) {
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

/// Another course, with restart files.
pub(in crate::run) struct Saving<'a, 'c> {
    files: RestartFiles<'a>,
    course: &'c mut dyn Course,
}

impl Course for Saving<'_, '_> {
    /// The sink gets every row, those of earlier sittings first.
    fn begin(&mut self, run: &mut ForwardRun, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        let files = &mut self.files;
        files.last_save = Instant::now();
        match files.source.take() {
            Some((_, reader)) => files.replay(reader, run, sink),
            None => run.write_rows(&mut |row: &Row| files.pass_on(row, sink)),
        }
    }

    fn goes_on(&mut self, run: &mut ForwardRun) -> bool {
        std::mem::take(&mut self.files.owes_step) || self.course.goes_on(run)
    }

    fn step(&mut self, run: &mut ForwardRun, sink: &mut dyn Sink) -> Result<(), Box<Failure>> {
        let Self { files, course } = self;
        let settings = &files.deck.restart;
        let is_late =
            || files.ranks.any(files.last_save.elapsed().as_secs_f64() >= settings.seconds);
        let is_due =
            || settings.steps.is_some_and(|it| files.steps.is_multiple_of(it)) || is_late();
        if files.target.is_some() && files.steps > 0 && is_due() {
            files.save(run, *course)?;
            files.last_save = Instant::now();
        }
        files.steps += 1;
        course.advance(run).map_err(|failure| files.save_if_sound(run, *course, failure))?;
        run.write_rows(&mut |row: &Row| files.pass_on(row, sink))
    }

    fn end(&mut self, run: &mut ForwardRun) -> Result<(), Box<Failure>> {
        let is_due = self.course.has_sequel() && self.files.target.is_some();
        if is_due { self.files.write(run, self.course, true) } else { Ok(()) }
    }

    /// Adds the work of earlier sittings.
    fn report(&self, solution: &mut Solution) {
        snapshot::add_methods(solution, &self.files.earlier_methods);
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
