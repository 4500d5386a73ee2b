//! Tables, on the terminal and in the docs.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;

const PAGE: &str = "docs/guide/performance.md";

/// A path below the root of the repository.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A Markdown table.
pub struct Table(String);

impl Table {
    /// Takes the headings, separated by `|`.
    pub fn new(headings: &str) -> Self {
        let numbers = "--:|".repeat(headings.matches('|').count());
        Self(format!("| {headings} |\n|---|{numbers}\n"))
    }

    /// Takes the cells, separated by `|`.
    pub fn row(&mut self, cells: impl AsRef<str>) {
        self.0 += &format!("| {} |\n", cells.as_ref());
    }
}

/// Three significant digits, or all those before the point; a dash for what is not finite.
pub fn figure(value: f64) -> String {
    if !value.is_finite() {
        return "–".into();
    }
    let decimals = (2.0 - value.log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.decimals$}")
}

pub fn megabytes(bytes: usize) -> String {
    figure(bytes as f64 / 1e6)
}

pub struct Report {
    pub writes_docs: bool,
}

impl Report {
    pub fn table(&self, name: &str, table: &Table) -> Result<()> {
        self.passage(name, &table.0)
    }

    /// Describes the hardware and the peers.
    pub fn machine(&self) -> Result<()> {
        let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let name = processors.lines().find_map(|line| line.strip_prefix("model name"));
        let name =
            name.map_or(std::env::consts::ARCH, |it| it.trim_start_matches(['\t', ':', ' ']));
        let (cores, sundials) = (std::thread::available_parallelism()?, peers::sundials::version());
        let text = format!("Measured on {cores} cores of {name}, beside SUNDIALS {sundials}.\n");
        self.passage("machine", &text)
    }

    /// Prints the text, and puts it between `<!-- name -->` and the next `<!-- end -->` of the page.
    fn passage(&self, name: &str, text: &str) -> Result<()> {
        println!("{name}\n\n{text}");
        if !self.writes_docs {
            return Ok(());
        }
        let (path, mark) = (in_repository(PAGE), format!("<!-- {name} -->\n"));
        let page = fs::read_to_string(&path)?;
        let missing = || format!("{PAGE} has no place for `{name}`");
        let (before, rest) = page.split_once(&mark).ok_or_else(missing)?;
        let after = &rest[rest.find("<!-- end -->").ok_or_else(missing)?..];
        Ok(fs::write(path, format!("{before}{mark}\n{text}\n{after}"))?)
    }

    /// Saves a picture beside the page.
    pub fn picture(&self, file: &str, svg: &str) -> Result<()> {
        if self.writes_docs {
            fs::write(in_repository(PAGE).with_file_name(file), svg)?;
        }
        Ok(())
    }
}
