//! Plain items inside YAML's `[...]` and `{...}` that a bracket or a comma breaks, and their cure.
//!
//! It reads an item as its writer meant it: up to a comma that is outside its own brackets.

use std::ops::Range;

use super::dialect::{colon, quoted_length};
use crate::parameters::error::{MOST_SHOWN, excerpt, quoted};

/// A longer line is not repeated in a message.
const LONGEST_SHOWN: usize = 200;

/// A line with broken items.
pub(in crate::parameters) struct Break {
    /// Counted from 1.
    pub line: usize,
    /// The cause, and the line as it should be.
    pub message: String,
}

/// The first lines with broken items, in order.
pub(in crate::parameters) fn breaks(text: &str) -> Vec<Break> {
    let mut scanner = Scanner::default();
    let (mut found, mut pending) = (Vec::new(), Vec::new());
    for (index, line) in text.split('\n').enumerate() {
        let start = if scanner.open.is_empty() { opening_bracket(line) } else { Some(0) };
        let Some(items) = start.map_or(Some(Vec::new()), |start| scanner.line(line, start)) else {
            (scanner, pending) = Default::default();
            continue;
        };
        if !items.is_empty() && found.len() + pending.len() < MOST_SHOWN {
            pending.push(Break { line: index + 1, message: message(line, &items) });
        }
        // After a bracket that is never closed, sound lines would seem broken.
        if scanner.open.is_empty() {
            found.append(&mut pending);
        }
    }
    found
}

/// Where the value on a line begins, if it does so with a bracket.
fn opening_bracket(line: &str) -> Option<usize> {
    let mut rest = line.trim_start();
    while let Some(item) = rest.strip_prefix("- ") {
        rest = item.trim_start();
    }
    rest = colon(rest, true).map_or(rest, |colon| rest[colon + 1..].trim_start());
    if rest.starts_with('&') {
        rest = rest.split_once(' ')?.1.trim_start();
    }
    rest.starts_with(['[', '{']).then_some(line.len() - rest.len())
}

#[derive(Default)]
struct Scanner {
    /// The closing bracket of each open collection.
    open: Vec<u8>,
    wants_name: bool,
}

impl Scanner {
    /// The broken items from `at` to the end of the line or of the collection. It is `None` if the
    /// brackets do not match.
    fn line(&mut self, line: &str, mut at: usize) -> Option<Vec<Range<usize>>> {
        let mut broken = Vec::new();
        while let Some(&byte) = line.as_bytes().get(at) {
            let mut length = 1;
            match byte {
                b'[' => self.open.push(b']'),
                b'{' => self.open.push(b'}'),
                b']' | b'}' => _ = self.open.pop().filter(|&closer| closer == byte)?,
                b' ' | b'\t' | b',' | b':' => {}
                b'#' => break,
                b'"' | b'\'' => length = quoted_length(&line[at..]),
                _ => {
                    let is_broken;
                    (length, is_broken) = plain_item(&line[at..], self.wants_name)?;
                    broken.extend(is_broken.then_some(at..at + length));
                }
            }
            if self.open.is_empty() {
                break;
            } else if !byte.is_ascii_whitespace() {
                self.wants_name = matches!(byte, b'{' | b',') && self.open.last() == Some(&b'}');
            }
            at += length;
        }
        Some(broken)
    }
}

/// The length of the item that `text` begins with, and whether YAML ends it sooner. It is `None`
/// if the item's own brackets do not match.
fn plain_item(text: &str, is_name: bool) -> Option<(usize, bool)> {
    let (bytes, mut open, mut is_broken) = (text.as_bytes(), Vec::new(), false);
    let mut end = bytes.len();
    for (at, &byte) in bytes.iter().enumerate() {
        let follows_space = at > 0 && bytes[at - 1] == b' ';
        let ends_name = is_name || matches!(bytes.get(at + 1), None | Some(b' ' | b'[' | b'{'));
        match byte {
            b'(' => open.push(b')'),
            // After a space it more likely begins an array that lacks its colon or comma.
            b'[' if !follows_space || !open.is_empty() => {
                open.push(b']');
                is_broken = true;
            }
            b')' | b']' if !open.is_empty() => _ = open.pop().filter(|&closer| closer == byte)?,
            b',' if !open.is_empty() => is_broken = true,
            b':' if !ends_name => {}
            b'#' if !follows_space => {}
            b',' | b'[' | b']' | b'{' | b'}' | b':' | b'#' => {
                end = at;
                break;
            }
            _ => {}
        }
    }
    open.is_empty().then(|| (text[..end].trim_end_matches(' ').len(), is_broken))
}

fn message(line: &str, items: &[Range<usize>]) -> String {
    let in_quotes = |item: &str| format!("\"{}\"", item.replace('\\', "\\\\").replace('"', "\\\""));
    let first = &line[items[0].clone()];
    let cause = if first.contains('[') { "a bracket" } else { "a comma" };
    let (mut cured, mut copied) = (String::new(), 0);
    for item in items {
        cured.extend([&line[copied..item.start], &in_quotes(&line[item.clone()])]);
        copied = item.end;
    }
    cured.push_str(&line[copied..]);
    let cure = match cured.trim() {
        whole if whole.chars().count() <= LONGEST_SHOWN => excerpt(whole, LONGEST_SHOWN),
        _ => in_quotes(&excerpt(first, LONGEST_SHOWN)),
    };
    format!(
        "inside `[...]` or `{{...}}` {cause} ends an item, which cuts {} short; put {} in quotes: \
         `{cure}`",
        quoted(first),
        if items.len() > 1 { "such items" } else { "it" }
    )
}
