//! Teuchos XML to a list that remembers its lines.

use std::sync::Arc;

use roxmltree::{Document, Error, Node, ParsingOptions};

use super::arrays::teuchos_array;
use super::{Reading, limits, quotes};
use crate::parameters::error::{InputError, MOST_SHOWN, Remark, quoted};
use crate::parameters::place::{Place, Source};
use crate::parameters::tree::{Flaw, Kind, ParameterList, ParameterValue};

/// The `type` of a `ParameterList` that stands for an array which Teuchos's braces cannot hold.
pub const ARRAY: &str = "Array";

pub fn read(source: &Arc<Source>) -> Reading<ParameterList> {
    // The parser compares each attribute of a tag with all the others.
    const MOST_ATTRIBUTES: usize = 64;
    let text = quotes::straighten_xml(blank_comments(&source.text));
    let mut offset = 0;
    for tag in text.split('<') {
        if count_quoted(tag) > MOST_ATTRIBUTES {
            let why = format!("this tag has more than the limit of {MOST_ATTRIBUTES} attributes");
            return Err(InputError::on(source.line_at(offset), why));
        }
        offset += tag.len() + 1;
    }
    if text.matches(',').count() > limits::VALUES {
        return Err(InputError::new(format!("{}: {}", source.name, limits::too_many())));
    }
    let options =
        ParsingOptions { nodes_limit: limits::VALUES as u32, ..ParsingOptions::default() };
    let document = Document::parse_with_options(&text, options)
        .map_err(|error| syntax_error(source, &error))?;
    let root = document.root_element();
    let mut reader = Reader { source, path: Vec::new(), mistakes: Vec::new() };
    if !root.has_tag_name("ParameterList") {
        let why = format!("expected <ParameterList>, found {}", quoted(root.tag_name().name()));
        return Err(InputError::on(reader.place(root), why));
    }
    let list = reader.list(root)?;
    let root_name = root.attribute("name").map(str::to_owned);
    Ok((ParameterList { root_name, ..list }, reader.mistakes))
}

/// Replaces comments and the declaration with spaces, byte for byte. Teuchos allows what XML does
/// not: `--` inside a comment, and text before the declaration.
fn blank_comments(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find('<') {
        out.push_str(&rest[..start]);
        rest = &rest[start..];
        let marks =
            [("<!--", "-->"), ("<?", "?>")].into_iter().find(|(open, _)| rest.starts_with(open));
        let Some((open, close)) = marks else {
            out.push('<');
            rest = &rest[1..];
            continue;
        };
        let Some(length) = rest[open.len()..].find(close) else { break };
        let (comment, after) = rest.split_at(open.len() + length + close.len());
        out.extend(comment.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' }));
        rest = after;
    }
    out + rest
}

fn count_quoted(mut tag: &str) -> usize {
    let mut count = 0;
    while let Some(start) = tag.find(['"', '\'']) {
        tag = tag[start + 1..].split_once(&tag[start..=start]).map_or("", |(_, after)| after);
        count += 1;
    }
    count
}

fn syntax_error(source: &Arc<Source>, error: &Error) -> InputError {
    let whole = |why: &str| InputError::new(format!("{}: {why}", source.name));
    let hint = match error {
        Error::DtdDetected => {
            return whole(
                "a deck cannot have a DOCTYPE: entity expansion is limited to XML's own, such as `&lt;`",
            );
        }
        Error::NodesLimitReached => return whole(&limits::too_many()),
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            return whole(
                "the file ends before its last </ParameterList>, or inside a tag or comment",
            );
        }
        Error::InvalidChar(_, b'<', _) | Error::InvalidAttributeValue(_) => {
            "; close the quotes, and write `<` inside them as `&lt;`"
        }
        Error::MalformedEntityReference(_) => "; write `&` as `&amp;`",
        _ => "",
    };
    let place = source.line(error.pos().row as usize);
    let hint = quotes::hint(place.text()).unwrap_or(hint);
    InputError::on(place, format!("not valid XML: {error}{hint}"))
}

struct Reader<'a> {
    source: &'a Arc<Source>,
    path: Vec<String>,
    mistakes: Vec<Remark>,
}

impl<'a> Reader<'a> {
    fn list(&mut self, element: Node<'a, '_>) -> Result<ParameterList, InputError> {
        if self.path.len() > limits::DEPTH {
            return Err(InputError::on(self.place(element), limits::too_deep()));
        }
        let mut list = ParameterList::new();
        for (position, child) in element.children().filter(Node::is_element).enumerate() {
            let tag = child.tag_name().name();
            match (tag, child.attribute("name")) {
                ("Parameter", None) => {
                    self.complain(child, "<Parameter> needs a `name`".to_owned())
                }
                ("Parameter" | "ParameterList", name) => {
                    // Teuchos names a nameless list by its position among all the elements.
                    let name = name.map_or_else(|| format!("child{position}"), str::to_owned);
                    self.path.push(name.clone());
                    self.entry(&mut list, &name, child)?;
                    self.path.pop();
                }
                // Teuchos writes these beside the values.
                ("Validators" | "Dependencies", _) => {}
                _ => self.complain(
                    child,
                    format!("expected <Parameter> or <ParameterList>, found {}", quoted(tag)),
                ),
            }
        }
        Ok(list)
    }

    fn entry(
        &mut self,
        list: &mut ParameterList,
        name: &str,
        element: Node<'a, '_>,
    ) -> Result<(), InputError> {
        let value = if element.has_tag_name("Parameter") {
            self.parameter(element)
        } else if element.attribute("type") == Some(ARRAY) {
            self.list(element)?.entries.into_values().collect::<Vec<_>>().into()
        } else {
            self.list(element)?.into()
        };
        let value = value.placed(Some(self.place(element)));
        match list.entries.get_mut(name) {
            Some(first) if first.as_list().is_some() || element.has_tag_name("ParameterList") => {
                let line = first.place.as_ref().map_or(0, |place| place.line);
                self.complain(element, format!("repeated; this list is already on line {line}"));
                first.absorb(value);
            }
            // A repeated parameter overwrites, as in Teuchos.
            _ => _ = list.entries.insert(name.to_owned(), value),
        }
        Ok(())
    }

    /// A value that does not suit its type is kept as text. It is a mistake only if a setting
    /// receives it, and not in an application's own lists.
    fn parameter(&mut self, element: Node<'_, '_>) -> ParameterValue {
        if let Some(inner) = element.children().find(Node::is_element) {
            self.complain(
                inner,
                "stands inside a <Parameter>, which should end with `/>`".to_owned(),
            );
        }
        let content = element.children().filter_map(|it| it.text().filter(|_| it.is_text()));
        let content = content.map(str::trim).find(|text| !text.is_empty());
        let (Some(text), None) = (element.attribute("value"), content) else {
            let why = content.map_or_else(
                || "<Parameter> needs a `value`".to_owned(),
                |text| {
                    format!("{} stands between the tags; a value belongs in `value`", quoted(text))
                },
            );
            self.complain(element, why);
            return ParameterValue { flaw: Some(Flaw::Garbled), .."".into() };
        };
        let declared = element.attribute("type").unwrap_or("string").trim().to_lowercase();
        let item_type =
            declared.split_once("array").map(|(_, item)| item.trim_matches(['(', ')', ' ']));
        let kind = match item_type.unwrap_or(&declared) {
            "bool" => Kind::Bool,
            "double" | "float" => Kind::Double,
            name if ["int", "long", "short"].iter().any(|word| name.contains(word)) => Kind::Int,
            _ => Kind::Text,
        };
        let array = item_type.and_then(|_| teuchos_array(text, kind, Some(&self.place(element))));
        array.unwrap_or_else(|| ParameterValue::scalar(text, kind))
    }

    fn place(&self, element: Node<'_, '_>) -> Place {
        self.source.line_at(element.range().start)
    }

    fn complain(&mut self, element: Node<'_, '_>, why: String) {
        if self.mistakes.len() <= MOST_SHOWN {
            self.mistakes.push(Remark::new(&self.path, Some(&self.place(element)), why));
        }
    }
}
