//! The text of each section, and the Markdown pages that hold them.

use serde_json::Value;

use super::outline::{Outline, Section, has_section};
use crate::parameters::member_notes;
use crate::parameters::schema::{Range, Setting, Shape, VERBOSE_OBJECT};

pub const TITLE: &str = "tempora parameter reference";

pub const INTRODUCTION: &str = "This reference is generated from the declarations that decks are \
    checked against. Setting names and options ignore letter case, and treat space, `_` and `-` \
    alike. `NAME` stands for a name that you choose.";

/// Gives the address of a section.
type Address<'a> = &'a dyn Fn(usize) -> String;

pub fn pages(outline: &Outline<'_>) -> Vec<(String, String)> {
    let sections = &outline.sections;
    let file =
        |page: usize| format!("{}.md", if page == 0 { "README" } else { &sections[page].id });
    let address = |index: usize| match sections[index].page {
        page if page == index => file(page),
        page => format!("{}#{}", file(page), sections[index].id),
    };
    let mut index =
        format!("# {TITLE}\n\n{INTRODUCTION}\n\n{}## Hierarchy\n\n", body(outline, 0, &address));
    hierarchy(outline, 0, 0, &address, &mut index);
    let mut pages = vec![(file(0), index)];
    for page in (1..sections.len()).filter(|&index| sections[index].page == index) {
        let mut text = String::new();
        for (index, section) in sections.iter().enumerate().filter(|(_, it)| it.page == page) {
            let mark = if index == page {
                "#".to_owned()
            } else {
                format!("<a id=\"{}\"></a>\n\n##", section.id)
            };
            text += &format!(
                "{mark} {}\n\n{}",
                escaped(&section.title()),
                body(outline, index, &address)
            );
        }
        pages.push((file(page), format!("{}\n", text.trim_end())));
    }
    pages
}

fn hierarchy(
    outline: &Outline<'_>,
    parent: usize,
    depth: usize,
    address: Address<'_>,
    out: &mut String,
) {
    for &child in &outline.sections[parent].children {
        *out += &format!("{}- {}\n", "  ".repeat(depth), link(outline, child, address));
        hierarchy(outline, child, depth + 1, address, out);
    }
}

/// Everything about a list but its heading.
pub fn body(outline: &Outline<'_>, index: usize, address: Address<'_>) -> String {
    let section = &outline.sections[index];
    let links = |indices: &[usize]| match indices {
        [] => "none".to_owned(),
        _ => indices
            .iter()
            .map(|&index| link(outline, index, address))
            .collect::<Vec<_>>()
            .join(", "),
    };
    let parents = if section.path == [VERBOSE_OBJECT] {
        "any list".to_owned()
    } else {
        links(&section.parents)
    };
    let mut facts = Vec::new();
    if index != 0 {
        facts.push(format!("- **Path:** {}", code(&section.path.join("/"))));
    }
    let selected_by =
        section.setting.and_then(|setting| Some((&setting.name, setting.selected_by.as_ref()?)));
    if let Some((name, (key, _))) = selected_by {
        facts.push(format!("- **Used when:** {}", code(&format!("{key}: {name}"))));
    }
    facts.push(format!(
        "- **Parent(s):** {parents}\n- **Child(ren):** {}",
        links(&section.children)
    ));
    let notes =
        selected_by.map(|(name, (_, family))| member_notes(family, name)).unwrap_or_default();
    let parts = [description(section), facts.join("\n"), table(section), notes];
    parts
        .iter()
        .map(|part| part.trim())
        .filter(|part| !part.is_empty())
        .flat_map(|part| [part, "\n\n"])
        .collect()
}

/// The field's doc comment says what the list is for there, and the struct's what it is.
fn description(section: &Section<'_>) -> String {
    let of_field = section.setting.map(meaning).unwrap_or_default();
    let of_struct = Some(&section.list.description).filter(|text| !of_field.contains(*text));
    format!("{of_field}\n\n{}", of_struct.map_or("", String::as_str))
}

fn table(section: &Section<'_>) -> String {
    let is_row = |shape: &Shape| !matches!(shape, Shape::List(_)) || !has_section(shape);
    let row = |name: &str, shape: &Shape, default: String, meaning: String| {
        let cells =
            [code(name), type_name(shape), default, allowed(shape), meaning + &options(shape)];
        let cell = |text: String| {
            text.split_whitespace().collect::<Vec<_>>().join(" ").replace('|', "\\|")
        };
        format!("| {} |\n", cells.map(cell).join(" | "))
    };
    let settings = section.list.settings.iter().filter(|setting| is_row(&setting.shape));
    let named = section.list.named.as_deref().filter(|shape| is_row(shape));
    let rows: String = settings
        .map(|setting| row(&setting.name, &setting.shape, default(setting), meaning(setting)))
        .chain(named.map(|shape| row("NAME", shape, String::new(), String::new())))
        .collect();
    if rows.is_empty() {
        return rows;
    }
    format!(
        "| Parameter | Type | Default | Allowed values | Meaning |\n|---|---|---|---|---|\n{rows}"
    )
}

pub fn meaning(setting: &Setting) -> String {
    match &setting.inert {
        Some(reason) => format!("{} Accepted, but has no effect: {reason}.", setting.description),
        None => setting.description.clone(),
    }
}

fn options(shape: &Shape) -> String {
    let Shape::Options(options) = shape else { return String::new() };
    let explained = options.iter().filter(|(_, meaning)| !meaning.is_empty());
    explained.map(|(name, meaning)| format!(" {}: {meaning}", code(name))).collect()
}

fn type_name(shape: &Shape) -> String {
    match shape {
        Shape::Any => "any".to_owned(),
        Shape::Bool => "bool".to_owned(),
        Shape::Integer(_) => "integer".to_owned(),
        Shape::Number(_) => "number".to_owned(),
        Shape::Text => "text".to_owned(),
        Shape::Options(_) => "option".to_owned(),
        Shape::Array { item, .. } => format!("array of {}", type_name(item)),
        Shape::List(list) => match &list.named {
            Some(shape) if list.settings.is_empty() => {
                format!("map from names to {}", type_name(shape))
            }
            _ => "list".to_owned(),
        },
        Shape::Either(shapes) => shapes.iter().map(type_name).collect::<Vec<_>>().join(" or "),
    }
}

fn allowed(shape: &Shape) -> String {
    match shape {
        Shape::Bool => "`true`, `false`".to_owned(),
        Shape::Integer(range) => {
            // The bounds of the integer's own type tell a reader nothing.
            let is_declared = |bound: &f64| bound.abs() < f64::from(i32::MAX);
            Range {
                min: range.min.filter(is_declared),
                max: range.max.filter(is_declared),
                ..*range
            }
            .describe()
        }
        Shape::Number(range) => range.describe(),
        Shape::Options(options) => {
            options.iter().map(|(name, _)| code(name)).collect::<Vec<_>>().join(", ")
        }
        Shape::Array { item, .. } => allowed(item),
        Shape::List(list) => list.named.as_deref().map(allowed).unwrap_or_default(),
        Shape::Either(shapes) => {
            let mut all: Vec<_> =
                shapes.iter().map(allowed).filter(|text| !text.is_empty()).collect();
            all.dedup();
            all.join("; ")
        }
        Shape::Any | Shape::Text => String::new(),
    }
}

fn default(setting: &Setting) -> String {
    match &setting.default {
        None if setting.is_required => "required".to_owned(),
        None => "not set".to_owned(),
        Some(Value::String(text)) if !text.is_empty() => code(text),
        Some(value) => code(&value.to_string()),
    }
}

fn link(outline: &Outline<'_>, index: usize, address: Address<'_>) -> String {
    format!("[{}]({})", escaped(&outline.sections[index].title()), address(index))
}

fn code(text: &str) -> String {
    if text.contains('`') { escaped(text) } else { format!("`{text}`") }
}

fn escaped(text: &str) -> String {
    text.chars()
        .flat_map(|c| "\\`*_[]<>&#~".contains(c).then_some('\\').into_iter().chain([c]))
        .collect()
}
