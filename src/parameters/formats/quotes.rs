//! The curly quotes that word processors put around values, made straight again.
//!
//! A quote counts only where a value begins and ends, since `’` is also a prime.

use std::borrow::Cow;

const DOUBLE: [char; 6] = ['“', '”', '„', '«', '»', '"'];
const SINGLE: [char; 4] = ['‘', '’', '‚', '\''];

/// What a message about malformed text adds when its line has curly quotes.
pub fn hint(line: &str) -> Option<&'static str> {
    line.contains(['“', '”', '„', '‘']).then_some("; replace the curly quotes with straight ones")
}

pub fn is_curly(c: char) -> bool {
    !c.is_ascii() && (DOUBLE.contains(&c) || SINGLE.contains(&c))
}

/// Splits text that begins with a quote into what it quotes and what follows, which must pass
/// `may_follow`.
fn split_quoted(text: &str, may_follow: impl Fn(&str) -> bool) -> Option<(&str, &str)> {
    let kind = [&DOUBLE[..], &SINGLE].into_iter().find(|&kind| text.starts_with(kind))?;
    let body = text.strip_prefix(kind)?;
    let mut splits =
        body.match_indices(kind).map(|(at, quote)| (&body[..at], &body[at + quote.len()..]));
    splits.find(|(_, after)| may_follow(after.trim_start()))
}

/// The length of the text in straight quotes that `text` begins with; all of it if none closes it.
pub fn straight_length(text: &str, has_escapes: bool) -> usize {
    let (quote, mut bytes) = (text.as_bytes()[0], text.bytes().enumerate().skip(1));
    while let Some((at, byte)) = bytes.next() {
        if byte == quote {
            return at + 1;
        } else if byte == b'\\' && has_escapes {
            bytes.next();
        }
    }
    text.len()
}

/// YAML with the same lines, and straight quotes around its names and values.
pub fn straighten_yaml(text: &str) -> Cow<'_, str> {
    if !text.contains(is_curly) {
        return text.into();
    }
    let mut out = String::with_capacity(text.len());
    text.split_inclusive('\n').for_each(|line| straighten_yaml_line(line, &mut out));
    out.into()
}

fn straighten_yaml_line(mut rest: &str, out: &mut String) {
    let ends_value = |after: &str| after.is_empty() || after.starts_with([',', ']', '}', ':', '#']);
    let mut may_begin = true;
    while let Some(c) = rest.chars().next() {
        let mut length = c.len_utf8();
        if may_begin && is_curly(c) {
            let Some((value, after)) = split_quoted(rest, ends_value) else { break };
            out.extend(["'", &value.replace('\'', "''"), "'"]);
            (rest, may_begin) = (after, false);
            continue;
        } else if may_begin && matches!(c, '"' | '\'') {
            length = straight_length(rest, c == '"');
        }
        may_begin = matches!(c, ':' | '-' | '[' | '{' | ',') || may_begin && c == ' ';
        out.push_str(&rest[..length]);
        rest = &rest[length..];
    }
    out.push_str(rest);
}

/// XML with straight quotes around its attributes, and every other byte where it was.
pub fn straighten_xml(text: String) -> String {
    if !text.contains(is_curly) {
        return text;
    }
    let mut out = String::with_capacity(text.len());
    text.split_inclusive('<').for_each(|tag| straighten_tag(tag, &mut out));
    out
}

fn straighten_tag(mut rest: &str, out: &mut String) {
    let ends_value = |after: &str| {
        let after_name = after.trim_start_matches(|c: char| c.is_ascii_alphabetic());
        let value = after_name.trim_start().strip_prefix('=').filter(|_| after_name != after);
        let is_quoted = |it: &str| it.starts_with(DOUBLE) || it.starts_with(SINGLE);
        after.starts_with("/>")
            || after.strip_prefix('>').is_some_and(|it| ["", "<"].contains(&it.trim()))
            || value.map(str::trim_start).is_some_and(is_quoted)
    };
    while let Some(equals) = rest.find('=') {
        let value = rest[equals + 1..].trim_start();
        out.push_str(&rest[..rest.len() - value.len()]);
        rest = value;
        if let Some(opener) = rest.chars().next().filter(|&c| is_curly(c)) {
            let Some((value, after)) = split_quoted(rest, ends_value) else { break };
            let closer = rest.len() - after.len() - value.len() - opener.len_utf8();
            let [before, behind] = [opener.len_utf8(), closer].map(|bytes| " ".repeat(bytes - 1));
            out.extend([&before, "\"", value, "\"", &behind]);
            rest = after;
        } else if rest.starts_with(['"', '\'']) {
            let (quoted, after) = rest.split_at(straight_length(rest, false));
            out.push_str(quoted);
            rest = after;
        }
    }
    out.push_str(rest);
}
