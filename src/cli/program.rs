//! From the arguments to an exit status.

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use super::console::Console;
use super::fault::Fault;
use super::signals::outlive_file_size_limit;
use super::{check, compare, convergence, example, manual, run};
use crate::parallel::Session;

/// Integrates ODEs and DAEs, with gradients, as a deck in YAML or Teuchos XML describes.
#[derive(Parser)]
#[command(name = "tempora", version)]
#[command(after_help = "Exit status: 0 done; 1 the integration or a write failed; 2 bad input.")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Print one JSON object, and nothing else, on standard output
    #[arg(long, global = true)]
    json: bool,
}

#[derive(Subcommand)]
enum Command {
    /// Integrate a deck
    Run(run::Options),
    /// Validate a deck, and print it with every default filled in
    #[command(override_usage = "tempora check [OPTIONS] <DECK>")]
    Check(check::Options),
    /// Measure the order of a deck's method, by halving its step
    #[command(override_usage = "tempora convergence [OPTIONS] <DECK> [MORE]...")]
    Convergence(convergence::Options),
    /// Find the fastest method for a deck's problem and tolerance
    #[command(override_usage = "tempora compare [OPTIONS] <DECK>")]
    Compare(compare::Options),
    /// List the example decks, or print one to start from
    Example(example::Options),
    /// Print or write the reference for every setting
    Manual(manual::Options),
    /// Print a JSON Schema, from which editors complete and check decks
    Schema,
}

impl Command {
    fn integrates(&self) -> bool {
        matches!(self, Self::Run(_) | Self::Convergence(_) | Self::Compare(_))
    }

    fn execute(&self, console: &Console) -> Result<(), Fault> {
        match self {
            Self::Run(options) => options.execute(console),
            Self::Check(options) => options.execute(console),
            Self::Convergence(options) => options.execute(console),
            Self::Compare(options) => options.execute(console),
            Self::Example(options) => options.execute(console),
            Self::Manual(options) => options.execute(console),
            Self::Schema => manual::print_schema(console),
        }
    }
}

/// Runs the `tempora` program on this process's arguments.
///
/// An application that calls it from its own `main` gets the whole program, with whatever models and
/// methods it has added with [`register!`](crate::register).
///
/// ```no_run
/// fn main() -> std::process::ExitCode {
///     tempora::cli::main()
/// }
/// ```
pub fn main() -> ExitCode {
    main_with(&std::env::args_os().collect::<Vec<_>>())
}

/// As [`main`], on these arguments, of which the first is the program's name.
pub fn main_with(words: &[OsString]) -> ExitCode {
    outlive_file_size_limit();
    let arguments = match Arguments::try_parse_from(words) {
        Ok(arguments) => arguments,
        Err(error) => return explain_usage(&error, words),
    };
    let session = match Session::start(arguments.command.integrates()) {
        Ok(session) => session,
        Err(error) => return Console::before_mpi(arguments.json).conclude(Err(error.into())),
    };
    let console = Console::new(arguments.json, session.communicator().clone());
    console.conclude(arguments.command.execute(&console))
}

/// Prints the help, the version, or what is wrong with the arguments.
fn explain_usage(error: &clap::Error, words: &[OsString]) -> ExitCode {
    let console = Console::before_mpi(words.iter().any(|word| word == "--json"));
    if error.use_stderr() && console.is_json {
        let text = error.to_string();
        let message = text.trim_start_matches("error: ").trim_end();
        return console.conclude(Err(Fault::input(message)));
    }
    if console.speaks {
        // There is nowhere left to report a failure to print.
        let _ = error.print();
    }
    ExitCode::from(if error.use_stderr() { 2 } else { 0 })
}
