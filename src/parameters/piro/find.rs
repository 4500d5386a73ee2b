//! Where the Rythmos settings sit in a deck, and in which layout.

use super::output::Rearranged;
use crate::parameters::error::{InputError, quoted};
use crate::parameters::names::same;
use crate::parameters::schema::{List, unknown_name};
use crate::parameters::tree::ParameterList;

#[derive(Clone, Copy, PartialEq)]
pub enum Layout {
    /// The IntegratorBuilder's own list.
    Builder,
    /// Piro's `Rythmos Solver`, which holds the builder's list as `Rythmos`.
    Solver,
    /// Piro's older `Rythmos`.
    Flat,
}

pub struct Found<'a> {
    pub path: Vec<&'a str>,
    pub layout: Layout,
    pub list: &'a ParameterList,
    /// Piro's own list, which also holds `NOX`.
    pub parent: Option<&'a ParameterList>,
}

/// The Rythmos settings, or `None` for a deck that is in the builder's layout from its root.
pub fn find<'a>(
    deck: &'a ParameterList,
    sublist: Option<&str>,
    valid: &List,
    out: &mut Rearranged,
) -> Result<Option<Found<'a>>, InputError> {
    let (path, parent, list) = match sublist {
        Some(sublist) => follow(deck, sublist)?,
        None => (Vec::new(), None, deck),
    };
    let name = path.last().copied().or(deck.root_name.as_deref()).unwrap_or_default();
    let mut all = Vec::new();
    match layout_of(name, list, path.is_empty()) {
        Some(layout) => all.push(Found { path: path.clone(), layout, list, parent }),
        None => {
            search(list, &path, &|name| path.is_empty() && valid.setting(name).is_some(), &mut all)
        }
    }
    prefer_as_piro_does(&mut all, deck, out);
    let is_application = ["Piro", "Solution Control"].iter().any(|name| deck.entry(name).is_some());
    match (all.len(), sublist) {
        (0, None) if !is_application => Ok(None),
        (0, None) => Err(InputError::new(
            "this application's deck has no `Rythmos` or `Rythmos Solver` list",
        )),
        (0, Some(sublist)) => Err(InputError::new(format!(
            "the sublist {} holds no Rythmos settings",
            quoted(sublist)
        ))),
        (1, _) => Ok(all.pop().inspect(|found| warn_if_steady(found, out))),
        _ => {
            let paths: Vec<_> =
                all.iter().take(20).map(|found| quoted(&found.path.join("/"))).collect();
            Err(InputError::new(format!(
                "several lists hold Rythmos settings: {}; pick one with `--sublist`",
                paths.join(", ")
            )))
        }
    }
}

type Followed<'a> = (Vec<&'a str>, Option<&'a ParameterList>, &'a ParameterList);

/// The path in the deck's spelling, the parent and the list that `sublist` names.
fn follow<'a>(deck: &'a ParameterList, sublist: &str) -> Result<Followed<'a>, InputError> {
    let (mut path, mut parent, mut list) = (Vec::new(), None, deck);
    let names = deck.below_root(sublist);
    for (depth, name) in names.iter().enumerate() {
        let Some((key, child)) = list.sublists().find(|(key, _)| same(key, name)) else {
            if names.len() == 1 && deck.root_name.as_ref().is_some_and(|root| same(root, name)) {
                break;
            }
            let hint = unknown_name(name, &list.sublists().map(|(key, _)| key).collect::<Vec<_>>());
            return Err(InputError::new(format!(
                "the deck has no sublist {}; {hint}",
                quoted(&names[..=depth].join("/"))
            )));
        };
        // The builder's list inside `Rythmos Solver` means the whole of that, with its solvers.
        if depth + 1 == names.len()
            && same(key, "Rythmos")
            && path.last().is_some_and(|&last| same(last, "Rythmos Solver"))
        {
            break;
        }
        path.push(key);
        (parent, list) = (Some(list), child);
    }
    Ok((path, parent, list))
}

fn layout_of(name: &str, list: &ParameterList, is_root: bool) -> Option<Layout> {
    const BUILDER: [&str; 4] = [
        "Integrator Settings",
        "Integration Control Strategy Selection",
        "Stepper Settings",
        "Interpolation Buffer Settings",
    ];
    const FLAT: [&str; 3] =
        ["Rythmos Stepper", "Rythmos Integrator", "Rythmos Integration Control"];
    let holds = |names: &[&str]| names.iter().any(|name| list.entry(name).is_some());
    if same(name, "Rythmos Solver") && (!is_root || holds(&["Rythmos"])) {
        Some(Layout::Solver)
    } else if holds(&FLAT) {
        Some(Layout::Flat)
    } else if holds(&BUILDER) {
        (!is_root).then_some(Layout::Builder)
    } else {
        let is_flat = !is_root || holds(&["Num Time Steps", "Final Time", "Stepper Type"]);
        (same(name, "Rythmos") && is_flat).then_some(Layout::Flat)
    }
}

fn search<'a>(
    parent: &'a ParameterList,
    path: &[&'a str],
    is_own: &dyn Fn(&str) -> bool,
    all: &mut Vec<Found<'a>>,
) {
    for (name, list) in parent.sublists().filter(|(name, _)| !is_own(name)) {
        let path = [path, &[name]].concat();
        match layout_of(name, list, false) {
            Some(layout) => all.push(Found { path, layout, list, parent: Some(parent) }),
            None => search(list, &path, &|_| false, all),
        }
    }
}

/// Empty lists yield to others. Of two in one list, Piro reads `Rythmos` and not `Rythmos Solver`.
fn prefer_as_piro_does(all: &mut Vec<Found<'_>>, deck: &ParameterList, out: &mut Rearranged) {
    if all.iter().any(|found| !found.list.is_empty()) {
        all.retain(|found| !found.list.is_empty());
    }
    all.sort_by_key(|found| found.layout == Layout::Solver);
    if let [flat, solver] = &all[..]
        && (flat.layout, solver.layout) == (Layout::Flat, Layout::Solver)
        && flat.parent.zip(solver.parent).is_some_and(|(a, b)| std::ptr::eq(a, b))
        && let Some(value) = deck.descend(&solver.path)
    {
        out.warn(
            &solver.path,
            value,
            "not used, since Piro reads `Rythmos` first; pick it with `--sublist`",
        );
        all.pop();
    }
}

fn warn_if_steady(found: &Found<'_>, out: &mut Rearranged) {
    for key in ["Solver Type", "Piro Solver"] {
        let Some(value) = found.parent.and_then(|parent| parent.entry(key)) else { continue };
        if let Some(solver) = value.as_text().filter(|solver| !same(solver, "Rythmos")) {
            let path = [&found.path[..found.path.len() - 1], &[key]].concat();
            out.warn(
                &path,
                value,
                format!(
                    "is {}, so the application does not use these Rythmos settings",
                    quoted(solver)
                ),
            );
        }
    }
}
