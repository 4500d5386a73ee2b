//! Measures tempora against SUNDIALS, against diffsol and against itself.
//!
//! `cargo run --release -- [--write] [PART...]` prints the tables of the parts named, or of all.
//! `--write` also puts them, and the plots, into the performance page of the docs.

mod classics;
mod decks;
mod heap;
mod parts;
mod plot;
mod race;
mod report;
mod timing;

use std::process::ExitCode;

use report::Report;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

type Part = fn(&Report) -> Result<()>;

const PARTS: [(&str, Part); 9] = [
    ("small", parts::small::run),
    ("gradients", parts::gradients::run),
    ("equations", parts::equations::run),
    ("arrays", parts::arrays::run),
    ("krylov", parts::krylov::run),
    ("growth", parts::growth::run),
    ("multiples", parts::multiples::run),
    ("cores", parts::cores::run),
    ("ranks", parts::ranks::run),
];

fn run(arguments: &[String]) -> Result<()> {
    if let [flag, deck] = arguments
        && flag == parts::ranks::AS_RANK
    {
        return parts::ranks::solve_as_rank(deck);
    }
    let (flags, names): (Vec<_>, Vec<_>) =
        arguments.iter().map(String::as_str).partition(|&argument| argument == "--write");
    let known = PARTS.map(|(name, _)| name);
    if let Some(name) = names.iter().find(|name| !known.contains(name)) {
        return Err(format!("`{name}` is not `--write` or one of {}", known.join(", ")).into());
    }
    let report = Report { writes_docs: !flags.is_empty() };
    report.machine()?;
    let mut chosen = PARTS.iter().filter(|(name, _)| names.is_empty() || names.contains(name));
    chosen.try_for_each(|(_, part)| part(&report))
}

fn main() -> ExitCode {
    match run(&std::env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
