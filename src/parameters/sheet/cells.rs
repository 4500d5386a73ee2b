//! From the bytes of a CSV file to rows of cells.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use super::numbers::{is_meant_as_number, is_number};
use crate::parameters::formats::plain_text;

/// The size of the largest file.
const MOST_BYTES: usize = 256 << 20;
/// The most cells in a file, empty ones included.
const MOST_CELLS: usize = 20_000_000;
/// How much of a file is looked at to find its separator.
const SAMPLE_BYTES: usize = 1 << 18;

/// The cells of a file, without spaces and quotes around them, in the rows that hold anything.
pub(crate) struct Sheet {
    /// What messages call the file.
    pub(super) name: String,
    pub(super) separator: u8,
    pub(super) rows: Vec<Row>,
    /// The cells end to end, and where each begins.
    text: String,
    starts: Vec<u32>,
    checksum: u32,
}

pub(super) struct Row {
    /// Counted from 1, as an editor does.
    pub line: u32,
    /// The number of cells, with the empty ones at the end.
    pub width: u32,
    cells: Range<u32>,
}

impl Sheet {
    /// Reads a file, which messages call `name`.
    pub fn open(path: &Path, name: &str) -> Result<Self, String> {
        let failed = |why: &dyn fmt::Display| format!("cannot read {name}: {why}");
        // Opening a pipe can wait for ever, and a device may never end.
        let metadata = path.metadata().map_err(|error| failed(&error))?;
        if !metadata.is_file() {
            let kind = if metadata.is_dir() { "a directory" } else { "a device or a pipe" };
            return Err(failed(&format!("it is {kind}, and data must be in a CSV file")));
        }
        let mut bytes = Vec::new();
        if metadata.len() <= MOST_BYTES as u64 {
            File::open(path)
                .and_then(|file| file.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes))
                .map_err(|error| failed(&error))?;
        }
        if metadata.len().max(bytes.len() as u64) > MOST_BYTES as u64 {
            return Err(failed(&format!(
                "it is larger than the limit of {} MiB",
                MOST_BYTES >> 20
            )));
        }
        Self::from_bytes(&bytes, name)
    }

    pub fn from_bytes(bytes: &[u8], name: &str) -> Result<Self, String> {
        let text = plain_text(bytes).map_err(|why| format!("{name}: {why}"))?;
        // Excel's own way to name the separator.
        let first_line = text.lines().next().unwrap_or_default();
        let (separator, skipped) = match first_line.trim_matches(['"', ' ']).as_bytes() {
            [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, ..]
                if separator.is_ascii_punctuation() || *separator == b'\t' =>
            {
                (*separator, first_line.len())
            }
            _ => (likeliest_separator(&text), 0),
        };
        if text.bytes().filter(|&byte| byte == separator || byte == b'\n').count() > MOST_CELLS {
            return Err(format!("{name} has more than the limit of {MOST_CELLS} cells"));
        }
        let mut sheet = Self {
            name: name.to_owned(),
            separator,
            rows: Vec::new(),
            text: String::new(),
            starts: vec![0],
            checksum: crc32fast::hash(bytes),
        };
        sheet.split(&text[skipped..])?;
        Ok(sheet)
    }

    /// Tells one version of a file from another.
    pub fn checksum(&self) -> u32 {
        self.checksum
    }

    fn split(&mut self, text: &str) -> Result<(), String> {
        let (mut reader, mut record) = (reader(text, self.separator), csv::StringRecord::new());
        let (mut line, mut counted) = (1, 0);
        loop {
            // The reader passes over empty lines, and counts them as part of the next row.
            let rest = &text.as_bytes()[reader.position().byte() as usize..];
            let start = text.len() - rest.len() + rest.iter().take_while(|&&b| b == b'\n').count();
            line += text.as_bytes()[counted..start].iter().filter(|&&b| b == b'\n').count() as u32;
            counted = start;
            match reader.read_record(&mut record) {
                Ok(true) => self.push(&record, line)?,
                Ok(false) => return Ok(()),
                Err(error) => return Err(self.on_line(line, &error.to_string())),
            }
        }
    }

    fn push(&mut self, record: &csv::StringRecord, line: u32) -> Result<(), String> {
        let Some(last) = (0..record.len()).rfind(|&column| !bare(&record[column]).is_empty())
        else {
            return Ok(());
        };
        let first = self.starts.len() - 1;
        for cell in record.iter().take(last + 1) {
            if self.holds_rows(cell) {
                let why = "a quote opens here and takes in the rows below; close it or remove it";
                return Err(self.on_line(line, why));
            }
            self.text.push_str(bare(cell));
            self.starts.push(self.text.len() as u32);
        }
        let cells = first as u32..(first + last + 1) as u32;
        self.rows.push(Row { line, width: record.len() as u32, cells });
        Ok(())
    }

    /// Whether a cell of several lines is a stray quote's doing, not a long note.
    fn holds_rows(&self, cell: &str) -> bool {
        let separator = char::from(self.separator);
        let is_row = |line: &str| {
            line.contains(separator) && line.split(separator).any(|it| is_number(bare(it)))
        };
        cell.split_once('\n').is_some_and(|(_, rest)| rest.lines().any(is_row))
    }

    /// It is empty past the end of the row.
    pub(super) fn cell(&self, row: &Row, column: usize) -> &str {
        if column >= row.cells.len() {
            return "";
        }
        let index = row.cells.start as usize + column;
        &self.text[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    /// Up to the last one that holds anything.
    pub(super) fn cells<'s>(&'s self, row: &'s Row) -> impl Iterator<Item = &'s str> + Clone {
        (0..row.cells.len()).map(move |column| self.cell(row, column))
    }

    pub(super) fn on_line(&self, line: u32, why: &str) -> String {
        format!("{}, row {line}: {why}", self.name)
    }
}

impl fmt::Debug for Sheet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} rows of {}", self.rows.len(), self.name)
    }
}

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes())
}

/// The reader leaves quotes that follow a space.
fn bare(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|it| it.strip_suffix('"')).map_or(cell, str::trim)
}

/// The separator that cuts out the most numbers. The comma loses a tie, as in `0,5;2,5`, since it
/// alone can also be part of a number.
fn likeliest_separator(text: &str) -> u8 {
    let sample = &text[..text.floor_char_boundary(SAMPLE_BYTES)];
    let is_one_number =
        |cell: &&str| !bare(cell).contains([';', '\t']) && is_meant_as_number(bare(cell));
    let numbers = |&separator: &u8| {
        let rows = reader(sample, separator).into_records().map_while(Result::ok);
        let count = |row: csv::StringRecord| row.iter().filter(is_one_number).count();
        rows.map(count).sum::<usize>()
    };
    let candidates =
        b",;\t".iter().copied().filter(|&it| it == b',' || sample.contains(char::from(it)));
    candidates.max_by_key(numbers).unwrap_or(b',')
}
