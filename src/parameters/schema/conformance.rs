//! A deck checked against the valid settings, and respelt as the JSON that serde expects.

use std::borrow::Cow;

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::hints::{meanings, missing_colon, unknown_name, unknown_setting};
use super::shape::{List, Range, Setting, Shape};
use super::verbosity::{VERBOSE_OBJECT, Verbosity, verbose_object};
use crate::parameters::error::{MOST_SHOWN, Remark, quoted};
use crate::parameters::formats::teuchos_array;
use crate::parameters::names::{is_slip, nearest, same};
use crate::parameters::number::{boolean, finite, whole};
use crate::parameters::tree::{Content, Flaw, Kind, ParameterList, ParameterValue};

/// What checking found, beside the values.
#[derive(Default)]
pub(in crate::parameters) struct Checked {
    pub mistakes: Vec<Remark>,
    pub warnings: Vec<Remark>,
    /// Each `VerboseObject` in use, with the path of the list that holds it.
    pub verbosities: Vec<(Vec<String>, Verbosity)>,
    /// The paths of the values that were dropped, or replaced by stand-ins.
    pub losses: Vec<Vec<String>>,
    /// The path of each misspelt setting that was read all the same, and the path that it meant.
    pub slips: Vec<(Vec<String>, Vec<String>)>,
}

/// The valid part of a deck, with declared names and typed values, and what is wrong with the rest.
pub(in crate::parameters) fn check(deck: &ParameterList, root: &List) -> (Value, Checked) {
    let mut checker =
        Checker { root, path: Vec::new(), is_strict: true, found: Checked::default() };
    let values = checker.list(deck, root, &ParameterList::new().into());
    (values.into(), checker.found)
}

struct Checker<'a> {
    root: &'a List,
    path: Vec<String>,
    /// Whether a mistake here refuses the deck. Only then is it safe to guess what was meant.
    is_strict: bool,
    found: Checked,
}

/// The entries of a list by the declared name of their setting.
type Given<'a> = IndexMap<&'a str, (&'a Setting, Cow<'a, ParameterValue>)>;

impl Checker<'_> {
    fn value(&mut self, value: &ParameterValue, shape: &Shape) -> Option<Value> {
        let checked = match value.flaw {
            Some(Flaw::Garbled) => None,
            _ => self.sound_value(value, shape),
        };
        if checked.is_none() || value.flaw.is_some() {
            self.found.losses.push(self.path.clone());
        }
        checked
    }

    /// As `value`, for one whose name or place others rely on.
    fn value_or_stand_in(&mut self, value: &ParameterValue, shape: &Shape) -> Option<Value> {
        self.value(value, shape).or_else(|| shape.stand_in().filter(|_| self.is_strict))
    }

    fn sound_value(&mut self, value: &ParameterValue, shape: &Shape) -> Option<Value> {
        if let Some((item, why)) = cut_by_comma(value) {
            self.complain(item, why.to_owned());
            return None;
        }
        let result = match (shape, &value.content) {
            (Shape::Any, _) => Ok(untyped(value)),
            (Shape::Either(shapes), _) => return self.either(value, shapes, shape),
            (Shape::List(list), Content::List(given)) => return self.list(given, list, value),
            (Shape::List(list), _) if value.is_empty() || is_null(value) => {
                return self.list(&ParameterList::new(), list, value);
            }
            (Shape::List(list), _) => Err(not_a_list(value, list, shape)),
            (Shape::Array { item, length }, _) => return self.array(value, item, length, shape),
            (_, Content::Scalar(given)) if self.is_full() => scalar(&given.text, shape, false),
            (_, Content::Scalar(given)) => scalar(&given.text, shape, true),
            _ => Err(value.is_not(&shape.describe())),
        };
        result.map_err(|why| self.complain(value, why)).ok()
    }

    /// The first variant that takes the value, among those of its form.
    fn either(&mut self, value: &ParameterValue, shapes: &[Shape], whole: &Shape) -> Option<Value> {
        let has_form = |shape: &&Shape| match (shape, &value.content) {
            (Shape::Any, _) | (Shape::List(_), Content::List(_)) => true,
            (Shape::Array { .. }, content) => matches!(content, Content::Array(_)),
            (shape, content) => {
                !matches!(shape, Shape::List(_)) && matches!(content, Content::Scalar(_))
            }
        };
        let mut candidates: Vec<_> = shapes.iter().filter(has_form).collect();
        if candidates.is_empty() {
            candidates.extend(shapes.iter().find(|shape| matches!(shape, Shape::Array { .. })));
        }
        let mut best: Option<(Option<Value>, Checked)> = None;
        for shape in candidates {
            let (result, found) = self.aside(|checker| checker.value(value, shape));
            if best.as_ref().is_none_or(|(_, best)| found.mistakes.len() < best.mistakes.len()) {
                best = Some((result, found));
            }
        }
        let Some((result, found)) = best else {
            self.complain(value, value.is_not(&whole.describe()));
            return None;
        };
        let is_usable = found.mistakes.is_empty() || self.is_strict;
        self.keep(found);
        result.filter(|_| is_usable)
    }

    /// One value may stand for an array of one, and Teuchos's `{1, 2}` may be written as text.
    fn array(
        &mut self,
        value: &ParameterValue,
        item: &Shape,
        length: &Range,
        whole: &Shape,
    ) -> Option<Value> {
        let items = match &value.content {
            Content::Array(items) => items.as_slice(),
            _ if value.is_empty() || is_null(value) => &[],
            Content::Scalar(given) => {
                match teuchos_array(&given.text, Kind::Text, value.place.as_ref()) {
                    Some(array) => return self.array(&array, item, length, whole),
                    None => std::slice::from_ref(value),
                }
            }
            Content::List(_) => {
                self.complain(value, value.is_not(&whole.describe()));
                return None;
            }
        };
        if !length.contains(items.len() as f64) {
            self.complain(
                value,
                format!("has {} items, but needs {}", items.len(), length.describe()),
            );
            return None;
        }
        let check = |(index, given): (usize, _)| {
            // Texts are checked one by one later, but numbers against their neighbours.
            self.within(&index.to_string(), |it| match item {
                Shape::Text => it.value_or_stand_in(given, item),
                _ => it.value(given, item),
            })
        };
        let checked: Vec<_> = items.iter().enumerate().map(check).collect();
        checked.into_iter().collect()
    }

    fn list(
        &mut self,
        given: &ParameterList,
        list: &List,
        whole: &ParameterValue,
    ) -> Option<Value> {
        let values = if list.is_lenient {
            self.leniently("ignored", |checker| checker.entries(given, list, whole))
        } else {
            self.entries(given, list, whole)
        };
        let mut required = list.settings.iter().filter(|setting| setting.is_required);
        required.all(|setting| values.contains_key(&setting.name)).then(|| values.into())
    }

    fn entries(
        &mut self,
        entries: &ParameterList,
        list: &List,
        whole: &ParameterValue,
    ) -> Map<String, Value> {
        let mut values = Map::new();
        let (mut given, mut unknown) = (Given::new(), Vec::new());
        for (name, value) in &entries.entries {
            // Where Rythmos checks nothing, it never sees a name with a stray space.
            let setting = list.setting(name).filter(|_| !list.is_lenient || name.trim() == name);
            let own = if list.named.is_some() { name.trim() } else { name };
            self.within(own, |checker| match (setting, &list.named) {
                (Some(setting), _) => checker.collect(&mut given, setting, value),
                (None, _) if same(name, VERBOSE_OBJECT) && value.as_list().is_some() => {
                    checker.verbosity(value)
                }
                (None, Some(shape)) => checker.named(&mut values, own, value, shape),
                (None, None) => unknown.push((name, value)),
            });
        }
        for (name, value) in unknown {
            self.unknown(&mut given, name, value, list);
        }
        for (setting, value) in given.values() {
            let checked =
                self.within(&setting.name, |checker| checker.setting(setting, value, list, &given));
            values.extend(checked.map(|checked| (setting.name.clone(), checked)));
        }
        for setting in list.settings.iter().filter(|setting| !given.contains_key(&*setting.name)) {
            if let (true, Some(default)) = (setting.is_default_inherited, &setting.default) {
                values.insert(setting.name.clone(), default.clone());
            } else if setting.is_required {
                self.complain(whole, format!("needs `{}`", setting.name));
            }
        }
        values
    }

    /// Adds an entry under a name of the user's own.
    fn named(
        &mut self,
        values: &mut Map<String, Value>,
        name: &str,
        value: &ParameterValue,
        shape: &Shape,
    ) {
        if let Some((key, _)) = name.split_once([':', '=']).filter(|_| value.is_empty()) {
            let key = key.trim();
            self.complain(value, format!("has no value; {}", missing_colon(key)));
            self.found.losses.push([&self.path[..self.path.len() - 1], &[key.into()]].concat());
            values.extend(shape.stand_in().filter(|_| self.is_strict).map(|it| (key.into(), it)));
        } else if values.contains_key(name) {
            self.complain(value, format!("repeated; {} is already set", quoted(name)));
        } else {
            values.extend(self.value_or_stand_in(value, shape).map(|it| (name.to_owned(), it)));
        }
    }

    /// Refuses a key that `list` does not declare. One that is plainly misspelt is read as what it
    /// means, so that its own mistakes are found and what depends on it can be checked.
    fn unknown<'a>(
        &mut self,
        given: &mut Given<'a>,
        name: &str,
        value: &'a ParameterValue,
        list: &'a List,
    ) {
        if self.is_full() {
            return self.within(name, |it| it.complain(value, "unknown setting".to_owned()));
        }
        self.within(name, |it| it.complain(value, unknown_setting(name, list, it.root)));
        let near = nearest(name, list.settings.iter().map(|setting| setting.name.as_str()));
        let near = near.filter(|near| is_slip(name, near) && !given.contains_key(near));
        match near.and_then(|near| list.setting(near)).filter(|_| self.is_strict) {
            Some(meant) if !value.is_empty() => {
                let path_to = |name: &str| [&self.path[..], &[name.to_owned()]].concat();
                self.found.slips.push((path_to(name), path_to(&meant.name)));
                self.collect(given, meant, value);
            }
            _ => self.found.losses.extend(meanings(name, &self.path, list, self.root)),
        }
    }

    fn collect<'a>(
        &mut self,
        given: &mut Given<'a>,
        setting: &'a Setting,
        value: &'a ParameterValue,
    ) {
        match given.get_mut(&*setting.name) {
            None => _ = given.insert(&setting.name, (setting, Cow::Borrowed(value))),
            Some((_, first)) if value.overrides => first.to_mut().merge(value),
            Some((_, first)) => {
                let line = first.place.as_ref().map(|place| format!(" on line {}", place.line));
                let why = format!(
                    "repeated; `{}` is already set{}",
                    setting.name,
                    line.unwrap_or_default()
                );
                self.complain(value, why);
                if self.is_strict {
                    first.to_mut().absorb(value.clone());
                }
            }
        }
    }

    fn setting(
        &mut self,
        setting: &Setting,
        value: &ParameterValue,
        list: &List,
        given: &Given<'_>,
    ) -> Option<Value> {
        if setting.is_optional && is_null(value) {
            return None;
        }
        if let Some((key, _)) = &setting.selected_by
            && let Some(selected) = selected(key, list, given).filter(|&name| name != setting.name)
        {
            if holds_settings(value) {
                self.warn(value, format!("not used, since `{key}` is `{selected}`"));
            }
            return self.leniently("not used", |checker| {
                let checked = checker.value(value, &setting.shape);
                let mistakes = std::mem::take(&mut checker.found.mistakes);
                checker.found = Checked { mistakes, ..Checked::default() };
                checked
            });
        }
        if let Some(reason) = setting.inert.as_ref().filter(|_| holds_settings(value)) {
            self.warn(value, format!("has no effect: {reason}"));
        }
        self.value(value, &setting.shape)
    }

    fn verbosity(&mut self, value: &ParameterValue) {
        let Some(given) = value.as_list() else { return };
        let values = self.entries(given, verbose_object(), value);
        let holder = self.path[..self.path.len() - 1].to_vec();
        self.found.verbosities.extend(serde_json::from_value(values.into()).map(|it| (holder, it)));
    }

    fn within<R>(&mut self, name: &str, action: impl FnOnce(&mut Self) -> R) -> R {
        self.path.push(name.to_owned());
        let result = action(self);
        self.path.pop();
        result
    }

    /// Runs a check whose findings the caller may keep or drop.
    fn aside<R>(&mut self, action: impl FnOnce(&mut Self) -> R) -> (R, Checked) {
        let before = std::mem::take(&mut self.found);
        let result = action(self);
        (result, std::mem::replace(&mut self.found, before))
    }

    fn keep(&mut self, found: Checked) {
        self.found.mistakes.extend(found.mistakes);
        self.found.warnings.extend(found.warnings);
        self.found.verbosities.extend(found.verbosities);
        self.found.losses.extend(found.losses);
        self.found.slips.extend(found.slips);
    }

    /// Runs a check whose mistakes are only warnings, which begin with `outcome`.
    fn leniently<R>(&mut self, outcome: &str, action: impl FnOnce(&mut Self) -> R) -> R {
        let was_strict = std::mem::replace(&mut self.is_strict, false);
        let (result, mut found) = self.aside(action);
        self.is_strict = was_strict;
        let soften = |it: Remark| Remark { message: format!("{outcome}: {}", it.message), ..it };
        found.warnings.extend(found.mistakes.drain(..).take(MOST_SHOWN).map(soften));
        self.keep(Checked { losses: Vec::new(), ..found });
        result
    }

    /// Past this, mistakes are only counted, so the search for hints is not worth its time.
    fn is_full(&self) -> bool {
        self.found.mistakes.len() >= MOST_SHOWN
    }

    fn complain(&mut self, value: &ParameterValue, why: String) {
        self.found.mistakes.push(Remark::new(&self.path, value.place.as_ref(), why));
    }

    fn warn(&mut self, value: &ParameterValue, why: String) {
        self.found.warnings.push(Remark::new(&self.path, value.place.as_ref(), why));
    }
}

/// The first half of an item such as `[max(a, b)]` or `{f(x, y): 1}`, with the cure. The reader lets
/// these pass, since they are no mistake in the lists of an application.
fn cut_by_comma(value: &ParameterValue) -> Option<(&ParameterValue, &str)> {
    let is_unclosed = |text: &str| text.matches('(').count() > text.matches(')').count();
    let half = match &value.content {
        Content::Array(items) => items.iter().find(|item| item.as_text().is_some_and(is_unclosed)),
        Content::List(list) => {
            list.entries.iter().find(|(name, it)| it.is_empty() && is_unclosed(name)).map(|it| it.1)
        }
        Content::Scalar(_) => None,
    }?;
    Some((half, half.place.as_ref()?.broken_item()?))
}

/// The member that the setting `key` picks, unless its value is a mistake.
fn selected<'a>(key: &str, list: &'a List, given: &Given<'_>) -> Option<&'a str> {
    let selector = list.setting(key)?;
    match given.get(key) {
        Some((_, value)) => selector.shape.option(value.as_text()?),
        None => selector.default.as_ref()?.as_str(),
    }
}

fn scalar(text: &str, shape: &Shape, wants_hint: bool) -> Result<Value, String> {
    let bounded = |value: f64, range: &Range| match range.contains(value) {
        true => Ok(()),
        false => Err(format!("must be {}, but is {}", range.describe(), quoted(text))),
    };
    match shape {
        Shape::Bool => boolean(text).map(Value::from),
        Shape::Number(range) => finite(text).and_then(|x| bounded(x, range).map(|()| x.into())),
        Shape::Integer(range) => {
            let n = whole(text)?;
            bounded(n as f64, range)?;
            let number = serde_json::Number::from_i128(n).map(Value::from);
            number.ok_or_else(|| format!("{} is too large for a whole number", quoted(text)))
        }
        Shape::Options(options) => shape.option(text).map(Value::from).ok_or_else(|| {
            let names: Vec<_> = options.iter().map(|(name, _)| name.as_str()).collect();
            let hint = if wants_hint { unknown_name(text, &names) } else { String::new() };
            format!("{} is not an option; {hint}", quoted(text))
        }),
        _ => Ok(text.into()),
    }
}

fn not_a_list(value: &ParameterValue, list: &List, shape: &Shape) -> String {
    let option = value.as_text().and_then(|text| {
        list.settings.iter().find_map(|it| Some(format!("{}: {}", it.name, it.shape.option(text)?)))
    });
    let hint = option.map(|option| format!("; did you mean `{{{option}}}`?")).unwrap_or_default();
    value.is_not(&shape.describe()) + &hint
}

fn is_null(value: &ParameterValue) -> bool {
    matches!(value.as_text(), Some("null" | "~"))
}

/// Whether a value says anything, beyond empty sublists and how verbose to be.
fn holds_settings(value: &ParameterValue) -> bool {
    value.as_list().is_none_or(|list| {
        list.entries
            .iter()
            .any(|(name, value)| !same(name, VERBOSE_OBJECT) && holds_settings(value))
    })
}

/// A value for which the schema has no type, with the type that it was written with.
fn untyped(value: &ParameterValue) -> Value {
    match &value.content {
        Content::Scalar(scalar) => match scalar.standard() {
            (Kind::Text, text) => text.into(),
            (_, text) => text.parse().unwrap_or_else(|_| text.into()),
        },
        Content::Array(items) => items.iter().map(untyped).collect(),
        Content::List(list) => list.names().zip(list.entries.values().map(untyped)).collect(),
    }
}
