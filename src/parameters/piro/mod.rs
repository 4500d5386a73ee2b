//! Piro's layouts of the Rythmos settings, rearranged into the builder's own.

mod find;
mod flat;
mod output;
mod solvers;
mod wrapper;

pub(super) use output::Rearranged;

use super::error::InputError;
use super::names::same;
use super::schema::List;
use super::tree::{ParameterList, ParameterValue};
use find::{Found, Layout};
use output::{FINAL_TIME, STEPPER_TYPE, TABLEAU_SELECTION};
use wrapper::Wrapper;

/// The deck in the builder's layout, with every value still at its place in the file.
pub(super) fn rearrange(
    deck: &ParameterList,
    sublist: Option<&str>,
    valid: &List,
) -> Result<Rearranged, InputError> {
    let mut out = Rearranged::default();
    match find::find(deck, sublist, valid, &mut out)? {
        None => out.list = deck.clone(),
        Some(found) => {
            convert(&found, valid, &mut out);
            add_own_lists(deck, valid, &mut out);
            add_stray_overrides(deck, &found, valid, &mut out);
        }
    }
    drop_unused_tableau(&mut out);
    Ok(out)
}

fn convert(found: &Found<'_>, valid: &List, out: &mut Rearranged) {
    let mut wrapper = Wrapper::new(found, valid);
    match found.layout {
        Layout::Builder => {
            out.list = found.list.clone();
            return;
        }
        Layout::Solver => out.list = wrapper.sublist("Rythmos", out).unwrap_or_default(),
        Layout::Flat => flat::convert(&mut wrapper, out),
    }
    out.fill(FINAL_TIME, 0.1);
    out.fill(STEPPER_TYPE, "Backward Euler");
    solvers::convert(&mut wrapper, found, out);
    wrapper.finish(out);
}

/// Lays over the result the lists of tempora's that stand at the root of an application's deck.
///
/// Applications have an `Output` and a `Responses` too. When nothing in such a list is one of our
/// settings it is the application's, and only what overrides have put into it is taken.
fn add_own_lists(deck: &ParameterList, valid: &List, out: &mut Rearranged) {
    for (name, value) in &deck.entries {
        let Some(list) = valid.setting(name).and_then(|setting| setting.shape.list()) else {
            continue;
        };
        let Some(given) = value.as_list() else { continue };
        let is_ours =
            given.entries.iter().any(|(name, it)| !it.overrides && is_declared(name, it, list));
        let kept: ParameterList = given
            .entries
            .iter()
            .filter(|(_, it)| is_ours || it.overrides)
            .map(|(name, it)| (name, it.clone()))
            .collect();
        if !kept.is_empty() {
            let kept = ParameterValue::from(kept).placed(value.place.clone());
            out.list.merge(&[(name, kept)].into_iter().collect());
        }
    }
}

/// An override that names no list of the file's or of ours is misspelt, and is passed on to be
/// reported rather than ignored as the application's.
fn add_stray_overrides(
    deck: &ParameterList,
    found: &Found<'_>,
    valid: &List,
    out: &mut Rearranged,
) {
    let Some(&top) = found.path.first() else { return };
    if deck.entry(top).is_some_and(|value| value.place.is_some()) {
        let added = deck.entries.iter().filter(|(_, value)| value.place.is_none());
        for (name, value) in
            added.filter(|(name, it)| valid.setting(name).is_none() && it.as_list().is_some())
        {
            out.list.put(&[name], value.clone());
        }
    }
}

fn is_declared(name: &str, value: &ParameterValue, list: &List) -> bool {
    let inner = list.named.as_ref().and_then(|shape| shape.list()).zip(value.as_list());
    list.setting(name).is_some()
        || inner
            .is_some_and(|(inner, given)| given.names().any(|name| inner.setting(name).is_some()))
}

/// Rythmos does not look at the tableau list of a stepper that takes none.
fn drop_unused_tableau(out: &mut Rearranged) {
    const WITHOUT_TABLEAU: [&str; 5] =
        ["Forward Euler", "Backward Euler", "Implicit BDF", "Explicit Taylor Polynomial", "Theta"];
    let named = out.list.descend(STEPPER_TYPE).and_then(ParameterValue::as_text);
    let stepper =
        WITHOUT_TABLEAU.iter().find(|stepper| named.is_some_and(|name| same(name, stepper)));
    let Some(stepper) = stepper else { return };
    let Some(tableau) = out.list.take_at(TABLEAU_SELECTION) else { return };
    let is_none = |value: &ParameterValue| value.as_text().is_some_and(|name| same(name, "None"));
    if !tableau.as_list().is_some_and(|list| list.entries.values().all(is_none)) {
        out.warn(
            TABLEAU_SELECTION,
            &tableau,
            format!("not used, since `{stepper}` takes no tableau"),
        );
    }
}
