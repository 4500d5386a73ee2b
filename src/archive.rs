//! The record behind adjoint checkpoints and restart files: numbers, in named sections.
//!
//! An *essential* section holds what a run cannot go on without, so its layout is part of the restart
//! format. An *advisory* one holds what a heuristic has learnt. It is passed over when it is missing,
//! unknown or of another length, so a heuristic can come, go or change with no new format. Give it a
//! new name when its numbers change their meaning.

use std::borrow::Cow;

/// Some numbers, and the sections inside.
#[derive(Debug, Clone, Default)]
pub(crate) struct Section {
    pub name: Cow<'static, str>,
    /// Whether the section around this one is useless without it.
    pub is_essential: bool,
    pub words: Vec<f64>,
    pub parts: Vec<Section>,
}

impl Section {
    /// The memory that it takes.
    pub fn bytes(&self) -> usize {
        let parts: usize = self.parts.iter().map(Self::bytes).sum();
        size_of::<Self>() + size_of::<f64>() * self.words.capacity() + parts
    }
}

/// A sequence of numbers that is either being written or being read back.
///
/// A component lists its state once, in one `persist` method that serves both directions, so
/// saving and loading cannot drift apart.
#[derive(Debug, Clone, Default)]
pub struct Archive {
    /// While loading, the parts are removed as they are read.
    section: Section,
    /// The next word to read; `None` while saving.
    cursor: Option<usize>,
    damaged: bool,
    /// The first essential part that could not be loaded.
    misfit: Option<String>,
}

impl Archive {
    /// What `persist` lists.
    pub(crate) fn save(persist: impl FnOnce(&mut Self)) -> Section {
        let mut archive = Self::default();
        persist(&mut archive);
        archive.section.words.shrink_to_fit();
        archive.section
    }

    /// Has `persist` read a section. Fails with the name of an essential part that is missing, unknown
    /// or of another length.
    pub(crate) fn load(section: Section, persist: impl FnOnce(&mut Self)) -> Result<(), String> {
        let mut archive = Self { section, cursor: Some(0), ..Self::default() };
        persist(&mut archive);
        let Self { section, cursor, damaged, misfit } = archive;
        let unread = section.parts.iter().find(|part| part.is_essential);
        match misfit.or_else(|| unread.map(|part| part.name.to_string())) {
            Some(part) => Err(part),
            None if damaged || cursor != Some(section.words.len()) => Err(section.name.into()),
            None => Ok(()),
        }
    }

    /// How many of these words `persist` reads, unless it runs out of them.
    pub(crate) fn measure(words: &[f64], persist: impl FnOnce(&mut Self)) -> Option<usize> {
        let section = Section { words: words.to_vec(), ..Section::default() };
        let mut archive = Self { section, cursor: Some(0), ..Self::default() };
        persist(&mut archive);
        archive.cursor.filter(|_| !archive.damaged)
    }

    /// Saves or loads a section without which the present one is useless.
    pub(crate) fn essential(&mut self, name: &'static str, mut persist: impl FnMut(&mut Self)) {
        self.part(name, true, &mut persist);
    }

    /// Saves or loads a section that can be done without. If it cannot be loaded whole, what
    /// `persist` lists stays as it was.
    pub(crate) fn advisory(&mut self, name: &'static str, mut persist: impl FnMut(&mut Self)) {
        self.part(name, false, &mut persist);
    }

    fn part(&mut self, name: &'static str, is_essential: bool, persist: &mut dyn FnMut(&mut Self)) {
        if !self.is_loading() {
            let part = Section { name: name.into(), is_essential, ..Self::save(persist) };
            return self.section.parts.push(part);
        }
        let parts = &mut self.section.parts;
        let part = parts.iter().position(|part| part.name == name).map(|at| parts.swap_remove(at));
        if is_essential {
            let loaded =
                part.map_or_else(|| Err(name.to_owned()), |part| Self::load(part, persist));
            self.misfit = self.misfit.take().or(loaded.err());
        } else if let Some(part) = part {
            let before = Self::save(&mut *persist);
            if Self::load(part, &mut *persist).is_err() {
                self.damaged |= Self::load(before, persist).is_err();
            }
        }
    }

    /// Saves or loads sections that were made earlier, in their order, as the only parts of this one.
    pub(crate) fn sections(&mut self, sections: &mut Vec<Section>) {
        if self.is_loading() {
            *sections = std::mem::take(&mut self.section.parts);
        } else {
            self.section.parts.clone_from(sections);
        }
    }

    /// Whether values flow from the archive into the component.
    pub fn is_loading(&self) -> bool {
        self.cursor.is_some()
    }

    /// Saves or loads a slice whose length the component already knows.
    pub fn numbers(&mut self, values: &mut [f64]) {
        let Some(cursor) = &mut self.cursor else {
            return self.section.words.extend_from_slice(values);
        };
        match self.section.words.get(*cursor..*cursor + values.len()) {
            Some(saved) => {
                values.copy_from_slice(saved);
                *cursor += saved.len();
            }
            None => self.damaged = true,
        }
    }

    /// Saves or loads one number.
    pub fn number(&mut self, value: &mut f64) {
        self.numbers(std::slice::from_mut(value));
    }

    /// Saves or loads a count.
    pub fn count(&mut self, value: &mut usize) {
        self.index(value, usize::MAX);
    }

    /// Saves or loads a count that may not pass `largest`, as when it indexes an array.
    pub fn index(&mut self, value: &mut usize, largest: usize) {
        let mut word = *value as f64;
        self.number(&mut word);
        self.damaged |= word as usize > largest;
        *value = largest.min(word as usize);
    }

    /// Saves or loads a flag.
    pub fn flag(&mut self, value: &mut bool) {
        let mut word = usize::from(*value);
        self.index(&mut word, 1);
        *value = word == 1;
    }

    /// Saves or loads a vector together with its length.
    pub fn vector(&mut self, values: &mut Vec<f64>) {
        let mut len = values.len();
        let largest = if self.is_loading() { self.section.words.len() } else { len };
        self.index(&mut len, largest);
        values.resize(len, 0.0);
        self.numbers(values);
    }

    /// Saves or loads a list. A flag goes before each item, so that no saved count is trusted with an allocation.
    pub(crate) fn list<T: Clone>(
        &mut self,
        list: &mut Vec<T>,
        blank: T,
        item: fn(&mut Archive, &mut T),
    ) {
        if self.is_loading() {
            list.clear();
        }
        for index in 0.. {
            let mut has_more = index < list.len();
            self.flag(&mut has_more);
            if !has_more {
                return;
            }
            list.resize(list.len().max(index + 1), blank.clone());
            item(self, &mut list[index]);
        }
    }

    /// Saves or loads a text.
    pub(crate) fn text(&mut self, text: &mut String) {
        let mut codes = text.chars().map(|c| u32::from(c).into()).collect();
        self.vector(&mut codes);
        *text = codes.iter().filter_map(|&code| char::from_u32(code as u32)).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::{Archive, Section};

    /// As an earlier release might have saved it.
    fn saved() -> Section {
        Archive::save(|archive| {
            archive.essential("clock", |archive| archive.number(&mut 1.0));
            archive.advisory("deleted", |archive| archive.number(&mut 2.0));
            archive.advisory("changed", |archive| archive.number(&mut 3.0));
            archive.advisory("kept", |archive| archive.number(&mut 4.0));
        })
    }

    #[test]
    fn a_heuristic_may_come_go_or_change() {
        let (mut clock, mut kept, mut added, mut changed) = (0.0, 0.0, 7.0, [8.0, 9.0]);
        let loaded = Archive::load(saved(), |archive| {
            archive.advisory("kept", |archive| archive.number(&mut kept));
            archive.advisory("added", |archive| archive.number(&mut added));
            archive.advisory("changed", |archive| {
                changed.iter_mut().for_each(|it| archive.number(it))
            });
            archive.essential("clock", |archive| archive.number(&mut clock));
        });
        assert_eq!((loaded, clock, kept, added, changed), (Ok(()), 1.0, 4.0, 7.0, [8.0, 9.0]));
    }

    #[test]
    fn an_essential_section_must_be_read_whole() {
        let read = |name, len| {
            Archive::load(saved(), |archive| {
                archive.essential(name, |archive| archive.numbers(&mut vec![0.0; len]));
            })
        };
        assert_eq!(read("clock", 0), Err("clock".to_owned()));
        assert_eq!(read("clock", 2), Err("clock".to_owned()));
        assert_eq!(read("state", 1), Err("state".to_owned()));
        assert_eq!(Archive::load(saved(), |_| {}), Err("clock".to_owned()));
    }
}
