//! An event whose expressions are read but not yet compiled.

use crate::equations::backend::Assignments;
use crate::equations::graph::{Graph, Id};
use crate::model::{Crossing, EventSection, Times};

/// What makes an event fire.
#[derive(Clone)]
pub(in crate::equations) enum Cue {
    /// A value that changes sign.
    Value(Id),
    /// A node that is 1 or 0.
    Condition(Id),
    Times(Times<Id>),
}

impl Cue {
    pub fn nodes_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        let nodes: Vec<_> = match self {
            Self::Value(node) | Self::Condition(node) => vec![node],
            Self::Times(Times::Listed(times)) => times.iter_mut().collect(),
            Self::Times(Times::Periodic { every, from, until }) => {
                [every].into_iter().chain(from).chain(until).collect()
            }
        };
        nodes.into_iter()
    }

    /// `lower` is given each expression with its path inside the event. It returns the node, and
    /// whether that is a condition.
    pub fn read<'d>(
        section: &'d EventSection,
        mut lower: impl FnMut(&[&str], &'d str) -> (Id, bool),
    ) -> Self {
        if section.has_when() {
            let (node, is_condition) = lower(&["When"], &section.when);
            return if is_condition { Self::Condition(node) } else { Self::Value(node) };
        }
        let mut read = |key, text: &'d Option<String>| text.as_ref().map(|it| lower(&[key], it).0);
        if let Some(every) = read("Every", &section.every) {
            let (from, until) = (read("From", &section.from), read("Until", &section.until));
            return Self::Times(Times::Periodic { every, from, until });
        }
        let texts = section.at.iter().flat_map(|at| at.texts()).enumerate();
        let times = texts.map(|(index, text)| lower(&["At", &index.to_string()], text).0);
        Self::Times(Times::Listed(times.collect()))
    }
}

pub(in crate::equations) struct EventDraft<'d> {
    /// As it is reported, such as `spike[3]`.
    pub name: String,
    /// As the deck has it, such as `spike[i]`.
    pub key: &'d str,
    pub section: &'d EventSection,
    pub cue: Cue,
    pub set: Assignments,
}

impl EventDraft<'_> {
    /// Replaces each of its nodes that has no index.
    pub fn open(&mut self, mut opened: impl FnMut(Id) -> Id) {
        let single = self.set.single.iter_mut().map(|it| &mut it.1);
        self.cue.nodes_mut().chain(single).for_each(|node| *node = opened(*node));
    }

    /// What is wrong with it, and the key to blame if there is one.
    pub fn mistake(&self, graph: &Graph) -> Option<(Option<&'static str>, String)> {
        self.section.mistake().or_else(|| match &self.cue {
            Cue::Condition(_) if self.section.direction != Crossing::Both => {
                let message = "a condition fires whenever it turns true, so it takes no \
                               `Direction`; leave that out, and write `x > 1` for x rising through \
                               1, or `x < 1` for x falling through it";
                Some((Some("Direction"), message.to_owned()))
            }
            Cue::Times(times) => {
                let (key, _) = times.each().into_iter().find(|it| !graph.is_fixed(*it.1))?;
                let message = format!(
                    "`{key}` is settled before the run, so it cannot use `t`, a state, or a \
                     parameter that an event sets; for times that change, write \
                     `When: t >= next` and move `next` in a `Set`"
                );
                Some((Some(key), message))
            }
            _ => None,
        })
    }
}
