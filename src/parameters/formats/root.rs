//! The single top-level key of Teuchos YAML, which names the root and is no part of any path.

use crate::parameters::names::same;
use crate::parameters::tree::{Content, ParameterList};

pub const ANONYMOUS: &str = "ANONYMOUS";

/// The lists of a deck that can stand alone, and so must not be taken for the root's name.
const OWN_LISTS: [&str; 15] = [
    "Model",
    "Events",
    "Responses",
    "Integrator Settings",
    "Integration Control Strategy Selection",
    "Stepper Settings",
    "Interpolation Buffer Settings",
    "Nonlinear Solver Selection",
    "Linear Solver Selection",
    "Sensitivity Settings",
    "Output",
    "Convergence",
    "Parallel",
    "Sweep",
    "Restart",
];

/// The lists at the root of an application's deck that hold the Rythmos settings.
const PIRO_LISTS: [&str; 4] = ["Piro", "Solution Control", "Rythmos", "Rythmos Solver"];

pub fn has_directive(text: &str) -> bool {
    let mut lines = text.lines().map(str::trim_start);
    lines
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .is_some_and(|line| line.starts_with("%YAML"))
}

/// Whether the list is one key that names the root. Teuchos does not require its header, so without
/// one the key counts as the root's name when the lists of a deck stand below it.
pub fn is_wrapped(list: &ParameterList, has_directive: bool) -> bool {
    let is_in = |names: &[&str], name: &str| names.iter().any(|known| same(known, name));
    let Some((key, inner)) = list.sublists().next().filter(|_| list.entries.len() == 1) else {
        return false;
    };
    let holds = |names: &[&str]| inner.sublists().any(|(name, _)| is_in(names, name));
    key == ANONYMOUS
        || !is_in(&OWN_LISTS, key)
            && (has_directive
                || !is_in(&PIRO_LISTS, key) && (holds(&OWN_LISTS) || holds(&PIRO_LISTS)))
}

pub fn unwrap(mut list: ParameterList, has_directive: bool) -> ParameterList {
    if is_wrapped(&list, has_directive)
        && let Some((name, value)) = list.entries.pop()
        && let Content::List(inner) = value.content
    {
        return ParameterList { root_name: Some(name), ..*inner };
    }
    list
}
