//! Standard output and standard error, which only the first rank uses.

use std::cell::{Cell, RefCell};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use serde::Serialize;

use super::fault::Fault;
use crate::parallel::{Communicator, Session};

/// The version of the JSON that commands print.
pub(super) const FORMAT: u32 = 1;

/// The fields with which a command's JSON begins.
#[derive(Serialize)]
pub(super) struct Heading<'a> {
    format: u32,
    status: &'static str,
    #[serde(flatten)]
    fault: Option<&'a Fault>,
}

impl<'a> Heading<'a> {
    pub fn new(fault: Option<&'a Fault>) -> Self {
        Self { format: FORMAT, status: if fault.is_some() { "failed" } else { "finished" }, fault }
    }
}

pub(super) struct Console {
    /// Whether `--json` was given.
    pub is_json: bool,
    pub ranks: Communicator,
    /// Whether this process is the one that prints.
    pub speaks: bool,
    has_printed: Cell<bool>,
    warnings: RefCell<Vec<String>>,
}

impl Console {
    pub fn new(is_json: bool, ranks: Communicator) -> Self {
        let (has_printed, warnings) = Default::default();
        Self { is_json, speaks: ranks.rank() == 0, ranks, has_printed, warnings }
    }

    /// For what goes wrong before the ranks can talk to each other.
    pub fn before_mpi(is_json: bool) -> Self {
        Self { speaks: Session::launched_rank() == 0, ..Self::new(is_json, Communicator::serial()) }
    }

    /// Prints text as it is.
    pub fn print(&self, text: &str) -> Result<(), Fault> {
        self.write(&mut |out| out.write_all(text.as_bytes()))
    }

    /// Prints the command's one JSON object. NaN and infinity become `null`.
    pub fn print_json(&self, object: &impl Serialize) -> Result<(), Fault> {
        self.write(&mut |out| {
            serde_json::to_writer(&mut *out, object)?;
            out.write_all(b"\n")
        })
    }

    fn write(&self, write: &mut dyn FnMut(&mut dyn Write) -> io::Result<()>) -> Result<(), Fault> {
        if !self.speaks {
            return Ok(());
        }
        self.has_printed.set(true);
        let mut out = BufWriter::new(io::stdout().lock());
        write(&mut out).and_then(|()| out.flush()).map_err(|error| match error.kind() {
            // A reader that has seen enough, such as `head`, needs no telling.
            ErrorKind::BrokenPipe => Fault::output(""),
            _ => Fault::output(format!("cannot write to standard output: {error}")),
        })
    }

    pub fn warn(&self, message: &str) {
        self.remark("warning", message);
        self.warnings.borrow_mut().push(message.to_owned());
    }

    /// The warnings given so far.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.borrow().clone()
    }

    pub fn remark(&self, kind: &str, message: &str) {
        if self.speaks && !message.is_empty() {
            // There is nowhere left to report a failure to print.
            let _ = writeln!(io::stderr(), "{kind}: {message}");
        }
    }

    /// On every rank, the fault of the lowest rank that has one. Collective.
    pub fn agreed<T>(&self, result: Result<T, Fault>) -> Result<T, Fault> {
        let own = result.as_ref().err().and_then(|fault| serde_json::to_string(fault).ok());
        match self.ranks.first_message(own) {
            None => result,
            Some(text) => Err(serde_json::from_str(&text).unwrap_or_else(|_| Fault::input(text))),
        }
    }

    /// Reports how a command ended. Collective.
    pub fn conclude(&self, result: Result<(), Fault>) -> ExitCode {
        let Err(fault) = self.agreed(result) else { return ExitCode::SUCCESS };
        if self.is_json && !self.has_printed.get() {
            // The message goes to standard error too.
            let _ = self.print_json(&Heading::new(Some(&fault)));
        }
        self.remark("error", &fault.message);
        // A launcher kills all ranks once one has failed, so none may leave before the first has spoken.
        self.ranks.barrier();
        ExitCode::from(fault.exit_status())
    }
}
