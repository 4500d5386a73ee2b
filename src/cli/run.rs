//! `tempora run`.

use std::num::NonZeroU32;
use std::time::Instant;

use clap::Args;

use super::console::Console;
use super::deck::DeckOptions;
use super::fault::Fault;
use super::json::Report;
use super::summary;
use crate::integrator::Error;

#[derive(Args)]
#[group(id = "run")]
pub(super) struct Options {
    #[command(flatten)]
    deck: DeckOptions,
    /// Solve N times from scratch, and report the fastest
    #[arg(long, value_name = "N", default_value = "1")]
    repeat: NonZeroU32,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let builder = self.deck.load(console)?;
        let model = builder.model()?;
        let (mut seconds, mut left) = (f64::INFINITY, self.repeat.get());
        let result = loop {
            let start = Instant::now();
            let result = builder.solve(&*model);
            seconds = seconds.min(start.elapsed().as_secs_f64());
            left -= 1;
            if left == 0 || result.is_err() {
                break result;
            }
        };
        let (solution, message) = match result {
            Ok(solution) => (solution, None),
            Err(Error::Input(mistake)) => return Err(mistake.into()),
            Err(Error::Failed(failure)) => (failure.partial, Some(failure.message)),
        };
        let description = model.description();
        let names: Vec<_> = (0..description.size()).map(|i| description.name(i)).collect();
        let report =
            Report { solution: &solution, names: &names, message: message.as_deref(), seconds };
        if console.is_json {
            console.print_json(&report)?;
        } else {
            console.print(&summary::text(&report))?;
        }
        message.map_or(Ok(()), |message| Err(Fault::failed(message)))
    }
}
