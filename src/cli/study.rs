//! What `tempora convergence` and `tempora compare` share.

use std::path::{Path, PathBuf};

use clap::Args;

use super::console::Console;
use super::fault::Fault;
use super::paths::check_distinct;
use super::signals::catch_signals;
use super::target::Target;
use crate::tools::plot::{Figure, Format};

#[derive(Args)]
pub(super) struct StudyOptions {
    /// Save a plot, as .svg or .png
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
}

/// Where the plot goes, if anywhere.
pub(super) struct PlotFile(Option<(Format, Target)>);

impl StudyOptions {
    /// Finds what would spoil the study before its time is spent.
    pub fn prepare(&self, decks: &[&Path], console: &Console) -> Result<PlotFile, Fault> {
        if console.ranks.is_distributed() {
            return Err(Fault::input(
                "this command runs on one process; start it without `mpirun`",
            ));
        }
        let Some(path) = &self.plot else { return Ok(PlotFile(None)) };
        let decks: Vec<_> = decks.iter().map(|&deck| ("the deck", Some(deck))).collect();
        check_distinct(&decks, &[("the plot", Some(path))])?;
        // The signals are caught before there is a file for them to leave behind.
        catch_signals();
        let unknown = |error| Fault::input(format!("{}: {error}", path.display()));
        Ok(PlotFile(Some((Format::of(path).map_err(unknown)?, Target::open(path)?))))
    }
}

impl PlotFile {
    /// Writes the plot and says so, unless standard output is for JSON.
    pub fn save(self, figure: &Figure, console: &Console) -> Result<(), Fault> {
        let Some((format, target)) = self.0 else { return Ok(()) };
        let undrawn = |error| Fault::output(format!("cannot draw the plot: {error}"));
        let saved = target.save(&figure.render(format).map_err(undrawn)?, true);
        let place = saved.map_err(|error| Fault::output(error.to_string()))?;
        if console.is_json { Ok(()) } else { console.print(&format!("Wrote {place}\n")) }
    }
}
