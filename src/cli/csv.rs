//! Rows as comma-separated values.

use std::collections::HashSet;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use super::target::Target;

/// Rows wait in the buffer for no longer than this while others come.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

pub(super) struct Csv {
    pub target: Target,
    line: Vec<u8>,
    last_flush: Instant,
}

impl Csv {
    pub fn new(target: Target) -> Self {
        Self { target, line: Vec::new(), last_flush: Instant::now() }
    }

    pub fn write_header(&mut self, names: &mut dyn Iterator<Item = String>) -> io::Result<()> {
        let fields: Vec<_> = names.map(|name| text_field(&name)).collect();
        self.target.write((fields.join(",") + "\n").as_bytes())
    }

    /// Each number has the fewest digits that read back exactly.
    pub fn write_numbers(&mut self, numbers: &mut dyn Iterator<Item = f64>) -> io::Result<()> {
        self.line.clear();
        for number in numbers {
            if number.is_finite() {
                serde_json::to_writer(&mut self.line, &number)?;
            } else {
                write!(self.line, "{number}")?;
            }
            self.line.push(b',');
        }
        self.line.pop();
        self.line.push(b'\n');
        self.target.write(&self.line)?;
        if self.last_flush.elapsed() > LONGEST_WAIT {
            self.last_flush = Instant::now();
            self.target.flush()?;
        }
        Ok(())
    }
}

/// The headings in use.
pub(super) struct Headings(pub HashSet<String>);

impl Headings {
    /// A name as a heading, with the word for its kind before it if another column has that name.
    pub fn claim(&mut self, kind: &str, name: &str) -> String {
        let mut heading = name.to_owned();
        while !self.0.insert(heading.clone()) {
            heading = format!("{kind} {heading}");
        }
        heading
    }
}

/// Text as one field (RFC 4180). An apostrophe keeps a spreadsheet from running it as a formula.
pub(super) fn text_field(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let text = if is_formula { format!("'{text}") } else { text.to_owned() };
    if text.contains([',', ';', '"', '\t', '\r', '\n']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use super::text_field;

    #[test]
    fn text_stays_text() {
        assert_eq!(text_field("θ"), "θ");
        assert_eq!(text_field("u[1,2]"), "\"u[1,2]\"");
        assert_eq!(text_field("=SUM(\"a\")"), "\"'=SUM(\"\"a\"\")\"");
        assert_eq!(text_field(" @x"), "' @x");
    }
}
