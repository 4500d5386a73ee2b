//! A list as Teuchos XML.

use super::arrays::split_items;
use super::decode::needs_escapes;
use super::xml_reader::ARRAY;
use crate::parameters::tree::{Content, Kind, ParameterList, ParameterValue};

pub fn write(list: &ParameterList) -> String {
    let mut out = String::from("<ParameterList>\n");
    list.entries.iter().for_each(|(name, value)| entry(&mut out, name, value, 1));
    out + "</ParameterList>\n"
}

fn entry(out: &mut String, name: &str, value: &ParameterValue, depth: usize) {
    let (indent, name) = ("  ".repeat(depth), escaped(name));
    if let Some((kind, text)) = on_one_line(value) {
        let text = escaped(&text);
        out.push_str(&format!(
            "{indent}<Parameter name=\"{name}\" type=\"{kind}\" value=\"{text}\"/>\n"
        ));
        return;
    }
    out.push_str(&format!("{indent}<ParameterList name=\"{name}\""));
    if let Content::Array(items) = &value.content {
        out.push_str(&format!(" type=\"{ARRAY}\">\n"));
        for (index, item) in items.iter().enumerate() {
            entry(out, &index.to_string(), item, depth + 1);
        }
    } else {
        out.push_str(">\n");
        for (name, value) in value.as_list().into_iter().flat_map(|list| &list.entries) {
            entry(out, name, value, depth + 1);
        }
    }
    out.extend([&indent, "</ParameterList>\n"]);
}

/// The type and the text of a value that one `<Parameter>` can hold.
fn on_one_line(value: &ParameterValue) -> Option<(String, String)> {
    match &value.content {
        Content::List(_) => None,
        Content::Scalar(_) => {
            common_type([value]).map(|(kind, texts)| (kind.to_owned(), texts.concat()))
        }
        Content::Array(items) => {
            let flat = braces(items).map(|(kind, text)| (format!("Array({kind})"), text));
            flat.or_else(|| matrix(items))
        }
    }
}

fn matrix(rows: &[ParameterValue]) -> Option<(String, String)> {
    let rows = rows
        .iter()
        .map(|row| if let Content::Array(row) = &row.content { Some(row) } else { None });
    let rows: Vec<_> = rows.collect::<Option<_>>()?;
    let columns = rows.first()?.len();
    if columns == 0 || rows.iter().any(|row| row.len() != columns) {
        return None;
    }
    let (kind, text) = braces(rows.iter().copied().flatten())?;
    Some((format!("TwoDArray({kind})"), format!("{}x{columns}:{text}", rows.len())))
}

fn braces<'a>(
    items: impl IntoIterator<Item = &'a ParameterValue>,
) -> Option<(&'static str, String)> {
    let (kind, texts) = common_type(items)?;
    let body = texts.join(", ");
    let reads_back = texts.is_empty()
        || !body.is_empty() && split_items(&body).into_iter().map(str::trim).eq(&texts);
    reads_back.then(|| (kind, format!("{{{body}}}")))
}

/// The Teuchos type that holds all of these scalars, and their spellings.
fn common_type<'a>(
    items: impl IntoIterator<Item = &'a ParameterValue>,
) -> Option<(&'static str, Vec<String>)> {
    let (mut common, mut texts) = (None, Vec::new());
    for item in items {
        let Content::Scalar(scalar) = &item.content else { return None };
        let (kind, text) = scalar.standard();
        common = match (common.unwrap_or(kind), kind) {
            (Kind::Int, Kind::Double) | (Kind::Double, Kind::Int) => Some(Kind::Double),
            (before, _) if before == kind => Some(kind),
            _ => return None,
        };
        texts.push(text.into_owned());
    }
    let name = match common.unwrap_or(Kind::Double) {
        Kind::Bool => "bool",
        Kind::Int if texts.iter().all(|text| text.parse::<i32>().is_ok()) => "int",
        Kind::Int => "long long",
        Kind::Double => "double",
        Kind::Text => "string",
    };
    Some((name, texts))
}

fn escaped(text: &str) -> String {
    let only_ascii = needs_escapes(text);
    let mut out = String::new();
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            ' '..='~' => out.push(c),
            _ if !only_ascii => out.push(c),
            // XML has no way to write these.
            '\0'..='\u{8}' | '\u{b}' | '\u{c}' | '\u{e}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => {
                out.push(char::REPLACEMENT_CHARACTER);
            }
            _ => out.push_str(&format!("&#{};", u32::from(c))),
        }
    }
    out
}
