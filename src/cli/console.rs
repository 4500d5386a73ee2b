//! Standard output and standard error, which only the first rank uses.

use std::cell::Cell;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::process::ExitCode;

use serde::Serialize;
use serde_json::json;

use super::fault::Fault;
use crate::parallel::{Communicator, Session};

/// The version of the JSON that commands print.
pub(super) const FORMAT: u32 = 1;

pub(super) struct Console {
    /// Whether `--json` was given.
    pub is_json: bool,
    pub ranks: Communicator,
    /// Whether this process is the one that prints.
    pub speaks: bool,
    has_printed: Cell<bool>,
}

impl Console {
    pub fn new(is_json: bool, ranks: Communicator) -> Self {
        Self { is_json, speaks: ranks.rank() == 0, ranks, has_printed: Cell::new(false) }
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
        match write(&mut out).and_then(|()| out.flush()) {
            // A reader that has seen enough, such as `head`, is no fault.
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Fault::failed(format!("cannot write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }

    pub fn warn(&self, message: &str) {
        self.remark("warning", message);
    }

    fn remark(&self, kind: &str, message: &str) {
        if self.speaks {
            // There is nowhere left to report a failure to print.
            let _ = writeln!(io::stderr(), "{kind}: {message}");
        }
    }

    /// On every rank, the fault of the lowest rank that has one. Collective.
    pub fn agreed<T>(&self, result: Result<T, Fault>) -> Result<T, Fault> {
        let own = result.as_ref().err();
        match self.ranks.first_message(own.map(|fault| fault.message.clone())) {
            None => result,
            Some(message) => {
                let status = self.ranks.max(own.map_or(0, |fault| fault.status).into()) as u8;
                Err(Fault { status, message })
            }
        }
    }

    /// Reports how a command ended. Collective.
    pub fn conclude(&self, result: Result<(), Fault>) -> ExitCode {
        let Err(Fault { status, message }) = self.agreed(result) else { return ExitCode::SUCCESS };
        if self.is_json && !self.has_printed.get() {
            let object = json!({"format": FORMAT, "status": "failed", "message": message});
            // The message goes to standard error too.
            let _ = self.print_json(&object);
        }
        self.remark("error", &message);
        // A launcher kills all ranks once one has failed, so none may leave before the first has spoken.
        self.ranks.barrier();
        ExitCode::from(status)
    }
}
