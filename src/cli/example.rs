//! `tempora example`.

use clap::Args;
use serde_json::json;

use super::console::{Console, FORMAT};
use super::fault::Fault;
use super::table::table;
use crate::parameters::nearest;

/// The path below `params/` of each deck and data file, and its text.
const DECKS: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/decks.rs"));

#[derive(Args)]
pub(super) struct Options {
    /// The deck to print, such as `robertson` or `robertson/adjoint`; left out, all are listed
    name: Option<String>,
}

impl Options {
    pub fn execute(&self, console: &Console) -> Result<(), Fault> {
        let Some(name) = &self.name else { return list(console) };
        let (path, text) = find(name)?;
        if console.is_json {
            let key = if is_data(path) { "data" } else { "deck" };
            console.print_json(&json!({"format": FORMAT, key: text}))
        } else {
            console.print(text)
        }
    }
}

fn is_data(path: &str) -> bool {
    path.ends_with(".csv")
}

fn short_name(path: &str) -> &str {
    path.trim_end_matches(".yaml").trim_end_matches("/default")
}

fn find(name: &str) -> Result<(&'static str, &'static str), Fault> {
    let spelt = name.to_lowercase().replace([' ', '_'], "-");
    let wanted = short_name(spelt.trim_start_matches("params/").trim_end_matches('/'));
    let named = |name: &str| DECKS.iter().find(|(path, _)| short_name(path) == name);
    let found = named(wanted).or_else(|| named(&format!("{wanted}.xml")));
    found.copied().ok_or_else(|| {
        let hint = match nearest(wanted, DECKS.iter().map(|(path, _)| short_name(path))) {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`tempora example` lists them".to_owned(),
        };
        Fault::input(format!("there is no example {name:?}; {hint}"))
    })
}

/// The first sentence of a deck's opening comment.
fn description(text: &str) -> String {
    let lines: Vec<_> =
        text.lines().map_while(|line| line.strip_prefix('#')).map(str::trim).collect();
    let yaml = lines.join(" ");
    let xml = text.split_once("<!--").and_then(|(_, rest)| rest.split_once("-->"));
    let comment = xml.map_or(yaml, |(it, _)| it.split_whitespace().collect::<Vec<_>>().join(" "));
    comment.split(". ").next().unwrap_or_default().trim_end_matches('.').to_owned()
}

/// It leaves out the data files: a deck that reads one says how to print it.
fn list(console: &Console) -> Result<(), Fault> {
    let mut rows: Vec<_> = DECKS
        .iter()
        .filter(|(path, _)| !is_data(path))
        .map(|(path, text)| vec![short_name(path).to_owned(), description(text)])
        .collect();
    rows.sort_by(|a, b| a[0].split('/').cmp(b[0].split('/')));
    if console.is_json {
        let examples: Vec<_> =
            rows.iter().map(|row| json!({"name": row[0], "description": row[1]})).collect();
        console.print_json(&json!({"format": FORMAT, "examples": examples}))
    } else {
        console
            .print(&format!("`tempora example NAME` prints one of these decks:\n{}", table(&rows)))
    }
}
