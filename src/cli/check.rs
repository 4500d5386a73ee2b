//! `tempora check`.

use clap::Args;

use super::console::Console;
use super::deck::DeckOptions;
use super::fault::Fault;
use super::paths::{check_distinct, read_by, written_by};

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
        let (builder, notes) = self.deck.load(console)?.check(console)?;
        let inputs = [vec![("the deck", self.deck.path.as_deref())], read_by(&builder)].concat();
        check_distinct(&inputs, &written_by(&builder))?;
        let list = builder.resolved();
        let comments: String = notes.iter().map(|note| format!("# {note}\n")).collect();
        if console.is_json || self.xml || self.teuchos_yaml {
            console.remark("note", &notes.join("\n"));
        }
        if console.is_json {
            console.print_json(&list)
        } else if self.xml {
            console.print(&list.to_xml())
        } else if self.teuchos_yaml {
            console.print(&list.to_teuchos_yaml())
        } else {
            console.print(&(comments + &list.to_yaml()))
        }
    }
}
