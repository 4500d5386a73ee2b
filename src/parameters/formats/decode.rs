//! From the bytes of a file, however it was saved, to clean text with the same lines.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use super::limits;
use crate::parameters::error::InputError;
use crate::parameters::number::is_pasted_minus;
use crate::parameters::place::Source;

pub fn decode(bytes: &[u8], name: &str, folder: PathBuf) -> Result<Arc<Source>, InputError> {
    let refuse = |why: &str| InputError::new(format!("{name}: {why}"));
    if bytes.len() > limits::BYTES {
        return Err(refuse(&limits::too_large()));
    }
    let (text, guessed_line) = to_unicode(bytes).map_err(|why| refuse(&why))?;
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err(refuse("this is not a text file; a deck is YAML or XML, saved as UTF-8"));
    }
    Ok(Source::new(name, clean(text), guessed_line, folder))
}

/// The text of a data file, with `\n` between its lines. Unlike a deck, it keeps its tabs.
pub fn plain_text(bytes: &[u8]) -> Result<String, String> {
    let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
    if is_workbook {
        return Err("this is a workbook or an archive; save the sheet as CSV".to_owned());
    }
    let (text, _) = to_unicode(bytes)?;
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    if text.contains('\0') {
        return Err("this is not a text file; save it as CSV, in UTF-8".to_owned());
    }
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n");
    if !text.is_ascii() {
        text.retain(|c| !is_invisible(c));
    }
    Ok(text)
}

/// The text, and the first line that is not UTF-8 if nothing says what the encoding is.
fn to_unicode(bytes: &[u8]) -> Result<(Cow<'_, str>, Option<usize>), String> {
    let (encoding, bytes) = match (Encoding::for_bom(bytes), bytes) {
        (_, [0xff, 0xfe, 0, 0, ..] | [1..=127, 0, 0, 0, ..]) => {
            return Ok((from_utf32(bytes, u32::from_le_bytes)?.into(), None));
        }
        (_, [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=127, ..]) => {
            return Ok((from_utf32(bytes, u32::from_be_bytes)?.into(), None));
        }
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        (None, [1..=127, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..=127, ..]) => (UTF_16BE, bytes),
        (None, _) => match (std::str::from_utf8(bytes), declared_encoding(bytes)) {
            (Ok(text), _) => return Ok((text.into(), None)),
            (Err(_), Some(encoding)) => (encoding, bytes),
            (Err(error), None) => {
                let line = 1 + bytes[..error.valid_up_to()].iter().filter(|&&b| b == b'\n').count();
                return Ok((utf8_or_western(bytes).into(), Some(line)));
            }
        },
    };
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    let damaged = || format!("the file is not valid {}; save it again as UTF-8", encoding.name());
    Ok((text.ok_or_else(damaged)?, None))
}

fn from_utf32(bytes: &[u8], code_of: fn([u8; 4]) -> u32) -> Result<String, String> {
    let (units, rest) = bytes.as_chunks();
    let text: Option<String> = units.iter().map(|&unit| char::from_u32(code_of(unit))).collect();
    let text = text.filter(|_| rest.is_empty());
    text.ok_or_else(|| "the file is not valid UTF-32; save it again as UTF-8".to_owned())
}

/// Reads as Windows-1252 only what is not UTF-8, since one file can have been edited in both.
fn utf8_or_western(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.extend([chunk.valid(), &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0]);
    }
    text
}

/// The code page that an XML declaration names. Editors save in one without updating a declaration
/// of Unicode, so that says nothing.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration =
        bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&b| b == b'>').next()?;
    let (_, rest) = std::str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

fn is_invisible(c: char) -> bool {
    matches!(
        c,
        '\u{ad}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'
            ..='\u{202e}' | '\u{2060}' | '\u{feff}'
    )
}

/// Whether reading would change this text if a writer did not escape it.
pub fn needs_escapes(text: &str) -> bool {
    let is_changed = |c: char| c.is_control() || is_invisible(c) || c.is_whitespace() && c != ' ';
    // A combining mark would also join the quote or the space before it.
    text.contains(is_changed)
        || text.contains(['\u{fffe}', '\u{ffff}'])
        || text.starts_with(unicode_normalization::char::is_combining_mark)
        || !is_nfc(text)
}

fn clean(text: &str) -> String {
    let mut cleaned = String::with_capacity(text.len());
    for line in text.replace("\r\n", "\n").split(['\n', '\r']) {
        // A deck copied from Markdown can bring its fence along.
        let line = if line.starts_with("```") { "" } else { line };
        let body = line.trim_start_matches(|c: char| c.is_whitespace() || is_invisible(c));
        let indent = &line[..line.len() - body.len()];
        // A tab's width is unknown, so one that indents something is left for the parser to refuse.
        let keeps_tabs = !body.is_empty() && !body.starts_with('#');
        let space = |c| if c == '\t' && keeps_tabs { c } else { ' ' };
        cleaned.extend(indent.chars().filter(|&c| !is_invisible(c)).map(space));
        // Word processors turn the hyphen of an array item into a dash.
        let after_dash =
            body.strip_prefix(is_pasted_minus).filter(|rest| rest.starts_with(char::is_whitespace));
        cleaned.extend(after_dash.map(|_| '-'));
        let visible = after_dash.unwrap_or(body).chars().filter(|&c| !is_invisible(c));
        cleaned.extend(visible.map(|c| if c.is_whitespace() { ' ' } else { c }));
        cleaned.push('\n');
    }
    cleaned.pop();
    if is_nfc(&cleaned) { cleaned } else { cleaned.nfc().collect() }
}
