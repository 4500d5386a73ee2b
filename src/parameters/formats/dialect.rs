//! What Teuchos's YAML allows and the standard does not, respelt on the same lines.
//!
//! Teuchos needs no space after a colon or before a comment, and no `---` after `%YAML`. It has no
//! aliases or reserved characters. Text that means something in both keeps the standard's meaning.

use std::collections::HashSet;

use super::quotes::straight_length;
use crate::parameters::number::{parse_bool, parse_digits, parse_double};
use crate::parameters::tree::Kind;

/// The type of a scalar written without quotes.
pub fn plain_kind(text: &str) -> Kind {
    match (parse_digits(text), parse_double(text), parse_bool(text)) {
        (Some(_), ..) => Kind::Int,
        (_, Some(_), _) => Kind::Double,
        (.., Some(_)) => Kind::Bool,
        _ => Kind::Text,
    }
}

pub fn standardize(text: &str) -> String {
    let anchors = text.split('&').skip(1).map(first_word).filter(|name| !name.is_empty()).collect();
    let mut writer = Writer { out: String::new(), anchors, open: None, continued_from: None };
    for line in text.split('\n') {
        writer.line(line);
        writer.out.push('\n');
    }
    writer.out.pop();
    writer.out
}

struct Writer<'a> {
    out: String,
    anchors: HashSet<&'a str>,
    /// The column of the last name or dash.
    open: Option<usize>,
    /// Once a value has begun: the indentation from which a line continues it.
    continued_from: Option<usize>,
}

impl Writer<'_> {
    fn line(&mut self, line: &str) {
        let mut rest = line.trim_start_matches(' ');
        let indent = line.len() - rest.len();
        let is_marker = ["---", "..."].contains(&before_comment(line).trim_end());
        let is_continuation = self.continued_from.is_some_and(|least| indent >= least);
        if is_marker || is_continuation || rest.is_empty() || rest.starts_with(['#', '%', '\t']) {
            if is_continuation || !line.starts_with("%YAML") {
                self.out.push_str(line);
            }
            return;
        }
        while rest == "-" || rest.starts_with("- ") {
            self.open = Some(line.len() - rest.len());
            rest = rest[1..].trim_start();
        }
        let column = line.len() - rest.len();
        self.out.push_str(&line[..column]);
        let mut is_tight = false;
        // In an array, `- a:b` is a text to Teuchos too.
        if let Some(colon) = colon(rest, column == indent) {
            self.open = Some(column);
            (rest, is_tight) = self.name(rest, colon);
        }
        let has_value = !rest.is_empty() && !rest.starts_with('#');
        self.continued_from = has_value.then(|| self.open.map_or(0, |column| column + 1));
        self.value(rest, is_tight);
    }

    /// Writes a name, its colon and a space. Returns what follows, and whether the space is new.
    fn name<'t>(&mut self, text: &'t str, colon: usize) -> (&'t str, bool) {
        let (name, after) = text.split_at(colon + 1);
        self.out.extend([name, " "]);
        (after.trim_start(), !after.starts_with(' '))
    }

    /// A value `is_tight` against its colon only in Teuchos's dialect, where any `#` ends it.
    fn value(&mut self, text: &str, is_tight: bool) {
        let rest = if text.starts_with(['{', '[']) {
            self.bracketed(text)
        } else if text.starts_with(['"', '\'']) {
            self.copy(text, quoted_length(text))
        } else {
            let value = text[..text.find('#').unwrap_or(text.len())].trim_end();
            if is_tight || self.needs_quotes(value) || plain_kind(value) != Kind::Text {
                self.plain(value);
                &text[value.len()..]
            } else {
                self.copy(text, text.len())
            }
        };
        self.out.extend([if rest.starts_with('#') { " " } else { "" }, rest]);
    }

    /// Writes as much of `{...}` or `[...]` as it understands on this line, and returns the rest.
    fn bracketed<'t>(&mut self, mut rest: &'t str) -> &'t str {
        let (mut open, mut wants_name, mut is_named) = (Vec::new(), false, false);
        while let Some(c) = rest.chars().next() {
            match c {
                '{' | '[' => open.push(c),
                '}' | ']' => _ = open.pop(),
                ',' | ' ' | ':' => {}
                '#' | '&' | '!' => break,
                '"' | '\'' => {
                    (rest, wants_name) = (self.copy(rest, quoted_length(rest)), false);
                    continue;
                }
                _ => {
                    let end = rest.find([',', '[', ']', '{', '}']).unwrap_or(rest.len());
                    let piece = before_comment(&rest[..end]).trim_end();
                    if !is_named && let Some(colon) = colon(piece, wants_name) {
                        (rest, is_named) = (self.name(rest, colon).0, true);
                    } else {
                        self.plain(piece);
                        rest = &rest[piece.len()..];
                    }
                    continue;
                }
            }
            rest = self.copy(rest, 1);
            if open.is_empty() {
                break;
            } else if c != ' ' {
                wants_name = matches!(c, '{' | ',') && open.last() == Some(&'{');
                is_named = c == ':';
            }
        }
        rest
    }

    fn plain(&mut self, value: &str) {
        if self.needs_quotes(value) {
            self.out.extend(["'", &value.replace('\'', "''"), "'"]);
        } else {
            self.out.push_str(value);
        }
    }

    /// In a file that has anchors, an unknown `*name` is a misspelt alias rather than a text.
    fn needs_quotes(&self, value: &str) -> bool {
        let Some(name) = value.strip_prefix('*') else { return value.starts_with('@') };
        let is_word = name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c));
        !(self.anchors.contains(first_word(name)) || is_word && !self.anchors.is_empty())
    }

    fn copy<'t>(&mut self, text: &'t str, length: usize) -> &'t str {
        self.out.push_str(&text[..length]);
        &text[length..]
    }
}

fn first_word(text: &str) -> &str {
    &text[..text.find([' ', '\n', ',', '[', ']', '{', '}']).unwrap_or(text.len())]
}

fn before_comment(text: &str) -> &str {
    text.split_once(" #").map_or(text, |(before, _)| before)
}

/// The length of the quoted text that `text` begins with, in which `''` is one quote.
pub fn quoted_length(text: &str) -> usize {
    let has_escapes = text.starts_with('"');
    let mut length = straight_length(text, has_escapes);
    while !has_escapes && text[length..].starts_with('\'') {
        length += straight_length(&text[length..], false);
    }
    length
}

/// Where the colon is, if the text begins with a name. It needs a space after it unless it
/// `may_be_tight`.
pub fn colon(text: &str, may_be_tight: bool) -> Option<usize> {
    if text.starts_with(['"', '\'']) {
        let after = text[quoted_length(text)..].trim_start();
        return after.starts_with(':').then(|| text.len() - after.len());
    } else if text.starts_with(['{', '[', '#', '&', '!', '?']) {
        return None;
    }
    let text = before_comment(text);
    let spaced = text.find(": ").or_else(|| text.strip_suffix(':').map(str::len));
    let (name, value) = text.split_once(':')?;
    let is_name =
        name.starts_with(|c: char| c.is_alphabetic() || c == '_') && !name.contains(['=', '#']);
    // `C:\out`, `C:/out` and `file://out` are values, on a line of their own.
    let is_path = value.starts_with('\\')
        || value.starts_with("//")
        || name.len() == 1 && value.starts_with('/');
    let hides_colons = value.starts_with(['"', '\'', '{', '['])
        || value.split(':').next().is_some_and(|it| it.contains('#'));
    let is_tight = may_be_tight && is_name && !is_path && (spaced.is_none() || hides_colons);
    if is_tight { Some(name.len()) } else { spaced }
}
