//! The arguments that name a deck and change it.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;

use super::console::Console;
use super::fault::Fault;
use super::overrides::{OwnNames, swept_overrides};
use super::review::Review;
use crate::builder::IntegratorBuilder;
use crate::deck::CheckedDeck;
use crate::parameters::{InputError, ParameterList};

#[derive(Args)]
pub(super) struct DeckOptions {
    /// The deck, in YAML or Teuchos XML; `-` reads standard input
    #[arg(value_name = "DECK")]
    pub path: Option<PathBuf>,
    /// Override one setting, as in 'Integrator Settings/Final Time=10'; the value is YAML
    #[arg(long = "set", value_name = "PATH=VALUE")]
    overrides: Vec<String>,
    /// Use a registered model, for a deck that holds none
    #[arg(long, value_name = "NAME")]
    model: Option<String>,
    /// Where the Rythmos settings sit in an application's deck, as in 'Piro/Rythmos'
    #[arg(long, value_name = "PATH")]
    sublist: Option<String>,
}

/// A deck as it is written.
pub(super) struct Written {
    pub list: ParameterList,
    /// The mistakes that the reader went past.
    pub flaws: Option<InputError>,
}

impl Written {
    /// Reads a file, or standard input for `-`. Collective.
    pub fn read(path: &Path, console: &Console) -> Result<Self, Fault> {
        let read = if path == Path::new("-") {
            ParameterList::read_past_flaws(&standard_input(console)?, "standard input")
        } else {
            let name = path.display().to_string();
            ParameterList::bytes_of(path).and_then(|it| ParameterList::read_past_flaws(&it, &name))
        };
        console.agreed(read.map(|(list, flaws)| Self { list, flaws }).map_err(Fault::from))
    }
}

impl DeckOptions {
    /// Reads the deck and begins to check it. Collective.
    pub fn load(&self, console: &Console) -> Result<Review, Fault> {
        self.review(self.read(console)?, console)
    }

    /// Collective.
    pub fn read(&self, console: &Console) -> Result<Written, Fault> {
        let unnamed = || Fault::input("name a deck; `tempora example` lists some to start from");
        Written::read(self.path.as_deref().ok_or_else(unnamed)?, console)
    }

    /// Applies the overrides to a deck, and checks its settings. Collective.
    pub fn review(&self, deck: Written, console: &Console) -> Result<Review, Fault> {
        let Written { mut list, flaws } = deck;
        let own_names = OwnNames::of(&list);
        if let Some(name) = &self.model {
            list.set("Model/Model Type", name.as_str());
        }
        let refused = self.overrides.iter().filter_map(|it| list.assign(it).err());
        let earlier: Vec<_> = flaws.into_iter().chain(refused).collect();
        let draft = CheckedDeck::draft(&list, self.sublist.as_deref());
        let with_earlier = |last: InputError| {
            InputError::gather(earlier.iter().chain([&last]).cloned()).err().unwrap_or(last)
        };
        let draft = draft.map_err(|last| with_earlier(last).into());
        let (draft, mistakes) = console.agreed(draft)?;
        let builder = IntegratorBuilder(draft.into());
        let warnings = swept_overrides(&list, builder.deck());
        let mut review = Review { builder, mistakes: [earlier, mistakes].concat(), warnings };
        review.add(own_names.unused_additions(&list, review.builder.deck()));
        Ok(review)
    }

    /// A name for pictures: the model's, or the deck's with its folder if it is a `default`.
    pub fn title(&self) -> String {
        let path = self.path.as_deref().filter(|&path| path != Path::new("-"));
        let is_default = |path: &&Path| path.file_stem().is_some_and(|stem| stem == "default");
        let name = path.filter(is_default).and_then(Path::parent).and_then(Path::file_name);
        let name =
            name.or_else(|| path?.file_stem()).map(|name| name.to_string_lossy().into_owned());
        self.model.clone().or(name).unwrap_or_else(|| "Solution".to_owned())
    }
}

/// A launcher connects standard input to the first rank alone, which passes it on.
fn standard_input(console: &Console) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    let limit = if console.speaks { ParameterList::MOST_BYTES as u64 + 1 } else { 0 };
    let read = std::io::stdin().take(limit).read_to_end(&mut bytes);
    console.agreed(
        read.map_err(|error| Fault::input(format!("cannot read standard input: {error}"))),
    )?;
    console.ranks.broadcast(0, &mut bytes);
    Ok(bytes)
}
