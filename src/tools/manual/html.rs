//! The manual as one HTML page, with the hierarchy and a search box beside it.

use pulldown_cmark::{Event, Options, Parser};

use super::markdown::{INTRODUCTION, TITLE, body};
use super::outline::Outline;

pub fn page(outline: &Outline<'_>) -> String {
    let address = |index: usize| format!("#{}", outline.sections[index].id);
    let mut sections = String::new();
    for (index, section) in outline.sections.iter().enumerate() {
        let (title, body) = (text(&section.title()), render(&body(outline, index, &address)));
        sections +=
            &format!("<section id=\"{}\">\n<h2>{title}</h2>\n{body}</section>\n", section.id);
    }
    format!(
        include_str!("page.html"),
        title = TITLE,
        style = include_str!("page.css"),
        hierarchy = hierarchy(outline, 0),
        introduction = render(INTRODUCTION),
        sections = sections,
        script = include_str!("search.js"),
    )
}

fn hierarchy(outline: &Outline<'_>, parent: usize) -> String {
    let item = |child: usize| {
        let section = &outline.sections[child];
        let link = format!("<a href=\"#{}\">{}</a>", section.id, text(&section.title()));
        match outline.below(child).next() {
            None => format!("<li>{link}</li>\n"),
            Some(_) => format!(
                "<li><details><summary>{link}</summary>\n{}</details></li>\n",
                hierarchy(outline, child)
            ),
        }
    };
    format!("<ul>\n{}</ul>", outline.below(parent).map(item).collect::<String>())
}

/// What looks like a tag in a doc comment stays text.
fn render(markdown: &str) -> String {
    to_html(Parser::new_ext(markdown, Options::ENABLE_TABLES).map(|event| match event {
        Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
        _ => event,
    }))
}

fn text(text: &str) -> String {
    to_html(std::iter::once(Event::Text(text.into())))
}

fn to_html<'a>(events: impl Iterator<Item = Event<'a>>) -> String {
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    html
}
