//! `tempora check`.

use clap::Args;

use super::console::Console;
use super::deck::DeckOptions;
use super::fault::Fault;
use crate::integrator::{Assembly, Error, IntegratorBuilder};
use crate::parameters::InputError;
use crate::sensitivity::Plan;

#[derive(Args)]
#[group(id = "check")]
pub(super) struct Options {
    #[command(flatten)]
    deck: DeckOptions,
    /// Print Teuchos XML
    #[arg(long, conflicts_with_all = ["json", "teuchos_yaml"])]
    xml: bool,
    /// Print YAML as Teuchos writes it, under a header and one top-level key
    #[arg(long, conflicts_with = "json")]
    teuchos_yaml: bool,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let builder = self.deck.load(console)?;
        check_model(&builder).map_err(|error| builder.locate(error))?;
        let list = builder.resolved();
        if console.is_json {
            console.print_json(&list.to_json())
        } else if self.xml {
            console.print(&list.to_xml())
        } else if self.teuchos_yaml {
            console.print(&list.to_teuchos_yaml())
        } else {
            console.print(&list.to_yaml())
        }
    }
}

/// Checks the model, if the deck has one, and the settings that name its parts.
fn check_model(builder: &IntegratorBuilder) -> Result<(), Error> {
    let deck = builder.deck();
    if deck.model.kind.get().is_none() && deck.model.typed.equations.is_empty() {
        return Ok(());
    }
    let model = builder.model()?;
    let problem = builder.setup(&*model).checked_problem()?;
    let mistakes = [
        problem.check().err(),
        Assembly { deck, problem: &problem }.tolerances().err(),
        Plan::new(deck, &problem).err(),
    ];
    Ok(InputError::gather(mistakes.into_iter().flatten())?)
}
