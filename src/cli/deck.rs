//! The arguments that name a deck and change it.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;

use super::console::Console;
use super::fault::Fault;
use crate::integrator::IntegratorBuilder;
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

impl DeckOptions {
    /// Reads and checks the deck, and prints its warnings. Collective.
    pub fn load(&self, console: &Console) -> Result<IntegratorBuilder, Fault> {
        self.check(self.read(console)?, console)
    }

    /// The deck as it is written. Collective.
    pub fn read(&self, console: &Console) -> Result<ParameterList, Fault> {
        let list = match self.path.as_deref() {
            None => {
                return Err(Fault::input(
                    "name a deck; `tempora example` lists some to start from",
                ));
            }
            Some(path) if path == Path::new("-") => {
                ParameterList::from_bytes(&standard_input(console)?, "standard input")
            }
            Some(path) => ParameterList::from_file(path),
        };
        console.agreed(list.map_err(Fault::from))
    }

    /// Applies the overrides to a deck, checks it, and prints its warnings. Collective.
    pub fn check(
        &self,
        list: ParameterList,
        console: &Console,
    ) -> Result<IntegratorBuilder, Fault> {
        let builder = console.agreed(self.builder(list).map_err(Fault::from))?;
        builder.warnings().iter().for_each(|warning| console.warn(warning));
        Ok(builder)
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

    fn builder(&self, mut list: ParameterList) -> Result<IntegratorBuilder, InputError> {
        if let Some(name) = &self.model {
            list.set("Model/Model Type", name.as_str());
        }
        InputError::gather(self.overrides.iter().filter_map(|it| list.assign(it).err()))?;
        match &self.sublist {
            Some(path) => IntegratorBuilder::from_sublist(&list, path),
            None => IntegratorBuilder::new(&list),
        }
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
