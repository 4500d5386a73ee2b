//! The manual's sections: one for each distinct list, with its parents and children.

use std::collections::HashMap;

use crate::parameters::schema::{List, Setting, Shape, VERBOSE_OBJECT, verbose_object};

/// A list with more sublists than this starts a page of its own.
const MOST_SUBLISTS_ON_A_SHARED_PAGE: usize = 12;

/// The sections in reading order. The first is the deck's root.
pub struct Outline<'a> {
    pub sections: Vec<Section<'a>>,
    /// The section for each declaration, by a text that tells declarations apart.
    known: HashMap<String, usize>,
}

pub struct Section<'a> {
    /// Its anchor, and the name of its file if it starts a page.
    pub id: String,
    /// The first path that leads to it. A name that the user chooses is `NAME`.
    pub path: Vec<&'a str>,
    pub list: &'a List,
    /// The setting whose value it is.
    pub setting: Option<&'a Setting>,
    /// The section that starts its page.
    pub page: usize,
    pub parents: Vec<usize>,
    pub children: Vec<usize>,
}

impl<'a> Outline<'a> {
    pub fn new(root: &'a List) -> Self {
        let mut outline = Self { sections: Vec::new(), known: HashMap::new() };
        outline.add(Vec::new(), root, None, None);
        outline.add(vec![VERBOSE_OBJECT], verbose_object(), None, Some(0));
        outline
    }

    /// The children that stand below this section in the hierarchy, rather than below another parent.
    pub fn below(&self, index: usize) -> impl Iterator<Item = usize> {
        let children = self.sections[index].children.iter().copied();
        children.filter(move |&child| self.sections[child].parents[0] == index)
    }

    fn add(
        &mut self,
        path: Vec<&'a str>,
        list: &'a List,
        setting: Option<&'a Setting>,
        parent: Option<usize>,
    ) {
        let new = self.sections.len();
        let declaration = format!("{:?} {list:?} {setting:?}", path.last());
        let index = *self.known.entry(declaration).or_insert(new);
        if index == new {
            let sublists = sublists(list);
            let starts_page = path.len() <= 1 || sublists.len() > MOST_SUBLISTS_ON_A_SHARED_PAGE;
            let page =
                parent.filter(|_| !starts_page).map_or(new, |parent| self.sections[parent].page);
            let (id, parents, children) = (self.unused_id(&path), Vec::new(), Vec::new());
            self.sections.push(Section {
                id,
                path: path.clone(),
                list,
                setting,
                page,
                parents,
                children,
            });
            for (name, list, setting) in sublists {
                self.add([&path[..], &[name]].concat(), list, setting, Some(new));
            }
        }
        if let Some(parent) = parent {
            self.sections[index].parents.push(parent);
            self.sections[parent].children.push(index);
        }
    }

    /// The shortest end of the path that no other section has taken.
    fn unused_id(&self, path: &[&str]) -> String {
        let ends = (0..path.len()).rev().map(|start| slug(&path[start..].join(" ")));
        let numbered = (1..)
            .map(|number| if number == 1 { "deck".to_owned() } else { format!("list-{number}") });
        let is_unused =
            |id: &String| !id.is_empty() && self.sections.iter().all(|section| section.id != *id);
        ends.chain(numbered).find(is_unused).unwrap_or_default()
    }
}

impl Section<'_> {
    pub fn title(&self) -> String {
        match self.path[..] {
            [] => "Deck".to_owned(),
            [.., parent, "NAME"] => format!("{parent}/NAME"),
            [.., name] => name.to_owned(),
        }
    }
}

/// Whether a value is documented in a section of its own, rather than as a row of its parent's
/// table. A plain map from the user's names to numbers or text needs only the row.
pub fn has_section(shape: &Shape) -> bool {
    shape.list().is_some_and(|list| {
        !list.settings.is_empty() || list.named.as_deref().is_none_or(has_section)
    })
}

fn sublists(list: &List) -> Vec<(&str, &List, Option<&Setting>)> {
    let declared =
        list.settings.iter().map(|setting| (&*setting.name, &setting.shape, Some(setting)));
    let all = declared.chain(list.named.as_deref().map(|shape| ("NAME", shape, None)));
    let documented = all.filter(|(_, shape, _)| has_section(shape));
    documented.filter_map(|(name, shape, setting)| Some((name, shape.list()?, setting))).collect()
}

fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase()
}
