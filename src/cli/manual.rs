//! `tempora manual` and `tempora schema`.

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::console::{Console, FORMAT};
use super::fault::Fault;
use super::target::Target;
use crate::tools::Manual;

#[derive(Args)]
pub(super) struct Options {
    /// Write linked Markdown pages into this folder
    #[arg(long, value_name = "FOLDER")]
    markdown: Option<PathBuf>,
    /// Write one searchable HTML page
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let manual = Manual::new();
        let files = if console.speaks { self.write(&manual)? } else { Vec::new() };
        let pages = if files.is_empty() { manual.markdown() } else { Vec::new() };
        if console.is_json {
            let pages: serde_json::Value = pages.into_iter().collect();
            console.print_json(&json!({"format": FORMAT, "files": files, "pages": pages}))
        } else {
            console.print(&pages.into_iter().map(|(_, text)| text + "\n").collect::<String>())
        }
    }

    /// Returns the files' paths.
    fn write(&self, manual: &Manual) -> Result<Vec<String>, Fault> {
        let mut files: Vec<_> =
            self.html.iter().map(|path| (path.clone(), manual.html())).collect();
        if let Some(folder) = &self.markdown {
            std::fs::create_dir_all(folder).map_err(|error| {
                Fault::input(format!("cannot make {}: {error}", folder.display()))
            })?;
            files.extend(
                manual.markdown().into_iter().map(|(name, text)| (folder.join(name), text)),
            );
        }
        for (path, text) in &files {
            let saved = Target::open(path)?.save(text.as_bytes(), true);
            saved.map_err(|error| Fault::output(error.to_string()))?;
        }
        Ok(files.iter().map(|(path, _)| path.display().to_string()).collect())
    }
}

pub(super) fn print_schema(console: &Console) -> Result<(), Fault> {
    console.print(&Manual::new().json_schema())
}
