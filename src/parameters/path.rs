//! Getting, setting and removing values by path.

use std::path::{Path, PathBuf};

use super::convert::FromParameter;
use super::error::{InputError, Remark};
use super::names::same;
use super::own_names::find_names;
use super::place::Place;
use super::tree::{Content, ParameterList, ParameterValue};

/// The names in a path. There is at least one.
pub(super) fn split(path: &str) -> Vec<String> {
    let mut names = Vec::new();
    let mut name = String::new();
    // A `/` between brackets divides a subscript.
    let mut depth = 0_usize;
    let last_bracket = path.trim_matches('/').rfind(']');
    let mut chars = path.trim_matches('/').char_indices().peekable();
    while let Some((place, c)) = chars.next() {
        let is_fraction = name.ends_with(|c: char| c.is_ascii_digit())
            && chars.peek().is_some_and(|(_, next)| next.is_ascii_digit());
        match c {
            '[' if Some(place) < last_bracket => depth += 1,
            ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        match c {
            '\\' if chars.next_if(|&(_, next)| next == '/').is_some() => name.push('/'),
            '/' if !is_fraction && depth == 0 => names.push(std::mem::take(&mut name)),
            _ => name.push(c),
        }
    }
    names.push(name);
    names.iter().map(|name| name.trim().to_owned()).collect()
}

fn unspaced(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| !c.is_whitespace())
}

impl ParameterList {
    /// The value at a path, or `None` if there is none. A name that is not there exactly as spelt
    /// matches one that differs in letter case, spaces, `_` or `-`.
    ///
    /// # Errors
    /// When the value is not a `T`.
    pub fn get<T: FromParameter>(&self, path: &str) -> Result<Option<T>, InputError> {
        let names = self.below_root(path);
        let convert = |value: &ParameterValue| {
            T::from_parameter(value)
                .map_err(|why| InputError(vec![Remark::new(&names, value.place.as_ref(), why)]))
        };
        self.descend(&names).map(convert).transpose()
    }

    /// Whether there is a value or a sublist at a path.
    pub fn contains(&self, path: &str) -> bool {
        self.descend(&self.below_root(path)).is_some()
    }

    /// Sets the value at a path, and makes the sublists that lead to it.
    ///
    /// It overrides any other spelling of the same setting. Names of your own, such as the
    /// parameters `k` and `K`, stay distinct.
    pub fn set(&mut self, path: &str, value: impl Into<ParameterValue>) -> &mut Self {
        self.put(&self.below_root(path), value.into());
        self
    }

    /// Removes the value or sublist at a path, and says whether there was one.
    pub fn remove(&mut self, path: &str) -> bool {
        self.take_at(&self.below_root(path)).is_some()
    }

    /// The names of a path, which may begin with the name of a Teuchos file's root.
    pub(super) fn below_root(&self, path: &str) -> Vec<String> {
        let mut names = split(path);
        let is_root = self.root_name.as_ref().is_some_and(|root| same(root, &names[0]));
        if is_root
            && names.len() > 1
            && self.entry(&names[0]).is_none()
            && self.entry(&names[1]).is_some()
        {
            names.remove(0);
        }
        names
    }

    pub(super) fn descend(&self, names: &[impl AsRef<str>]) -> Option<&ParameterValue> {
        let (first, rest) = names.split_first()?;
        let value = self.entry(first.as_ref())?;
        if rest.is_empty() { Some(value) } else { value.as_list()?.descend(rest) }
    }

    pub(super) fn take_at(&mut self, names: &[impl AsRef<str>]) -> Option<ParameterValue> {
        let (first, rest) = names.split_first()?;
        if rest.is_empty() {
            return self.take(first.as_ref());
        }
        let index = self.position(first.as_ref())?;
        let Content::List(list) = &mut self.entries[index].content else { return None };
        list.take_at(rest)
    }

    pub(super) fn put(&mut self, names: &[impl AsRef<str>], value: ParameterValue) {
        let Some((last, parents)) = names.split_last() else { return };
        let mut list = self;
        for (depth, name) in parents.iter().enumerate() {
            list = list.slot(name.as_ref(), depth == 0).make_list();
        }
        *list.slot(last.as_ref(), parents.is_empty()) = ParameterValue { overrides: true, ..value };
    }

    /// Lays `other` over this list, sublist by sublist.
    pub(super) fn merge(&mut self, other: &Self) {
        for (name, value) in &other.entries {
            self.slot(name, false).merge(value);
        }
    }

    /// The entry to overwrite. Another spelling is taken only where the name must be a setting's:
    /// at the root, or when it has several words. A single word may be the user's own, so it gets an
    /// entry of its own, and reading against the schema settles which it was.
    fn slot(&mut self, name: &str, is_root: bool) -> &mut ParameterValue {
        let is_setting = |key: &str| is_root || key.contains(' ') || name.contains(' ');
        let is_alike = |key: &String| match name.contains('[') {
            // Subscripts may be spaced at will, but their signs and the case of a name count.
            true => unspaced(key).eq(unspaced(name)),
            false => is_setting(key) && same(key, name),
        };
        let loosely = || self.entries.keys().rposition(is_alike);
        // A list built in code may be about to get both `ϕ` and `φ`; a file has had its say.
        let alike = || {
            let index = *find_names([name], self.entries.keys()).get(name)?;
            self.entries[index].place.is_some().then_some(index)
        };
        let found = self.entries.get_index_of(name).or_else(loosely).or_else(alike);
        let index = found.unwrap_or_else(|| {
            let empty = ParameterValue { overrides: true, ..Self::new().into() };
            self.entries.insert_full(name.to_owned(), empty).0
        });
        &mut self.entries[index]
    }

    /// The entries of the list at a path, in whichever spellings it has, each with whether it was
    /// set after the deck was read.
    #[cfg(feature = "cli")]
    pub(crate) fn names_at(&self, path: &[&str]) -> Vec<(&str, bool)> {
        let Some((first, rest)) = path.split_first() else {
            return self.entries.iter().map(|(name, it)| (name.trim(), it.overrides)).collect();
        };
        let lists = self.sublists().filter(|(name, _)| same(name, first));
        lists.flat_map(|(_, list)| list.names_at(rest)).collect()
    }

    /// Where the file is that the setting at a path calls `name`: beside the deck if the deck's file
    /// says so, and in the working directory if it was set afterwards.
    pub(crate) fn file_named(&self, path: &[&str], name: &Path) -> PathBuf {
        let mut values = self.spellings_of(path);
        values.retain(|value| value.as_text().is_some_and(|text| Path::new(text) == name));
        let places: Option<Vec<_>> = values.iter().map(|value| value.place.as_ref()).collect();
        let place = places.and_then(|places| places.last().copied());
        place.map_or_else(|| name.to_owned(), |place| place.source.folder.join(name))
    }

    /// The values at a path, in whichever spellings it has.
    fn spellings_of(&self, path: &[&str]) -> Vec<&ParameterValue> {
        let Some((first, rest)) = path.split_first() else { return Vec::new() };
        let values = self.entries.iter().filter(|(name, _)| same(name, first)).map(|(_, it)| it);
        if rest.is_empty() {
            return values.collect();
        }
        values.filter_map(ParameterValue::as_list).flat_map(|it| it.spellings_of(rest)).collect()
    }

    /// The place of the deepest value on a path that has one.
    fn place_of(&self, names: &[String]) -> Option<&Place> {
        let mut value = self.entry(names.first()?)?;
        let mut place = value.place.as_ref();
        for name in &names[1..] {
            let child = match &value.content {
                Content::List(list) => list.entry(name),
                Content::Array(items) => {
                    name.parse().ok().and_then(|index: usize| items.get(index))
                }
                Content::Scalar(_) => None,
            };
            let Some(child) = child else { break };
            value = child;
            place = value.place.as_ref().or(place.filter(|_| !value.overrides));
        }
        place
    }
}

impl ParameterValue {
    fn make_list(&mut self) -> &mut ParameterList {
        if self.as_list().is_none() {
            self.content = Content::List(Box::default());
        }
        match &mut self.content {
            Content::List(list) => list,
            _ => unreachable!("the content was just made a list"),
        }
    }

    pub(super) fn merge(&mut self, other: &Self) {
        match (&mut self.content, other.as_list()) {
            (Content::List(list), Some(over)) if !list.is_empty() => list.merge(over),
            _ => *self = Self { overrides: true, ..other.clone() },
        }
    }
}

impl InputError {
    /// Adds the file and line in `deck` to each mistake that was made with [`InputError::at`].
    #[must_use]
    pub fn locate(mut self, deck: &ParameterList) -> Self {
        let shown = self.0.iter_mut().take(super::error::MOST_SHOWN);
        for mistake in shown.filter(|mistake| mistake.place.is_none()) {
            mistake.place = deck.place_of(&mistake.path).cloned();
        }
        self
    }
}
