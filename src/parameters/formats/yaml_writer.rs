//! A list as YAML that versions 1.1 and 1.2 read alike.

use super::decode::needs_escapes;
use super::dialect::plain_kind;
use super::quotes::is_curly;
use crate::parameters::tree::{Content, Kind, ParameterList, ParameterValue};

/// YAML limits a key without `?` to 1024 characters.
const LONGEST_SIMPLE_KEY: usize = 1000;

pub fn write(list: &ParameterList, depth: usize) -> String {
    let mut out = String::new();
    block(&mut out, list, depth);
    out
}

fn block(out: &mut String, list: &ParameterList, depth: usize) {
    let indent = "  ".repeat(depth);
    for (name, value) in &list.entries {
        match text(name) {
            key if key.len() > LONGEST_SIMPLE_KEY => {
                out.extend([&indent, "? ", &key, "\n", &indent, ":"])
            }
            key => out.extend([&indent, &key, ":"]),
        }
        match &value.content {
            Content::List(sublist) if !sublist.is_empty() => {
                out.push('\n');
                block(out, sublist, depth + 1);
            }
            Content::Array(items) if items.iter().any(needs_own_line) => {
                out.push('\n');
                for item in items {
                    out.extend([&indent, "  - ", &inline(item, false), "\n"]);
                }
            }
            _ => out.extend([" ", &inline(value, false), "\n"]),
        }
    }
}

fn needs_own_line(item: &ParameterValue) -> bool {
    item.as_text().is_none_or(|text| text.contains([' ', '=']))
}

fn inline(value: &ParameterValue, in_brackets: bool) -> String {
    let bracketed = |it: &str| if it.contains([',', '?']) { double_quoted(it) } else { text(it) };
    match &value.content {
        Content::Scalar(scalar) => match scalar.standard() {
            (Kind::Text, it) if in_brackets => bracketed(&it),
            (Kind::Text, it) => text(&it),
            (_, it) => it.into_owned(),
        },
        Content::Array(items) => {
            let items: Vec<_> = items.iter().map(|item| inline(item, true)).collect();
            format!("[{}]", items.join(", "))
        }
        Content::List(list) => {
            let entry = |(name, value): (&String, _)| {
                format!("{}: {}", bracketed(name), inline(value, true))
            };
            format!("{{{}}}", list.entries.iter().map(entry).collect::<Vec<_>>().join(", "))
        }
    }
}

fn text(text: &str) -> String {
    let is_word = |word: &&str| word.eq_ignore_ascii_case(text);
    // Other readers have more spellings of numbers and dates, but none with `=` or a letter first.
    let starts_safely = text.starts_with(|c: char| c.is_alphabetic() || "_(".contains(c))
        || text.starts_with(|c: char| c.is_ascii_digit()) && text.contains(['=', '*']);
    let is_plain = starts_safely
        && !text.ends_with(' ')
        && !text.contains([':', '#', '[', ']', '{', '}'])
        && !needs_escapes(text)
        && !text.split([',', '-']).any(|part| part.trim_start().starts_with(is_curly))
        && plain_kind(text) == Kind::Text
        && !["on", "off", "null"].iter().any(is_word);
    if is_plain { text.to_owned() } else { double_quoted(text) }
}

fn double_quoted(text: &str) -> String {
    let only_ascii = needs_escapes(text);
    let mut out = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => out.extend(['\\', c]),
            '\n' => out.push_str("\\n"),
            ' '..='~' => out.push(c),
            _ if !only_ascii => out.push(c),
            ..='\u{ffff}' => out.push_str(&format!("\\u{:04x}", u32::from(c))),
            _ => out.push_str(&format!("\\U{:08x}", u32::from(c))),
        }
    }
    out + "\""
}
