//! What `tempora convergence` and `tempora compare` share.

use std::path::PathBuf;

use clap::Args;

use super::console::Console;
use super::fault::Fault;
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
    pub fn prepare(&self, console: &Console) -> Result<PlotFile, Fault> {
        if console.ranks.is_distributed() {
            return Err(Fault::input(
                "this command runs on one process; start it without `mpirun`",
            ));
        }
        let Some(path) = &self.plot else { return Ok(PlotFile(None)) };
        let unknown = |error| Fault::input(format!("{}: {error}", path.display()));
        Ok(PlotFile(Some((Format::of(path).map_err(unknown)?, Target::open(path)?))))
    }
}

impl PlotFile {
    pub fn save(self, figure: &Figure) -> Result<(), Fault> {
        let Some((format, target)) = self.0 else { return Ok(()) };
        let undrawn = |error| Fault::failed(format!("cannot draw the plot: {error}"));
        target.save(&figure.render(format).map_err(undrawn)?)
    }
}
