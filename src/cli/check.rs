//! `tempora check`.

use clap::Args;
use serde_json::json;

use super::console::{Console, FORMAT};
use super::deck::DeckOptions;
use super::fault::Fault;

#[derive(Args)]
#[group(id = "check")]
pub(super) struct Options {
    #[command(flatten)]
    deck: DeckOptions,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let builder = self.deck.load(console)?;
        if console.is_json {
            console.print_json(&json!({"format": FORMAT, "status": "valid"}))
        } else {
            console.print(&builder.resolved().to_yaml())
        }
    }
}
