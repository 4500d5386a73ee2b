//! One of Piro's two lists, from which settings are taken until none should be left.

use super::find::Found;
use super::output::Rearranged;
use crate::parameters::convert::FromParameter;
use crate::parameters::error::{MOST_SHOWN, quoted};
use crate::parameters::names::same;
use crate::parameters::schema::{List, VERBOSE_OBJECT, unknown_name};
use crate::parameters::tree::{ParameterList, ParameterValue};

const UNREAD: &str = "Piro does not read it either";
const MASS: &str = "the model's mass matrix is used as it is";
const INERT: [(&str, &str); 9] = [
    ("Alpha", UNREAD),
    ("Beta", UNREAD),
    ("Max State Error", UNREAD),
    ("Name", UNREAD),
    ("Stepper Method", UNREAD),
    ("Rythmos Builder", UNREAD),
    ("Invert Mass Matrix", MASS),
    ("Lump Mass Matrix", MASS),
    ("Constant Mass Matrix", MASS),
];

pub struct Wrapper<'a> {
    path: &'a [&'a str],
    rest: ParameterList,
    /// The names asked for so far, which are the valid ones.
    valid: Vec<&'static str>,
}

impl<'a> Wrapper<'a> {
    pub fn new(found: &'a Found<'a>, own: &List) -> Self {
        let mut rest = found.list.clone();
        if found.path.is_empty() {
            // Piro's list is the deck's root, so tempora's own lists stand among its settings.
            rest.entries.retain(|name, _| own.setting(name).is_none());
        }
        Self { path: &found.path, rest, valid: Vec::new() }
    }

    pub fn path_of<'b>(&'b self, name: &'b str) -> Vec<&'b str> {
        [self.path, &[name]].concat()
    }

    pub fn has(&self, name: &str) -> bool {
        self.rest.entry(name).is_some()
    }

    pub fn take(&mut self, name: &'static str) -> Option<ParameterValue> {
        self.valid.push(name);
        // An override in another spelling stands after the value that it replaces.
        let first = self.rest.entries.keys().position(|key| same(key, name))?;
        let (_, mut value) = self.rest.entries.shift_remove_index(first)?;
        self.rest.entries.retain(|key, later| {
            let is_override = later.overrides && same(key, name);
            if is_override {
                value.merge(later);
            }
            !is_override
        });
        Some(value)
    }

    pub fn sublist(&mut self, name: &'static str, out: &mut Rearranged) -> Option<ParameterList> {
        let value = self.take(name)?;
        ParameterList::from_parameter(&value)
            .map_err(|why| out.complain(&self.path_of(name), &value, why))
            .ok()
    }

    /// Our name for the option that the deck picks, from pairs of Piro's name and ours.
    pub fn option(
        &mut self,
        name: &'static str,
        options: &[(&str, &str)],
        out: &mut Rearranged,
    ) -> Option<ParameterValue> {
        let value = self.take(name)?;
        let given = value.as_text().unwrap_or_default();
        let ours = options.iter().find(|(piro, ours)| same(piro, given) || same(ours, given));
        if ours.is_none() {
            let hint =
                unknown_name(given, &options.iter().map(|&(piro, _)| piro).collect::<Vec<_>>());
            out.complain(
                &self.path_of(name),
                &value,
                format!("{} is not an option; {hint}", quoted(given)),
            );
        }
        ours.map(|&(_, ours)| ParameterValue::from(ours).placed(value.place))
    }

    /// Takes the settings that both lists share, and reports what is left.
    pub fn finish(mut self, out: &mut Rearranged) {
        let levels = [
            ("VERB_DEFAULT", "default"),
            ("VERB_NONE", "none"),
            ("VERB_LOW", "low"),
            ("VERB_MEDIUM", "medium"),
            ("VERB_HIGH", "high"),
            ("VERB_EXTREME", "extreme"),
        ];
        if let Some(verbose) = self.take(VERBOSE_OBJECT) {
            out.fill(&[VERBOSE_OBJECT], verbose);
        }
        if let Some(level) = self.option("Verbosity Level", &levels, out) {
            out.fill(&[VERBOSE_OBJECT, "Verbosity Level"], level);
        }
        for (name, reason) in INERT {
            if let Some(value) = self.take(name).filter(|value| !value.is_empty()) {
                out.warn(&self.path_of(name), &value, format!("has no effect: {reason}"));
            }
        }
        for (name, value) in self.rest.entries.iter().take(MOST_SHOWN) {
            let why = match self.valid.iter().find(|valid| same(valid, name)) {
                Some(valid) => format!("repeated; `{valid}` is already set"),
                None => format!("unknown setting; {}", unknown_name(name, &self.valid)),
            };
            out.complain(&self.path_of(name), value, why);
        }
    }
}
